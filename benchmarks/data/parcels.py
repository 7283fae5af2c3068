"""Seeded, generated parcels for any feed.

python -m benchmarks.data.parcels FEED DATE COUNT OUT.csv
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_import
from benchmarks.data.homes import METRES_A_DEGREE
from planner_io.written import write_table

WAVE_S = 900


def calls_of_day(timetable: gtfs_import.Timetable) -> pd.DataFrame:
    """The calls of the runs that belong to the timetable's own date."""
    return timetable.calls[timetable.vehicles["day"].to_numpy()[timetable.calls["vehicle"]] == 0]


def between_stops(
    timetable: gtfs_import.Timetable, count: int, *, hubs: int = 12, seed: int = 0
) -> pd.DataFrame:
    """Parcels from `hubs` busy stops to 20 times as many others, ready in eight waves."""
    random = np.random.default_rng(seed)
    today = calls_of_day(timetable)
    visits = today["stop"].value_counts().sort_index()
    size = min(21 * hubs, len(visits))
    chosen = random.choice(visits.index, size, replace=False, p=visits / visits.sum())
    ids = timetable.stops["stop_id"].to_numpy()[
        visits[chosen].sort_values(ascending=False, kind="stable").index
    ]
    hubs = min(hubs, size // 2)
    first = int(today["depart"].quantile(0.25)) // WAVE_S
    return pd.DataFrame(
        {
            "parcel_id": [f"p{number}" for number in range(count)],
            "origin": random.choice(ids[:hubs], count),
            "destination": random.choice(ids[hubs:], count),
            "ready": as_clock(WAVE_S * (first + random.integers(8, size=count))),
        }
    )


def between_doors(grid: Path, count: int, *, seed: int = 0) -> pd.DataFrame:
    """Early-afternoon parcels between distinct addresses, drawn from a grid of `lat`, `lon`, `population`."""
    random, cells = np.random.default_rng(seed), pd.read_csv(grid).fillna({"population": 0})
    parcels = pd.DataFrame({"parcel_id": [f"p{number}" for number in range(count)]})
    for end in ("origin", "destination"):
        drawn = cells.sample(count, replace=True, weights="population", random_state=random)
        north, east = random.uniform(-150, 150, (2, count)) / METRES_A_DEGREE
        parcels[f"{end}_lat"] = drawn["lat"].to_numpy() + north
        parcels[f"{end}_lon"] = drawn["lon"].to_numpy() + east / np.cos(np.radians(parcels[f"{end}_lat"]))
    ready = 12 * 3600 + WAVE_S * random.integers(8, size=count)
    return parcels.assign(
        ready=as_clock(ready),
        deadline=as_clock(ready + 3600 * random.integers(2, 5, size=count)),
        size=random.choice([1, 2, 4], count, p=[0.6, 0.3, 0.1]),
        priority=random.choice([1, 3], count, p=[0.8, 0.2]),
    )


def as_clock(seconds: np.ndarray) -> list[str]:
    return [f"{second // 3600:02}:{second % 3600 // 60:02}" for second in seconds]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.data.parcels", description="Generate parcels for a feed."
    )
    for name, kind in (("feed", Path), ("date", str), ("count", int), ("out", Path)):
        parser.add_argument(name, type=kind)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    write_table(
        between_stops(gtfs_import.read_gtfs(given.feed, given.date), given.count, seed=given.seed), given.out
    )
