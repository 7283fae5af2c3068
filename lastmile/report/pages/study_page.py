"""The report of a study: a brief, and an appendix."""

from collections.abc import Mapping
from typing import Any

from gtfs_import.modes import RIDESHARE
from lastmile.report.elements import words
from lastmile.report.elements.assumptions import NO_DELAYS, assumptions_section
from lastmile.report.elements.common_sections import credits_section, repairs_section, without_folders
from lastmile.report.elements.options import amount, chain_sentence, options_with, tone
from lastmile.report.elements.page import Figure, Page
from lastmile.report.pages.plan_sections import timetable_facts
from lastmile.report.pages.study.breakdown import places_section, yearly_section
from lastmile.report.pages.study.brief import brief
from lastmile.report.pages.study.charges import charges_section, depots_section, unserved_section
from lastmile.report.pages.study.transit import (
    freight_section,
    loads_section,
    method_section,
    reasons_section,
)
from lastmile.study.appraisal.verdict import BASELINE, verdict
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import warnings_of
from lastmile.study.scenario.factors import VEHICLES
from planner_io.geodesy import great_circle_m

# More warnings than this would push the answer off the first page.
_MOST_WARNINGS = 3
_SPEED_SOURCES = {
    "trips": "as timed trips show",
    "stated": "as the scenario states",
    "buses": "judged by the buses",
    "default": "by default",
}


def study_page(study: Study) -> Page:
    summary = study.summary
    told = verdict(summary, len(study.recommended.deliveries))
    sections = [
        unserved_section(study),
        yearly_section(study),
        places_section(study),
        depots_section(study),
        freight_section(study),
        reasons_section(study),
        loads_section(study),
        charges_section(study),
        assumptions_section(
            summary["assumptions"], _facts(study), [*_speeds(summary), NO_DELAYS, summary["demand"]["made"]]
        ),
        method_section(study),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]
    return Page(
        summary["name"],
        told.opening,
        f"{chain_sentence(study.recommended.deliveries)} {told.details}".strip(),
        _figures(summary),
        sections,
        [*_cautions(study), _scope(study)],
        subtitle=words.day(study.date),
        brief=brief(study, told.transit),
    )


def _facts(study: Study) -> list[tuple[str, str]]:
    """How transit was taken to run, where a plan of its journeys says so."""
    if "capacities" in study.summary and options_with("transit", study.summary):
        return timetable_facts(study.summary)
    for option in study.plans.values():
        if option.plan is not None:
            return timetable_facts(option.plan.summary)
    return [("Time zone", study.timezone)]


def _speeds(summary: Mapping[str, Any]) -> list[str]:
    """What the travel times rest on. Release 0.2.0 had only the flat speeds among its assumptions."""
    return summary.get("traffic", {}).get("statements", [])


def _figures(summary: Mapping[str, Any]) -> list[Figure]:
    """The recommended option's totals, beside those of vans alone if they were planned."""
    currency = summary["currency"]
    chosen = summary["options"][summary["recommended"]]
    vans = summary["options"].get(BASELINE, chosen)
    short = f", with {vans['unserved']:,} unserved" if vans["unserved"] > chosen["unserved"] else ""
    figures = []
    for key, label in (("cost", "Cost a day"), ("van_km", "Van-km a day"), ("co2_kg", "CO₂ a day")):
        theirs = amount(key, vans[key], currency).replace(" ", "\N{NO-BREAK SPACE}", 1)
        remark = "" if vans is chosen else f"vans alone: {theirs}{short}"
        better = "" if short else tone(chosen[key], vans[key])
        figures.append(Figure(key, label, amount(key, chosen[key], currency), remark, better))
    return figures


def _cautions(study: Study) -> list[str]:
    """The facts that dominate the result. More than a few would push the answer off the page."""
    warnings = warnings_of(study.summary, study.recommended.deliveries, study.zones)
    # A search that was cut short comes last in the summary, and casts doubt on everything.
    shown = sorted(warnings, key=lambda note: note.source != "search")[:_MOST_WARNINGS]
    cautions = [
        without_folders(f"{words.sentence(note.source)}: {note.message}")
        + (f" ({note.count:,} in all)." if note.count > 1 else ".")
        for note in shown
    ]
    if more := len(warnings) - len(shown):
        cautions.append(
            f"{words.count(more, 'more warning stands', 'more warnings stand')} under Input repairs."
        )
    return cautions


def _scope(study: Study) -> str:
    """What the study covers, and how much of it is made up."""
    summary = study.summary
    (south, west), (north, east) = study.recommended.deliveries[["lat", "lon"]].agg(["min", "max"]).to_numpy()
    wide, tall = (great_circle_m(south, west, [south, north], [east, west]) / 1000).round(1)
    covered = f"doors within {words.number(wide)} by {words.number(tall)} km"
    if not options_with("transit", summary):
        covered += ", and no option with transit"
    elif study.timetable is not None:
        vehicles = study.timetable.vehicles
        lines = len(vehicles[vehicles["mode"] != RIDESHARE].drop_duplicates(["feed", "route_id"]))
        covered = f"{words.count(lines, 'line')} of transit, and {covered}"
    sentences = [f"The study covers {covered}."]
    if summary["demand"]["generated"]:
        sentences.append(summary["demand"]["made"])
    if source := summary.get("traffic", {}).get("source"):
        kmh = summary["traffic"]["kmh"]["3 km"]
        sentences.append(f"A drive of 3 km goes {kmh:.0f} km/h, {_SPEED_SOURCES[source]}.")
    costs = {row["key"]: row for row in summary["assumptions"] if ".cost_" in row["key"]}
    assumed = [key for key, row in costs.items() if row["source"] == "assumed"]
    if assumed:
        some = "All costs" if len(assumed) == len(costs) else f"{len(assumed)} of the {len(costs)} costs"
        wage = "vans.cost_per_hour"
        is_default = wage in assumed and costs[wage]["value"] == VEHICLES["van"]["cost_per_hour"]
        wages = ", at west European wages" if is_default else ""
        sentences.append(f"{some} are assumptions{wages}.")
    return " ".join([*sentences, "Read the figures as an estimate."])
