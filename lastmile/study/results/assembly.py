"""From the planned options to a `Study`."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lastmile.routing.checking import fingerprints
from lastmile.routing.plan import Plan
from lastmile.routing.routed import route_on
from lastmile.study.appraisal.nearest_miss import nearest_miss
from lastmile.study.appraisal.verdict import answer, definitions
from lastmile.study.model.day import City
from lastmile.study.model.options import OPTIONS
from lastmile.study.operations.planner import OptionPlanner
from lastmile.study.results.lateness import with_chances
from lastmile.study.results.layers import points
from lastmile.study.results.study import Study
from lastmile.study.results.tabulation import compared_depots, option_plans, rounds_table
from lastmile.study.results.views import BesideVans
from lastmile.study.scenario.reading import assumptions, in_keys, input_files
from lastmile.study.search.workers import Workers
from lastmile.study.transit.service import Service
from planner_io.errors import Note

_CUT_SHORT = "so the options had unequal effort, and may be far from their best"


def assemble(
    planner: OptionPlanner,
    service: Service,
    freight: tuple[pd.DataFrame, pd.DataFrame],
    warnings: list[Note],
    stopped: str | None,
    workers: Workers,
) -> Study:
    """`freight` is what `corridors` gives, and `stopped` why the search was cut short, if it was."""
    city, scenario = service.city, service.city.scenario
    roads = city.ways[scenario.last_leg.mode].roads
    streets = None if roads is None else roads.streets()
    outcomes = {name: planner.best(name) for name in OPTIONS}
    plans = option_plans(outcomes, streets, workers)
    if city.delays is not None:
        plans = {name: with_chances(option, scenario) for name, option in plans.items()}
    transit, vans = plans["transit"], plans["vans"]
    plan = transit.plan or _empty_plan(service, streets)
    figures = {name: each.figures for name, each in plans.items()}
    miss = None if figures["best"]["by_transit"] else nearest_miss(planner.outcomes + planner.rivals)
    if stopped:
        warnings = [*warnings, Note("search", f"it was cut short ({stopped}), {_CUT_SHORT}")]
    depots = compared_depots(transit, outcomes["transit"])
    beside_vans = BesideVans(transit, vans, plan, depots, rounds_table(planner.rounds, outcomes["transit"]))
    compared = beside_vans.figures()
    compared["demand"] |= city.demand
    summary = plan.summary | {
        "kind": "study",
        "name": scenario.name,
        **answer(
            figures,
            definitions(figures),
            miss=miss,
            parcels=len(city.parcels),
            currency=scenario.currency,
            co2_price=scenario.objective.co2_price_per_tonne,
        ),
        **compared,
        "stopped": stopped or plan.summary["stopped"],
        "assumptions": assumptions(scenario),
        "scenario": scenario.model_dump(mode="json"),
        "warnings": _as_dicts(warnings),
        **_provenance(city, plan, warnings),
    }
    sent = np.bincount(city.parcels["warehouse"], minlength=len(city.warehouses))
    return Study(
        summary=summary,
        plans=plans,
        warehouses=points(city.warehouses.assign(parcels=sent), ["warehouse", "name", "parcels", "stop_id"]),
        beside_vans=beside_vans,
        timetable=plan.timetable,
        freight_lines=freight[0],
        freight_stops=freight[1],
        roads=city.ways["van"].roads,
        zones=None if city.zones is None else city.zones.table,
    )


def _empty_plan(service: Service, streets: Any) -> Plan:
    supply = service.supply(service.rides.timetable)
    return route_on(supply, pd.DataFrame(), access=service.access, costs=service.costs).plan(streets)


def _provenance(city: City, plan: Plan, warnings: list[Note]) -> dict[str, Any]:
    scenario = city.scenario
    roads = [ways.roads for ways in city.ways.values() if ways.roads is not None]
    notes = [
        *warnings,
        # What routing says of its parcels is about containers, and the reasons say it better.
        *(Note(**note) for note in plan.summary["notes"] if not note["source"].startswith("parcels")),
        *(note for network in roads for note in network.notes),
        *city.notes,
    ]
    if not roads:
        notes.append(Note("roads", "none were given, so each way counts as 1.3 times the straight line"))
    credits = [*scenario.credits, *plan.summary["credits"], *(network.credit for network in roads)]
    return {
        "notes": _as_dicts(notes),
        "credits": list(dict.fromkeys(filter(None, credits))),
        "inputs": fingerprints(input_files(scenario)),
    }


def _as_dicts(notes: list[Note]) -> list[dict[str, Any]]:
    return [asdict(note) | {"message": in_keys(note.message)} for note in dict.fromkeys(notes)]
