"""The brief of a study: the options side by side, and the prices at which another would lead."""

from typing import Any

from lastmile.report.elements import words
from lastmile.report.elements.assumptions import NO_DELAYS, electric_caveat
from lastmile.report.elements.option_chart import OptionChart, Spot, option_chart
from lastmile.report.elements.options import (
    Summary,
    alike,
    amount,
    distinct_plans,
    fixed,
    numbers,
    options_with,
    title,
    titles,
)
from lastmile.report.elements.page import Brief, PageTable, Section
from lastmile.report.elements.repricing import Factor, Repricing, repricing
from lastmile.study.appraisal.verdict import NOISE, contenders, leader
from lastmile.study.results.study import Study


def brief(study: Study, transit: str) -> Brief:
    """`transit` is what the verdict says of transit."""
    summary = study.summary
    priced = repricing(study)
    tables = [_turns(priced)] if _has_rivals(summary) else []
    if len(summary["options"]) > 1:
        tables.append(_break_even(summary))
    prices = Section("Other prices", tables=tables)
    return Brief(transit, _firmness(summary, priced), _chart(summary), _options(summary), priced, prices)


def _has_rivals(summary: Summary) -> bool:
    return len(contenders(summary["definitions"])) > 1


def _firmness(summary: Summary, priced: Repricing) -> str:
    """Where another option is cheaper or cleaner, and which prices the recommendation hangs on."""
    options = summary["options"]
    named = titles(summary)
    sentences = []
    cheapest = options[summary["cheapest"]]
    chosen = options[summary["recommended"]]
    if (rival := _lowest(summary)) != summary["recommended"]:
        sentences.append(
            f"“{named[rival]}” comes out lower, but by under {NOISE:.1%}, which is within the noise of the "
            "search. So the simpler option is recommended."
        )
    if chosen["cost"] > cheapest["cost"] * (1 + NOISE):
        saved = amount("cost", chosen["cost"] - cheapest["cost"], summary["currency"])
        sentences.append(
            f"“{named[summary['cheapest']]}” is {saved} a day cheaper, but does no better once van-km "
            "and CO₂ are priced."
        )
    for name in options_with("electric", summary):
        if options[name]["co2_kg"] < chosen["co2_kg"] * (1 - NOISE):
            less = amount("co2_kg", options[name]["co2_kg"], "")
            more = amount("co2_kg", chosen["co2_kg"], "")
            sentences.append(f"{title(name, summary)} would emit less CO₂: {less} a day in place of {more}.")
    deciding = [
        f"the {factor.label[0].lower()}{factor.label[1:]}"
        for factor in priced.factors
        if any(factor.spans(turn.value) for turn in priced.turns(factor))
    ]
    if deciding:
        sentences.append(f"The recommendation could change with {words.listing(deciding)}.")
    elif _has_rivals(summary):
        sentences.append("No likely change in one price would put another of these plans ahead.")
    return " ".join(sentences)


def _lowest(summary: Summary) -> str:
    """The simplest option with the lowest objective, if that is below the recommended one's as shown."""
    options = summary["options"]
    chosen = summary["recommended"]
    lowest = leader(options, summary["definitions"])
    shown = fixed([options[name]["objective"] for name in (chosen, lowest)])
    return chosen if shown[0] == shown[1] else lowest


def _ranking(summary: Summary) -> str:
    """What the options are ranked by."""
    prices = summary["scenario"]["objective"]
    currency = summary["currency"]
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
    options = summary["options"]
    named = titles(summary)
    spots = []
    for names in alike(options, ("cost", "van_km", "unserved")):
        first = options[names[0]]
        is_chosen = summary["recommended"] in names
        names.sort(key=lambda name: name != summary["recommended"])
        remarks = [
            f"{amount('cost', first['cost'], summary['currency'])} · {words.number(first['van_km'])} km"
        ]
        if first["unserved"]:
            remarks.append(f"leaves {first['unserved']:,} unserved")
        lines = [
            *(["Recommended:"] if is_chosen and len(options) > 1 else []),
            named[names[0]],
            *(f"= {named[name]}" for name in names[1:]),
        ]
        kind = "chosen" if is_chosen else "rides" if first["by_transit"] else ""
        if first["unserved"]:
            kind += " unserved"
        spots.append(Spot(first["van_km"], first["cost"], lines, remarks, kind.strip()))
    caption = f"Lower is cheaper, and further left is less traffic. {_ranking(summary)}"
    if any(each["unserved"] for each in options.values()):
        caption += " A hollow mark does not serve every parcel, so its cost is understated."
    return option_chart("Cost against van traffic", caption, spots, summary["currency"])


def _options(summary: Summary) -> Section:
    options = summary["options"]
    named = titles(summary)
    currency = summary["currency"]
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
    notes = [
        "For one day. Van-km include those of trucks.",
    ]
    if options_with("electric", summary):
        notes += electric_caveat(summary["assumptions"])
    if not options_with("transit", summary):
        del figures["Parcels by transit"]
    if any(column("unserved")):
        figures = {"Parcels unserved": fixed(column("unserved")), **figures}
        notes.append("An unserved parcel breaks a limit, such as its deadline; the appendix says which.")
    if any(share is not None for share in column("on_time_share")):
        figures["On time"] = [
            "–" if share is None else words.share(share, 1) for share in column("on_time_share")
        ]
        notes.append(f"On time allows for the delays of transit. {NO_DELAYS}")
    columns = {
        "Option": [named[name] for name in options],
        "What it is": [
            summary["definitions"][name]["meaning"]
            + (f" Here the same plan as “{named[twin[name]]}”." if name in twin else "")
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
    options = summary["options"]
    named = titles(summary)
    currency = summary["currency"]
    cheapest = summary["cheapest"]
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
    caption = f"Against “{named[cheapest]}”, the cheapest in money of the options that serve most parcels."
    if summary.get("nearest_miss") and set(names) & set(options_with("forced", summary)):
        caption += " These prices do not show when transit pays: at them, other plans would drive less too."
    if not names:
        caption = (
            f"There are none. Of the options that serve most parcels, “{named[cheapest]}” is cheapest in "
            "money, and none drives or emits less."
        )
    return PageTable(
        "Break-even prices",
        {"Option": [named[name] for name in names], **figures},
        list(figures),
        caption,
    )
