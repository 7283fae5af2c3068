"""The brief of a study: the options side by side, and the prices at which another would lead."""

from collections.abc import Mapping
from typing import Any

from lastmile.report.elements import words
from lastmile.report.elements.assumptions import STATED_SPEEDS, electric_caveat
from lastmile.report.elements.option_chart import OptionChart, Spot, option_chart
from lastmile.report.elements.options import MEANINGS, alike, amount, distinct_plans, fixed, numbers, title
from lastmile.report.elements.page import Brief, PageTable, Section
from lastmile.report.elements.repricing import Factor, Repricing, repricing
from lastmile.study.appraisal.verdict import NOISE, TITLES, transit_verdict
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import AT_THE_EDGE

Summary = Mapping[str, Any]


def brief(study: Study) -> Brief:
    summary, priced = study.summary, repricing(study)
    transit = transit_verdict(summary["options"], summary["nearest_miss"], summary["currency"])
    prices = Section("Other prices", tables=[_turns(priced), _break_even(summary)])
    return Brief(transit, _firmness(summary, priced), _chart(summary), _options(summary), priced, prices)


def _firmness(summary: Summary, priced: Repricing) -> str:
    """Where another option is cheaper or cleaner, and which prices the recommendation hangs on."""
    options, sentences = summary["options"], []
    cheapest, chosen = options[summary["cheapest"]], options[summary["recommended"]]
    if (rival := _lowest(summary)) != summary["recommended"]:
        sentences.append(
            f"“{TITLES[rival]}” comes out lower, but by under {NOISE:.1%}, which is within the noise of the "
            "search. So the simpler option is recommended."
        )
    if chosen["cost"] > cheapest["cost"] * (1 + NOISE):
        saved = amount("cost", chosen["cost"] - cheapest["cost"], summary["currency"])
        sentences.append(
            f"“{TITLES[summary['cheapest']]}” is {saved} a day cheaper, but does no better once van-km "
            "and CO₂ are priced."
        )
    if (electric := options["electric_vans"])["co2_kg"] < chosen["co2_kg"] * (1 - NOISE):
        less, more = (amount("co2_kg", each["co2_kg"], "") for each in (electric, chosen))
        sentences.append(
            f"{title('electric_vans', options)} would emit less CO₂: {less} a day in place of {more}."
        )
    deciding = [
        f"the {factor.label[0].lower()}{factor.label[1:]}"
        for factor in priced.factors
        if any(factor.spans(turn.value) for turn in priced.turns(factor))
    ]
    if deciding:
        sentences.append(f"The recommendation could change with {words.listing(deciding)}.")
    else:
        sentences.append("No likely change in one price would put another of these plans ahead.")
    return " ".join(sentences)


def _lowest(summary: Summary) -> str:
    """The simplest option with the objective of "best", if that is below the recommended one's as shown."""
    options, chosen = summary["options"], summary["recommended"]
    names = next(names for names in alike(options, ("objective", "unserved")) if "best" in names)
    shown = fixed([options[name]["objective"] for name in (chosen, "best")])
    return chosen if shown[0] == shown[1] else names[0]


def _ranking(summary: Summary) -> str:
    """What the options are ranked by."""
    prices, currency = summary["scenario"]["objective"], summary["currency"]
    added = [
        f"{words.number(prices[key])} {currency} for each {what}"
        for key, what in (("van_km_price", "van-km"), ("co2_price_per_tonne", "tonne of CO₂"))
        if prices[key]
    ]
    if not added:
        return (
            "Options are ranked by their objective, which here is cost alone: van-km and CO₂ have no price."
        )
    return f"Options are ranked by their objective: cost, plus {words.listing(added)}."


def _chart(summary: Summary) -> OptionChart:
    options, spots = summary["options"], []
    for names in alike(options, ("cost", "van_km", "unserved")):
        first, is_chosen = options[names[0]], summary["recommended"] in names
        names.sort(key=lambda name: name != summary["recommended"])
        remarks = [
            f"{amount('cost', first['cost'], summary['currency'])} · {words.number(first['van_km'])} km"
        ]
        if first["unserved"]:
            remarks.append(f"leaves {first['unserved']:,} unserved")
        titles = [
            *(["Recommended:"] if is_chosen else []),
            TITLES[names[0]],
            *(f"= {TITLES[name]}" for name in names[1:]),
        ]
        kind = ("chosen" if is_chosen else "rides" if first["by_transit"] else "") + " unserved" * bool(
            first["unserved"]
        )
        spots.append(Spot(first["van_km"], first["cost"], titles, remarks, kind.strip()))
    caption = f"Lower is cheaper, and further left is less traffic. {_ranking(summary)}"
    if any(each["unserved"] for each in options.values()):
        caption += " A hollow mark does not serve every parcel, so its cost is understated."
    return option_chart("Cost against van traffic", caption, spots, summary["currency"])


