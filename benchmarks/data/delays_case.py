"""A case for planning against delays, on Bydgoszcz's timetable. Its delays are generated, not observed."""

from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_import
from benchmarks.cases import read_case
from benchmarks.data.parcels import as_clock, calls_of_day
from benchmarks.data.routing_cases import BYDGOSZCZ, Recipe, write_parcels, write_settings

_RECIPE = Recipe(BYDGOSZCZ, 2_000, 30, 7, 170, 8, lists_points=False)
_DUE_S = 3 * 3600
_LAST_START_S = 14 * 3600
_MEAN_START_DELAY_S = 120
_ROUTE_SPREAD = 0.6  # of the logarithm of a route's factor on its delays
_DRIFT_S, _SCATTER_S = 4, 20  # from one call to the next
_CANCELLED = 0.02


def write_delays_case(folder: Path, seed: int) -> None:
    """Write a routing case with deadlines, and observed.csv for the runs that start before 14:00."""
    write_parcels(_RECIPE, folder, seed)
    parcels = pd.read_csv(folder / "parcels.csv", dtype=str)
    ready = pd.to_timedelta(parcels["ready"] + ":00").dt.seconds.to_numpy()
    parcels.assign(deadline=as_clock(ready + _DUE_S)).to_csv(folder / "parcels.csv", index=False)
    timetable, _, case = read_case(folder)
    _late_calls(timetable, np.random.default_rng(seed)).to_csv(folder / "observed.csv", index=False)
    write_settings(folder, case | {"observed": "observed.csv"})


def _late_calls(timetable: gtfs_import.Timetable, random: np.random.Generator) -> pd.DataFrame:
    """A run starts late by an exponential time, and its delay then takes a random walk. Routes differ."""
    calls, runs = calls_of_day(timetable), timetable.vehicles
    comes = random.random(len(runs)) >= _CANCELLED
    calls = calls[
        (calls.groupby("vehicle")["depart"].transform("min") < _LAST_START_S) & comes[calls["vehicle"]]
    ]
    run, route = calls["vehicle"].to_numpy(), pd.factorize(runs["route_id"])[0]
    factor = random.lognormal(0, _ROUTE_SPREAD, route.max() + 1)[route]
    walk = pd.Series(random.normal(_DRIFT_S, _SCATTER_S, len(run))).groupby(run).cumsum().to_numpy()
    delay = factor[run] * (random.exponential(_MEAN_START_DELAY_S, len(runs))[run] + walk)
    depart = (calls["depart"] + delay.round().astype(int)).groupby(run).cummax()
    return pd.DataFrame(
        {
            "trip_id": runs["trip_id"].to_numpy()[run],
            "stop_id": timetable.stops["stop_id"].to_numpy()[calls["stop"]],
            "scheduled_s": calls["depart"],
            "departure_s": depart,
        }
    )
