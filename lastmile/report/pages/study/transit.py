"""The part of transit in a study: the lines and stops that carry parcels, and why others do not ride."""

from dataclasses import replace

import pandas as pd

from lastmile.report.elements import words
from lastmile.report.elements.common_sections import trace_charts
from lastmile.report.elements.options import fixed, numbers, place_titles
from lastmile.report.elements.page import PageTable, Section
from lastmile.report.elements.plan_facts import line_names
from lastmile.report.pages.plan_sections import hourly_charts, lines_section, reason_table
from lastmile.study.appraisal.verdict import NOISE, TITLES
from lastmile.study.operations.reasons import REASONS
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study

_MOST_ROWS = 10
_REASONS = REASONS | {"depot limit": "It would need one more depot than the scenario allows."}


def riding_option(study: Study) -> OptionPlan:
    """The best mix if any of its parcels ride, and else the option that makes them."""
    return study.plans["best" if study.summary["options"]["best"]["by_transit"] else "transit"]


def freight_section(study: Study) -> Section | None:
    lines, stops = study.freight_lines, study.freight_stops
    if lines.empty:
        return None
    is_best = riding_option(study).name == "best"
    loss = f"Estimated loss without it, {study.summary['currency']} a day"

    def table(
        title: str, names: dict[str, list[str]], rows: pd.DataFrame, counts: dict[str, str]
    ) -> PageTable:
        figures = {heading: fixed(rows[name]) for heading, name in counts.items()}
        if is_best:
            figures[loss] = numbers(rows["estimated_loss"])
        return PageTable(title, names | figures, list(figures), most_rows=_MOST_ROWS)

    text = (
        f"None is, on these figures. This is what each would carry under “{TITLES['transit']}”."
        if not is_best
        else f"What each carries in “{TITLES['best']}”. The loss is how much the objective would rise "
        "without one of the main ones. It is an estimate, and errs upwards, since the depots stay put."
    )
    if is_best and not study.summary["transit_adds"]["pays"]:
        text += " All of them together add too little to tell from noise."
    tables = [
        table(
            "Lines",
            {"Line": line_names(lines.rename(columns={"line": "route"})).tolist()},
            lines,
            {"Parcels": "parcels", "Containers": "containers", "Runs used": "runs", "Parcel-km": "parcel_km"},
        ),
        table(
            "Stops",
            {"Stop": place_titles(stops, "stop_id").tolist()},
            stops,
            {"Parcels": "parcels", "Containers on": "containers_on", "Containers off": "containers_off"},
        ),
    ]
    return Section("Lines and stops worth equipping", [text], tables=tables)


def reasons_section(study: Study) -> Section | None:
    tables = []
    for name in ("best", "transit"):
        deliveries = study.plans[name].deliveries
        if len(left := deliveries[deliveries["trunk"] != "transit"]):
            title = f"“{TITLES[name]}”: {len(left):,} of {len(deliveries):,} do not ride"
            tables.append(replace(reason_table(left, _REASONS), title=title))
    return Section("Why parcels do not ride", tables=tables) if tables else None


def loads_section(study: Study) -> Section | None:
    option = riding_option(study)
    if option.plan is None or not (section := lines_section(option.plan)):
        return None
    # Prices of room reflect the penalty that makes parcels ride. They rank the bottlenecks, but are no money.
    *ranked, _ = section.tables[0].columns.items()
    caption = "Where more room would help, the most pressing first."
    return Section(
        "Loads and bottlenecks",
        [f"In “{TITLES[option.name]}”. {section.text[0]}"],
        charts=hourly_charts(option.plan),
        tables=[replace(section.tables[0], columns=dict(ranked), caption=caption)],
    )


def method_section(study: Study) -> Section:
    text = [
        "Every option brings the same parcels to the same doors by the same due times, with the same factors "
        "and the same effort of search. Depots are chosen by cost, together with what feeds them. "
        "Each plan is costed from its real tours.",
        "Depots and tours are good, but not proved to be the best. A difference in the objective of up to "
        f"{NOISE:.1%} counts as a tie, and the simpler option is then recommended. What transit adds is "
        f"“{TITLES['best']}” against “{TITLES['best_without_transit']}”; no other saving is credited to it.",
    ]
    option = riding_option(study)
    if option.plan is None or not option.figures["by_transit"]:
        return Section("Method", text)
    gap = option.plan.summary["gap"]
    proved = "the cheapest there is" if gap == 0 else f"within {words.at_most(gap)} of the cheapest"
    text.append(
        f"One part has a proof. Given the depots and the containers of “{TITLES[option.name]}”, the "
        f"routing of those containers is {proved}. That says nothing about the depots, the tours or "
        "the ranking of the options."
    )
    return Section("Method", text, charts=trace_charts(option.plan.trace, "cost, with penalties")[:1])
