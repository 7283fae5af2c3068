"""From the planned options to a `Study`."""

from dataclasses import asdict
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from lastmile import __version__
from lastmile.routing.checking import fingerprints
from lastmile.routing.model.clock import local_times
from lastmile.routing.plan import Plan
from lastmile.routing.routed import route_on
from lastmile.study.appraisal.findings import Findings
from lastmile.study.appraisal.verdict import answer, definitions
from lastmile.study.model.options import OPTIONS, Option
from lastmile.study.model.problem import DayProblem
from lastmile.study.operations.planner import Planner
from lastmile.study.results.lateness import with_chances
from lastmile.study.results.layers import points
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import FORMAT_VERSION, Study
from lastmile.study.results.tabulation import compared_depots, option_plans, rounds_table
from lastmile.study.results.views import BesideVans
from lastmile.study.scenario.reading import assumptions, in_keys, input_files
from planner_io.errors import Note

_CUT_SHORT = "so the options had unequal effort, and may be far from their best"


def assemble(
    planner: Planner, options: list[Option], findings: Findings, warnings: list[Note], stopped: str | None
) -> Study:
    """The study of these options. `stopped` says why the search was cut short, if it was."""
    problem = planner.search.problem
    network = problem.network
    day = problem.day
    scenario = problem.scenario
    roads = network.travel["last_leg"].roads if planner.service else None
    streets = None if roads is None else roads.streets()
    plans = option_plans(
        {option: planner.best(option) for option in options}, streets, planner.search.workers
    )
    if day.delays is not None:
        plans = {name: with_chances(plan, scenario) for name, plan in plans.items()}
    if stopped:
        warnings = [*warnings, Note("search", f"it was cut short ({stopped}), {_CUT_SHORT}")]

    beside_vans = _beside_vans(planner, plans, streets)
    summary = (
        _of_the_day(problem) if beside_vans is None else beside_vans.plan.summary | beside_vans.figures()
    )
    figures = {name: plan.figures for name, plan in plans.items()}
    summary |= {
        "kind": "study",
        "name": scenario.name,
        **answer(
            figures,
            definitions(figures),
            miss=findings.nearest_miss,
            parcels=len(day.parcels),
            currency=scenario.currency,
            co2_price=scenario.objective.co2_price_per_tonne,
        ),
        "demand": summary["demand"] | day.demand,
        "stopped": stopped or summary["stopped"],
        "assumptions": assumptions(scenario),
        "scenario": scenario.as_json(),
        "traffic": network.speeds.account,
        "closures": _closures(problem),
        "warnings": _as_dicts(warnings),
        **_provenance(problem, summary, warnings),
    }
    sent = np.bincount(day.parcels["warehouse"], minlength=problem.warehouses)
    return Study(
        summary=summary,
        plans=plans,
        warehouses=points(
            network.warehouses.assign(parcels=sent), ["warehouse", "name", "parcels", "stop_id"]
        ),
        beside_vans=beside_vans,
        timetable=day.timetable if beside_vans is None else beside_vans.plan.timetable,
        freight_lines=findings.freight_lines,
        freight_stops=findings.freight_stops,
        roads=network.roads,
        zones=None if network.zones is None else network.zones.table,
    )


def _beside_vans(
    planner: Planner, plans: dict[str, OptionPlan], streets: geopandas.GeoDataFrame | None
) -> BesideVans | None:
    if "transit" not in plans or "vans" not in plans:
        return None
    transit = plans["transit"]
    kept = planner.best(OPTIONS["transit"])
    journeys = transit.plan or _no_journeys(planner, streets)
    return BesideVans(
        transit, plans["vans"], journeys, compared_depots(transit, kept), rounds_table(planner.rounds, kept)
    )


def _no_journeys(planner: Planner, streets: geopandas.GeoDataFrame | None) -> Plan:
    service = planner.service
    assert service is not None
    supply = service.supply(service.rides.timetable)
    return route_on(supply, pd.DataFrame(), access=service.access, costs=service.arc_costs).plan(streets)


def _of_the_day(problem: DayProblem) -> dict[str, Any]:
    """The keys of a summary that come from the plan at the top of a study, where there is none."""
    timetable = problem.day.timetable
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "parameters": {"date": timetable.date.isoformat(), "timezone": timetable.timezone},
        "demand": {"parcels": len(problem.day.parcels)},
        "stopped": None,
        "notes": [asdict(note) for note in timetable.notes],
        "credits": list(timetable.credits),
    }


def _closures(problem: DayProblem) -> list[dict[str, Any]]:
    """When each zone that opens and closes is closed. `zone` is its row in closed_zones.geojson."""
    zones = problem.network.zones
    if zones is None:
        return []
    timetable = problem.day.timetable
    starts, ends = (local_times(timetable, zones.closures[end].to_numpy(float)) for end in ("start", "end"))
    return [
        {"zone": int(zone), "start": start.isoformat(), "end": end.isoformat()}
        for zone, start, end in zip(zones.closures["zone"], starts, ends, strict=True)
    ]


def _provenance(problem: DayProblem, summary: dict[str, Any], warnings: list[Note]) -> dict[str, Any]:
    """The study's notes, credits and inputs, with those that the summary has so far."""
    scenario = problem.scenario
    travel = problem.network.travel
    sections = dict.fromkeys(("vans", "trucks", *travel))
    networks = [roads for section in sections if (roads := travel[section].roads) is not None]
    notes = [
        *warnings,
        # What routing says of its parcels is about containers, and the reasons say it better.
        *(Note(**note) for note in summary["notes"] if not note["source"].startswith("parcels")),
        *(note for roads in networks for note in roads.notes),
        *problem.network.notes,
    ]
    if not networks:
        notes.append(Note("roads", "none were given, so each way counts as 1.3 times the straight line"))
    credits = [*scenario.credits, *summary["credits"], *(roads.credit for roads in networks)]
    return {
        "notes": _as_dicts(notes),
        "credits": list(dict.fromkeys(filter(None, credits))),
        "inputs": fingerprints(input_files(scenario)),
    }


def _as_dicts(notes: list[Note]) -> list[dict[str, Any]]:
    return [asdict(note) | {"message": in_keys(note.message)} for note in dict.fromkeys(notes)]
