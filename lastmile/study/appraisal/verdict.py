"""The answer of a study in figures and in words. All of it follows from the options' figures."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lastmile.study.model.options import OPTIONS, Option
from planner_io.wording import counted

Figures = Mapping[str, Any]
Options = Mapping[str, Figures]
"""Each planned option's figures, or its definition, by its name. The simplest option comes first."""

NOISE = 0.005
"""Tours come from a heuristic, so a smaller share of the objective decides nothing."""

BASELINE = "vans"
"""The option that the recommended one is compared with, if it was planned."""

WITH_TRANSIT = "best"
WITHOUT_TRANSIT = "best_without_transit"
"""What transit adds is the difference between these two options."""

# A plan is worth a sentence if it drives less than this share of the recommended one's van-km.
_FAR_FEWER = 0.5
# A break-even price is quoted only for a saving of more van-km or kilograms than this.
_LEAST_AVOIDED = 0.01

# The options that each allow more than those before, and that choose freely among what they allow.
_WAYS = {
    name: option.wording for name, option in OPTIONS.items() if not (option.is_electric or option.all_parcels)
}


def definitions(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """What a summary records of each of these built-in options, so that its readers need no table of them."""
    return {name: definition(OPTIONS[name]) for name in names}


def definition(option: Option) -> dict[str, Any]:
    """What a summary records of one option."""
    return {
        "title": option.title,
        "meaning": option.meaning,
        "transit": option.chains.transit,
        "forced": option.all_parcels,
        "electric": option.is_electric,
    }


def answer(
    figures: Options, defined: Options, *, miss: Figures | None, parcels: int, currency: str, co2_price: float
) -> dict[str, Any]:
    """The keys of a study's summary that give its answer. `miss` is what `nearest_miss` gives."""
    cheapest, prices = break_even(figures, defined, co2_price)
    found: dict[str, Any] = {
        "currency": currency,
        "recommended": recommended(figures, defined),
        "cheapest": cheapest,
        "options": {name: {**each, **prices[name]} for name, each in figures.items()},
        "definitions": defined,
    }
    if WITH_TRANSIT in figures and WITHOUT_TRANSIT in figures:
        found["transit_adds"] = transit_adds(figures)
        found["nearest_miss"] = miss
    return {"verdict": str(verdict(found, parcels)), **found}


def contenders(defined: Options) -> list[str]:
    """The options that can be recommended. Electric vans are no way of their own, unless they stand alone."""
    return [name for name, each in defined.items() if not each["electric"]] or list(defined)


def leader(figures: Options, defined: Options) -> str:
    """The contender that serves most parcels and, among those that do, has the lowest objective."""
    return min(contenders(defined), key=lambda name: (figures[name]["unserved"], figures[name]["objective"]))


def recommended(figures: Options, defined: Options) -> str:
    """The simplest contender that is as good as the leader, but for noise. A forced option comes last."""
    best = figures[leader(figures, defined)]
    return next(
        name
        for name in sorted(contenders(defined), key=lambda name: defined[name]["forced"])
        if figures[name]["unserved"] <= best["unserved"]
        and figures[name]["objective"] <= best["objective"] * (1 + NOISE)
    )


def break_even(
    figures: Options, defined: Options, co2_price: float
) -> tuple[str, dict[str, dict[str, float | None]]]:
    """The cheapest option in money, and for each option what it would take to prefer it to that one.

    `break_even_van_km_price` is the price of a van-km above which its objective is lower, and
    `cost_per_tonne_co2` what it pays for each tonne that it avoids. Each is None where it avoids none, or
    serves fewer parcels. The plans are held as they are.
    """
    cheapest = min(contenders(defined), key=lambda name: (figures[name]["unserved"], figures[name]["cost"]))
    base = figures[cheapest]
    prices = {}
    for name, each in figures.items():
        extra_cost = each["cost"] - base["cost"]
        van_km_avoided = base["van_km"] - each["van_km"]
        kg_avoided = base["co2_kg"] - each["co2_kg"]
        van_km_price = _ratio(extra_cost - co2_price * kg_avoided / 1000, van_km_avoided)
        cost_per_tonne = _ratio(1000 * extra_cost, kg_avoided)
        serves = each["unserved"] <= base["unserved"]
        prices[name] = {
            "break_even_van_km_price": van_km_price if serves else None,
            "cost_per_tonne_co2": cost_per_tonne if serves else None,
        }
    return cheapest, prices


def _ratio(paid: float, avoided: float) -> float | None:
    return round(max(paid, 0) / avoided, 3) if avoided > _LEAST_AVOIDED else None


def transit_adds(figures: Options) -> dict[str, Any]:
    """What "best" saves against "best_without_transit". No other saving is transit's."""
    best = figures[WITH_TRANSIT]
    without = figures[WITHOUT_TRANSIT]
    saved = {
        key: round(without[key] - best[key], 3)
        for key in ("objective", "cost", "van_km", "co2_kg", "unserved")
    }
    share = saved["objective"] / without["objective"] if without["objective"] else 0.0
    return saved | {
        "parcels": best["by_transit"],
        "share": round(share, 6),
        "pays": without["objective"] > best["objective"] * (1 + NOISE) or saved["unserved"] > 0,
    }


class Verdict(NamedTuple):
    """The answer in words: its first sentence, those that follow, and what transit adds. Two may be empty."""

    opening: str
    details: str
    transit: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def verdict(found: Figures, parcels: int) -> Verdict:
    """Put the keys that `answer` gives into words. Losses are worded as plainly as wins."""
    transit = _transit(found) if "transit_adds" in found else ""
    return Verdict(_opening(found, parcels), " ".join(_details(found)), transit)


def _opening(found: Figures, parcels: int) -> str:
    options = found["options"]
    name = found["recommended"]
    way = f"“{found['definitions'][name]['title']}”"
    if len(options) == 1:
        return f"Only the option {way} was planned for these {parcels:,} parcels."
    # An option surely uses what it allows only if it has beaten all simpler ones.
    ways = list(_WAYS)
    if name in ways and all(simpler in options for simpler in ways[: ways.index(name)]):
        way = _WAYS[name] if options[name]["van_km"] else _WAYS[name].replace(" and vans", "")
    if all(each in options for each in ways):
        return f"The best way found to bring these {parcels:,} parcels is {way}."
    return f"Of the options planned, the best way to bring these {parcels:,} parcels is {way}."


def _details(found: Figures) -> list[str]:
    options = found["options"]
    chosen = options[found["recommended"]]
    vans = options.get(BASELINE, chosen)
    sentences = []
    if vans is not chosen:
        cost = _change(chosen["cost"], vans["cost"], "cost")
        van_km = _change(chosen["van_km"], vans["van_km"], "van-km")
        co2 = _change(chosen["co2_kg"], vans["co2_kg"], "CO₂")
        sentences.append(f"Against vans alone, that means {cost}, {van_km} and {co2}.")
    if chosen["unserved"]:
        fails = "It does not bring" if len(options) == 1 else "No option brings"
        sentences.append(f"{fails} {chosen['unserved']:,} of them to the door within the limits.")
    elif vans["unserved"]:
        sentences.append(
            f"Vans alone cannot bring {vans['unserved']:,} of them to the door within the limits."
        )
    if any(
        found["definitions"][name]["electric"]
        and each["unserved"] <= chosen["unserved"]
        and each["objective"] * (1 + NOISE) < chosen["objective"]
        for name, each in options.items()
    ):
        sentences.append("At the factors given for them, electric vans alone would do better still.")
    return sentences


def _transit(found: Figures) -> str:
    """What transit adds, or what would have to change."""
    adds = found["transit_adds"]
    if adds["pays"]:
        return _gain(adds, found["currency"])
    if adds["parcels"]:
        return (
            f"Transit adds next to nothing: with {counted(adds['parcels'], 'parcel')} aboard the objective "
            f"is {adds['share']:.2%} lower, which is within the noise of the search."
        )
    if (miss := found["nearest_miss"]) is not None:
        chosen = found["options"][found["recommended"]]
        return f"Transit adds nothing. {_outlook(miss, found['currency'])}{_fewer_vans(chosen, miss)}"
    forced = [each for name, each in found["options"].items() if found["definitions"][name]["forced"]]
    if not forced:
        return "Transit adds nothing: no plan was found in which it pays."
    if any(each["by_transit"] for each in forced):
        return "Transit adds nothing: each plan found in which parcels ride serves fewer within the limits."
    return "Transit adds nothing: no plan was found in which it brings a parcel near its door in time."


def _gain(adds: Figures, currency: str) -> str:
    saves_money = adds["cost"] >= 0
    cost = f"{'saves' if saves_money else 'costs'} {abs(adds['cost']):,.0f} {currency}"
    if round(adds["van_km"]):
        van_km = f"{'saves' if adds['van_km'] >= 0 else 'adds'} {abs(adds['van_km']):,.0f} van-km"
    else:
        van_km = "no van-km" if saves_money else "saves no van-km"
    if adds["unserved"] > 0:
        gain = f"and brings {adds['unserved']:,} more to the door within the limits"
    else:
        gain = f"which lowers the objective by {adds['share']:.1%}"
    return (
        f"Transit carries {counted(adds['parcels'], 'parcel')}. "
        f"Against the best plan without it, it {cost} and {van_km} a day, {gain}."
    )


def _outlook(miss: Figures, currency: str) -> str:
    remedies = []
    if miss["charges_cut"] is not None:
        remedies.append(f"its own charges fell by about {_percent(miss['charges_cut'])}")
    if miss["van_km_price"] is not None:
        remedies.append(f"a van-km were priced at about {miss['van_km_price']:,.2f} {currency}")
    if remedies:
        return f"By the plans found, it would break even if {', or if '.join(remedies)}."
    return (
        "No plan that was found would gain by it even if it were free, or at any price of a van-km: "
        "depots would have to cost less, or direct tours more."
    )


def _fewer_vans(chosen: Figures, miss: Figures) -> str:
    """What it costs to drive far less without transit, where the search came across such a plan."""
    van_km = miss["least_van_km"]
    if not round(van_km) < _FAR_FEWER * round(chosen["van_km"]):
        return ""
    cost = _change(miss["least_van_km_cost"], chosen["cost"], "cost")
    return f" Without transit, the {chosen['van_km']:,.0f} van-km could fall to {van_km:,.0f}, at {cost}."


def _change(ours: float, theirs: float, words: str) -> str:
    if abs(ours - theirs) < NOISE * theirs or ours == theirs:
        return f"the same {words}"
    if not theirs:
        return f"more {words}"
    if not ours:
        return f"no {words}"
    less = "fewer" if words == "van-km" else "less"
    return f"{_percent(abs(ours / theirs - 1))} {'more' if ours > theirs else less} {words}"


def _percent(share: float) -> str:
    """A percentage that is never rounded to nothing, nor up to everything."""
    return f"{min(max(share, 0.01), 0.99) if share < 1 else share:.0%}"
