"""The answer of a study in figures and in words. All of it follows from the options' figures."""

from collections.abc import Mapping
from typing import Any

Figures = Mapping[str, Any]

NOISE = 0.005
"""Tours come from a heuristic, so a smaller share of the objective decides nothing."""

_FAR_FEWER = 0.5

TITLES = {
    "vans": "Vans",
    "electric_vans": "Electric vans",
    "bikes": "Couriers and vans",
    "hubs": "Depots fed by trucks",
    "best_without_transit": "Best mix without transit",
    "transit": "As much transit as possible",
    "best": "Best mix",
}
_WAYS = {
    "vans": "vans from the warehouses",
    "bikes": "couriers and vans straight from the warehouses",
    "hubs": "depots fed by trucks",
    "best_without_transit": "a mix of direct tours and depots fed by trucks",
    "best": "a mix that includes transit",
}


def recommended(options: Mapping[str, Figures]) -> str:
    """The simplest option that is as good as "best", but for noise. Electric vans are no way of their own."""
    best = options["best"]
    return next(
        name
        for name in _WAYS
        if options[name]["unserved"] <= best["unserved"]
        and options[name]["objective"] <= best["objective"] * (1 + NOISE)
    )


def break_even(
    options: Mapping[str, Figures], co2_price: float
) -> tuple[str, dict[str, dict[str, float | None]]]:
    """The cheapest option in money, and for each option what it would take to prefer it to that one.

    `break_even_van_km_price` is the price of a van-km above which its objective is lower, and
    `cost_per_tonne_co2` what it pays for each tonne that it avoids. Each is None where it avoids none, or
    serves fewer parcels. The plans are held as they are.
    """
    fewest = min(each["unserved"] for each in options.values())
    rivals = [name for name in options if name != "electric_vans" and options[name]["unserved"] == fewest]
    cheapest = min(rivals, key=lambda name: options[name]["cost"])
    found = {}
    for name, each in options.items():
        cost, van_km, co2_kg = (each[key] - options[cheapest][key] for key in ("cost", "van_km", "co2_kg"))
        serves = each["unserved"] == fewest
        found[name] = {
            "break_even_van_km_price": _ratio(cost + co2_price * co2_kg / 1000, -van_km) if serves else None,
            "cost_per_tonne_co2": _ratio(1000 * cost, -co2_kg) if serves else None,
        }
    return cheapest, found


def _ratio(paid: float, avoided: float) -> float | None:
    return round(max(paid, 0) / avoided, 3) if avoided > 0.01 else None


def transit_adds(options: Mapping[str, Figures]) -> dict[str, Any]:
    """What "best" saves against "best_without_transit". No other saving is transit's."""
    best, without = options["best"], options["best_without_transit"]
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


def verdict(options: Mapping[str, Figures], miss: Figures | None, parcels: int, currency: str) -> str:
    """Losses are worded as plainly as wins. `miss` is what `nearest_miss` gives."""
    name, vans = recommended(options), options["vans"]
    chosen = options[name]
    way = _WAYS[name] if chosen["van_km"] else _WAYS[name].replace(" and vans", "")
    sentences = [f"The best way found to bring these {parcels:,} parcels is {way}."]
    if name != "vans":
        changes = [
            _change(chosen[key], vans[key], words)
            for key, words in (("cost", "cost"), ("van_km", "van-km"), ("co2_kg", "CO₂"))
        ]
        sentences.append(f"Against vans alone, that means {changes[0]}, {changes[1]} and {changes[2]}.")
    if chosen["unserved"]:
        sentences.append(f"No option brings {chosen['unserved']:,} of them to the door within the limits.")
    elif vans["unserved"]:
        sentences.append(
            f"Vans alone cannot bring {vans['unserved']:,} of them to the door within the limits."
        )
    electric = options["electric_vans"]
    if (
        electric["unserved"] <= chosen["unserved"]
        and electric["objective"] * (1 + NOISE) < chosen["objective"]
    ):
        sentences.append("At the factors given for them, electric vans alone would do better still.")
    return " ".join([*sentences, transit_verdict(options, miss, currency)])


def transit_verdict(options: Mapping[str, Figures], miss: Figures | None, currency: str) -> str:
    """What transit adds, or what would have to change."""
    adds = transit_adds(options)
    carries = f"Transit carries {_parcels(adds['parcels'])}"
    if adds["pays"]:
        cost = f"{'saves' if adds['cost'] >= 0 else 'costs'} {abs(adds['cost']):,.0f} {currency}"
        van_km = f"{'saves' if adds['van_km'] >= 0 else 'adds'} {abs(adds['van_km']):,.0f} van-km"
        van_km = van_km if round(adds["van_km"]) else "no van-km" if adds["cost"] >= 0 else "saves no van-km"
        gain = f"which lowers the objective by {adds['share']:.1%}"
        if adds["unserved"] > 0:
            gain = f"and brings {adds['unserved']:,} more to the door within the limits"
        return f"{carries}. Against the best plan without it, it {cost} and {van_km} a day, {gain}."
    if adds["parcels"]:
        return (
            f"Transit adds next to nothing: with {_parcels(adds['parcels'])} aboard the objective is "
            f"{adds['share']:.2%} lower, which is within the noise of the search."
        )
    if miss is None and options["transit"]["by_transit"]:
        return "Transit adds nothing: each plan found in which parcels ride serves fewer within the limits."
    if miss is None:
        return "Transit adds nothing: no plan was found in which it brings a parcel near its door in time."
    remedies = []
    if miss["charges_cut"] is not None:
        remedies.append(f"its own charges fell by about {_percent(miss['charges_cut'])}")
    if miss["van_km_price"] is not None:
        remedies.append(f"a van-km were priced at about {miss['van_km_price']:,.2f} {currency}")
    outlook = (
        f"By the plans found, it would break even if {', or if '.join(remedies)}."
        if remedies
        else "No plan that was found would gain by it even if it were free, or at any price of a van-km: "
        "depots would have to cost less, or direct tours more."
    )
    return f"Transit adds nothing. {outlook}{_fewer_vans(options, miss)}"


def _fewer_vans(options: Mapping[str, Figures], miss: Figures) -> str:
    """What it costs to drive far less without transit, where the search came across such a plan."""
    chosen, van_km = options[recommended(options)], miss["least_van_km"]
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
    direction = "more" if ours > theirs else "fewer" if words == "van-km" else "less"
    return f"{_percent(abs(ours / theirs - 1))} {direction} {words}"


def _parcels(count: int) -> str:
    return "1 parcel" if count == 1 else f"{count:,} parcels"


def _percent(share: float) -> str:
    """Never rounded to nothing, nor up to everything."""
    return f"{min(max(share, 0.01), 0.99) if share < 1 else share:.0%}"
