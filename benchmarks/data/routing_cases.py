"""Routing cases on real timetables: generated parcels and handling points, with a proven lower bound."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gtfs_import
import lastmile
from benchmarks.cases import read_case
from benchmarks.data.parcels import WAVE_S, as_clock, calls_of_day

_PORTO_ALEGRE = {"feed": "../../data/porto-alegre/poa_eptc.zip", "date": "2019-05-13"}
BYDGOSZCZ = {"feed": "../../data/feeds/bydgoszcz.zip", "date": "2020-04-16"}
_RULES = {"transfer_time_min": 2, "transfer_penalty_min": 10, "horizon_min": 480}
_BUSY_SHARE = 0.05  # of the stops, among which the warehouses lie
_BOUND_GAP_PCT = 0.1


class Recipe(NamedTuple):
    """Parcels go from `warehouses` busy stops to `points` others, or with no warehouses between those."""

    source: dict[str, str]
    parcels: int
    vehicle_capacity: int
    warehouses: int
    points: int
    first_hour: int
    waves: int = 8
    lists_points: bool = True
    """Whether parcels may change vehicle only at the warehouses and points."""


RECIPES = {
    "poa-hubs-2k": Recipe(_PORTO_ALEGRE, 2_000, 20, 12, 150, 13),
    "poa-mesh-2k": Recipe(_PORTO_ALEGRE, 2_000, 16, 0, 162, 13),
    "poa-hubs-10k": Recipe(_PORTO_ALEGRE, 10_000, 60, 12, 300, 13),
    "poa-anywhere-5k": Recipe(_PORTO_ALEGRE, 5_000, 10, 12, 200, 13, lists_points=False),
    "bydgoszcz-3k": Recipe(BYDGOSZCZ, 3_000, 12, 6, 150, 10, waves=16),
}


def write_routing_case(recipe: Recipe, folder: Path, seed: int) -> None:
    """Write the case, with the bound that a search for a gap of 0.1% proves."""
    write_parcels(recipe, folder, seed)
    timetable, options, case = read_case(folder)
    plan = lastmile.route_parcels(timetable, folder / "parcels.csv", **options, gap_pct=_BOUND_GAP_PCT)
    write_settings(folder, case | {"lp_bound": plan.lower_bound, "lp_bound_is_exact": False})


def write_parcels(recipe: Recipe, folder: Path, seed: int) -> None:
    """Write case.json, stops.csv and parcels.csv. Each parcel could be delivered if it were alone."""
    write_settings(folder, recipe.source | {"vehicle_capacity": recipe.vehicle_capacity} | _RULES)
    timetable, random = read_case(folder)[0], np.random.default_rng(seed)
    warehouses, points = _stops(timetable, recipe, random)
    if recipe.lists_points:
        pd.DataFrame({"stop_id": np.r_[warehouses, points]}).to_csv(folder / "stops.csv", index=False)
    count = 3 * recipe.parcels
    drawn = pd.DataFrame(
        {
            "parcel_id": np.arange(count),
            "origin": random.choice(warehouses if recipe.warehouses else points, count),
            "destination": random.choice(points, count),
            "ready": as_clock(3600 * recipe.first_hour + WAVE_S * random.integers(recipe.waves, size=count)),
        }
    ).query("origin != destination")
    alone = lastmile.route_parcels(timetable, drawn, **read_case(folder)[1] | {"vehicle_capacity": None})
    kept = drawn[alone.parcels["delivered"].to_numpy()].head(recipe.parcels)
    if len(kept) < recipe.parcels:
        raise lastmile.InputError(
            f"only {len(kept):,} of {count:,} drawn parcels can travel; try another --seed"
        )
    kept.assign(parcel_id=[f"p{row}" for row in range(len(kept))]).to_csv(folder / "parcels.csv", index=False)


def write_settings(folder: Path, case: dict[str, Any]) -> None:
    (folder / "case.json").write_text(json.dumps(case, indent=1) + "\n")


def _stops(
    timetable: gtfs_import.Timetable, recipe: Recipe, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Warehouses among the busiest stops, and points with a chance in proportion to their calls."""
    visits = calls_of_day(timetable)["stop"].value_counts().sort_index()
    visits.index = timetable.stops["stop_id"].to_numpy()[visits.index]
    busiest = visits.nlargest(max(round(_BUSY_SHARE * len(visits)), recipe.warehouses))
    warehouses = random.choice(busiest.index, recipe.warehouses, replace=False)
    others = visits.drop(warehouses)
    return warehouses, random.choice(others.index, recipe.points, replace=False, p=others / others.sum())
