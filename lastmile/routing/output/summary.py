"""The parts of summary.json."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.problem import Problem
from lastmile.routing.model.rules import NEAREST_STOPS, finite
from lastmile.routing.output.audit import relative_gap
from lastmile.routing.output.plan_files import FORMAT_VERSION


def figures(problem: Problem, outcomes: pd.DataFrame, objective: float, bound: float) -> dict[str, Any]:
    delivered = outcomes[outcomes["delivered"]]
    return {
        "format_version": FORMAT_VERSION,
        "kind": "route",
        "unit": "parcel-minutes" if problem.tariff.costs is None else "money",
        "objective": objective,
        "lower_bound": bound,
        "gap": relative_gap(objective, bound),
        "gap_pct": round(100 * relative_gap(objective, bound), 4),
        "parcels": len(outcomes),
        "delivered": len(delivered),
        "undelivered": outcomes["reason"][~outcomes["delivered"]].value_counts().sort_index().to_dict(),
        "median_minutes": round(float(delivered["minutes"].median()), 2) if len(delivered) else None,
        "transfers": int(delivered["transfers"].sum()),
        **(forecast_figures(outcomes) if "expected_minutes" in outcomes else {}),
    }


def forecast_figures(outcomes: pd.DataFrame) -> dict[str, float]:
    """The means of the parcels' forecasts."""
    return {
        "expected_minutes": round(float(outcomes["expected_minutes"].mean()), 2),
        "expected_on_time_pct": round(100 * float(outcomes["on_time_chance"].mean()), 2),
    }


def rule_values(problem: Problem) -> dict[str, Any]:
    values, costs = (
        {"vehicle_capacity": problem.vehicle_capacity, **asdict(problem.rules)},
        problem.tariff.costs,
    )
    return {name: finite(value) for name, value in values.items()} | {
        "costs": costs and asdict(costs),
        "apart": [list(group) for group in problem.apart] or None,
    }


def parameters(problem: Problem, access: Access) -> dict[str, Any]:
    handles, has_doors = problem.handling["handles"], problem.is_door.any()
    first, last = (_leg_values(access, side) for side in ("first", "last"))
    return {
        "date": problem.timetable.date.isoformat(),
        "timezone": problem.timetable.timezone,
        **rule_values(problem),
        "handling_stops": None if handles.all() else int(handles.sum()),
        "door_legs": first | {"lead_time_s": problem.lead_time_s} if has_doors else None,
        "last_legs": last | {"stops": last["stops"] or NEAREST_STOPS} if has_doors else None,
        "must_ride": access.must_ride,
        "delays": problem.tariff.risks and dict(problem.tariff.risks.source),
    }


def _leg_values(access: Access, side: str) -> dict[str, Any]:
    legs = getattr(access, side)
    return {
        "mode": legs.mode,
        "radius_m": finite(legs.reach_m),
        "speed_kmh": None if access.drives_at_road_speed(side) else round(legs.metres_per_second * 3.6, 6),
        "stops": legs.stops,
        "any_stop": legs.any_stop,
    }
