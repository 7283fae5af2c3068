"""The part of transit in a study: the lines and stops that carry parcels, and why others do not ride."""

from dataclasses import replace

import pandas as pd

from lastmile.report.elements import words
from lastmile.report.elements.common_sections import trace_charts
from lastmile.report.elements.options import fixed, numbers, options_with, place_titles, titles
from lastmile.report.elements.page import PageTable, Section
from lastmile.report.elements.plan_facts import line_names
from lastmile.report.pages.plan_sections import hourly_charts, lines_section, reason_table
from lastmile.study.appraisal.verdict import NOISE, WITH_TRANSIT, WITHOUT_TRANSIT
from lastmile.study.operations.reasons import REASONS
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study

# Only so many lines and stops are listed.
_MOST_ROWS = 10
_REASONS = REASONS | {"depot limit": "It would need one more depot than the scenario allows."}


def riding_option(study: Study) -> OptionPlan | None:
    """An option in which parcels ride: by choice if there is one, and else by force. None if none ride."""
    defined = study.summary["definitions"]
    riding = [plan for plan in (study.recommended, *study.plans.values()) if plan.figures["by_transit"]]
    return min(riding, key=lambda plan: defined[plan.name]["forced"], default=None)


def freight_section(study: Study) -> Section | None:
    lines = study.freight_lines
    stops = study.freight_stops
    if lines is None or stops is None or lines.empty:
        return None
    name = lines["option"].iloc[0]
    is_forced = study.summary["definitions"][name]["forced"]
    loss = f"Estimated loss without it, {study.summary['currency']} a day"

    def table(
        title: str, names: dict[str, list[str]], rows: pd.DataFrame, counts: dict[str, str]
    ) -> PageTable:
        figures = {heading: fixed(rows[name]) for heading, name in counts.items()}
        if not is_forced:
            figures[loss] = numbers(rows["estimated_loss"])
        return PageTable(title, names | figures, list(figures), most_rows=_MOST_ROWS)

    adds = study.summary.get("transit_adds")
    if is_forced:
        text = f"This is what each would carry under “{titles(study.summary)[name]}”."
        if adds:
            text = f"None is, on these figures. {text}"
    else:
        text = (
            f"What each carries in “{titles(study.summary)[name]}”. The loss is how much the objective would "
            "rise without one of the main ones. It is an estimate, and errs upwards, since the depots "
            "stay put."
        )
        if adds and not adds["pays"]:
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
    for name in reversed(options_with("transit", study.summary)):
        deliveries = study.plans[name].deliveries
        if len(left := deliveries[deliveries["trunk"] != "transit"]):
            title = f"“{titles(study.summary)[name]}”: {len(left):,} of {len(deliveries):,} do not ride"
            tables.append(replace(reason_table(left, _REASONS), title=title))
    return Section("Why parcels do not ride", tables=tables) if tables else None


def loads_section(study: Study) -> Section | None:
    option = riding_option(study)
    if option is None or option.plan is None or not (section := lines_section(option.plan)):
        return None
    # Prices of room reflect the penalty that makes parcels ride. They rank the bottlenecks, but are no money.
    *ranked, _ = section.tables[0].columns.items()
    caption = "Where more room would help, the most pressing first."
    return Section(
        "Loads and bottlenecks",
        [f"In “{titles(study.summary)[option.name]}”. {section.text[0]}"],
        charts=hourly_charts(option.plan),
        tables=[replace(section.tables[0], columns=dict(ranked), caption=caption)],
    )


def method_section(study: Study) -> Section:
    text = [
        "Every option brings the same parcels to the same doors by the same due times, with the same factors "
        "and the same effort of search. Depots are chosen by cost, together with what feeds them. "
        "Each plan is costed from its real tours.",
        "Depots and tours are good, but not proved to be the best. A difference in the objective of up to "
        f"{NOISE:.1%} counts as a tie, and the simpler option is then recommended.",
    ]
    if "transit_adds" in study.summary:
        named = titles(study.summary)
        text[-1] += (
            f" What transit adds is “{named[WITH_TRANSIT]}” against “{named[WITHOUT_TRANSIT]}”; no other "
            "saving is credited to it."
        )
    option = riding_option(study)
    if option is None or option.plan is None:
        return Section("Method", text)
    name = titles(study.summary)[option.name]
    gap = option.plan.summary["gap"]
    proved = "the cheapest there is" if gap == 0 else f"within {words.at_most(gap)} of the cheapest"
    text.append(
        f"One part has a proof. Given the depots and the containers of “{name}”, the "
        f"routing of those containers is {proved}. That says nothing about the depots, the tours or "
        "the ranking of the options."
    )
    return Section("Method", text, charts=trace_charts(option.plan.trace, "cost, with penalties")[:1])