def _options(summary: Summary) -> Section:
    options, currency = summary["options"], summary["currency"]
    twin = {name: names[0] for names in alike(options) for name in names[1:]}

    def column(figure: str) -> list[Any]:
        return [each.get(figure) for each in options.values()]

    figures = {
        f"Cost, {currency}": fixed(column("cost")),
        "Van-km": fixed(column("van_km")),
        "CO₂, kg": fixed(column("co2_kg")),
        f"Objective, {currency}": fixed(column("objective")),
        "Parcels by transit": fixed(column("by_transit")),
        "Depots": fixed(column("depots")),
        "Typical time": [words.duration(minutes) for minutes in column("median_minutes")],
    }
    notes = ["For one day. Van-km include those of trucks.", *electric_caveat(summary["assumptions"])]
    if any(column("unserved")):
        figures = {"Parcels unserved": fixed(column("unserved")), **figures}
        notes.append(f"An unserved parcel is late, on too long a tour, or {AT_THE_EDGE}.")
    if any(share is not None for share in column("on_time_share")):
        figures["On time"] = [
            "–" if share is None else words.share(share, 1) for share in column("on_time_share")
        ]
        notes.append(f"On time allows for the delays of transit. {STATED_SPEEDS}")
    columns = {
        "Option": [TITLES[name] for name in options],
        "What it is": [
            MEANINGS[name] + (f" Here the same plan as “{TITLES[twin[name]]}”." if name in twin else "")
            for name in options
        ],
        **figures,
    }
    marked = list(options).index(summary["recommended"])
    return Section(
        "The options", tables=[PageTable("", columns, list(figures), " ".join(notes), marked=marked)]
    )


def _turn(factor: Factor, value: float, rival: str) -> str:
    side = "above" if value > factor.start else "below"
    if factor.spans(value):
        return f"Yes: {side} {factor.say(value)}, “{rival}” leads."
    level = factor.say(value)
    if factor.unit == "%":
        times = value / factor.start
        level = f"{times:,.{int(times < 10)}f} times" if times > 1 else f"{level} of"
        level += " the level assumed"
    return f"Unlikely: “{rival}” would lead only {side} {level}."


def _turns(priced: Repricing) -> PageTable:
    def told(factor: Factor) -> str:
        sentences = [_turn(factor, value, option.title) for value, option in priced.turns(factor)]
        return " ".join(sentences) or "No, whatever its value."

    columns = {
        "Factor": [
            factor.label + (f", now {factor.say(factor.start)}" if factor.unit != "%" else "")
            for factor in priced.factors
        ],
        "Could it change the recommendation?": [told(factor) for factor in priced.factors],
    }
    caption = (
        f"One factor at a time, with the plans held as they are. To lead, an option must be {NOISE:.1%} "
        "better. Speeds and capacities matter too, but change the plans, and so need a new run."
    )
    return PageTable("What could change the recommendation", columns, caption=caption)


def _break_even(summary: Summary) -> PageTable:
    options, currency, cheapest = summary["options"], summary["currency"], summary["cheapest"]
    prices = {
        f"Overtakes at, {currency} a van-km": "break_even_van_km_price",
        f"{currency} for a tonne of CO₂ avoided": "cost_per_tonne_co2",
    }
    names = [
        name
        for name in distinct_plans(options, summary["recommended"])
        if any(options[name][key] is not None for key in prices.values())
    ]

    def more(figure: str, sign: int) -> list[str]:
        return numbers(sign * round(options[name][figure] - options[cheapest][figure], 2) for name in names)

    figures = {
        f"Costs more, {currency}": more("cost", 1),
        "Van-km avoided": more("van_km", -1),
        "CO₂ avoided, kg": more("co2_kg", -1),
        **{heading: numbers(options[name][key] for name in names) for heading, key in prices.items()},
    }
    caption = f"Against “{TITLES[cheapest]}”, the cheapest in money of the options that serve most parcels."
    if summary["nearest_miss"] and "transit" in names:
        caption += " These prices do not show when transit pays: at them, other plans would drive less too."
    if not names:
        caption = (
            f"There are none. Of the options that serve most parcels, “{TITLES[cheapest]}” is cheapest in "
            "money, and none drives or emits less."
        )
    return PageTable(
        "Break-even prices", {"Option": [TITLES[name] for name in names], **figures}, list(figures), caption
    )
