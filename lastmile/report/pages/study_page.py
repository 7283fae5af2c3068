"""The report of a study: a brief, and an appendix."""

from collections.abc import Mapping
from typing import Any

from gtfs_import.modes import RIDESHARE
from lastmile.report.elements import words
from lastmile.report.elements.assumptions import STATED_SPEEDS, assumptions_section
from lastmile.report.elements.common_sections import credits_section, repairs_section, without_folders
from lastmile.report.elements.options import amount, chain_sentence, tone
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
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import warnings_of
from lastmile.study.scenario.factors import VEHICLES
from planner_io.geodesy import great_circle_m

_MOST_WARNINGS = 3


def study_page(study: Study) -> Page:
    summary, short = study.summary, brief(study)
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
            summary["assumptions"], timetable_facts(summary), [STATED_SPEEDS, summary["demand"]["made"]]
        ),
        method_section(study),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]
    answer, _, rest = summary["verdict"].removesuffix(short.transit).partition(". ")
    detail = f"{chain_sentence(study.plans[summary['recommended']].deliveries)} {rest}".strip()
    date = words.day(study.plan.timetable.date)
    return Page(
        summary["name"],
        f"{answer}.",
        detail,
        _figures(summary),
        sections,
        [*_cautions(study), _scope(study)],
        subtitle=date,
        brief=short,
    )


def _figures(summary: Mapping[str, Any]) -> list[Figure]:
    name, currency = summary["recommended"], summary["currency"]
    chosen, vans = summary["options"][name], summary["options"]["vans"]
    short = f", with {vans['unserved']:,} unserved" if vans["unserved"] > chosen["unserved"] else ""
    figures = []
    for key, label in (("cost", "Cost a day"), ("van_km", "Van-km a day"), ("co2_kg", "CO₂ a day")):
        theirs = amount(key, vans[key], currency).replace(" ", "\N{NO-BREAK SPACE}", 1)
        remark = "" if name == "vans" else f"vans alone: {theirs}{short}"
        better = "" if short else tone(chosen[key], vans[key])
        figures.append(Figure(key, label, amount(key, chosen[key], currency), remark, better))
    return figures


def _cautions(study: Study) -> list[str]:
    """The facts that dominate the result. More than a few would push the answer off the page."""
    warnings = warnings_of(study.summary, study.plans[study.summary["recommended"]].deliveries, study.zones)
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
    summary, vehicles = study.summary, study.plan.timetable.vehicles
    lines = len(vehicles[vehicles["mode"] != RIDESHARE].drop_duplicates(["feed", "route_id"]))
    (south, west), (north, east) = study.deliveries[["lat", "lon"]].agg(["min", "max"]).to_numpy()
    wide, tall = (great_circle_m(south, west, [south, north], [east, west]) / 1000).round(1)
    area = f"{words.number(wide)} by {words.number(tall)} km"
    sentences = [f"The study covers {words.count(lines, 'line')} of transit, and doors within {area}."]
    if summary["demand"]["generated"]:
        sentences.append(summary["demand"]["made"])
    costs = {row["key"]: row for row in summary["assumptions"] if ".cost_" in row["key"]}
    assumed = [key for key, row in costs.items() if row["source"] == "assumed"]
    if assumed:
        some = "All costs" if len(assumed) == len(costs) else f"{len(assumed)} of the {len(costs)} costs"
        wage = "vans.cost_per_hour"
        is_default = wage in assumed and costs[wage]["value"] == VEHICLES["van"]["cost_per_hour"]
        sentences.append(f"{some} are assumptions{', at west European wages' * is_default}.")
    return " ".join([*sentences, "Read the figures as an estimate."])
