"""10,000 parcels with default settings on ten joined copies of Bydgoszcz's feed, beside the same on one.

Each run goes from the feed's file to an audited plan. Twenty stops, drawn by their calls, are shared by all
copies, so every search spans the whole feed. A parcel's destination lies in any copy, with equal chance.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gtfs_import
import lastmile
from benchmarks.data.feed_copies import stop_in_copy, write_copies
from benchmarks.data.parcels import between_stops
from benchmarks.harness import Row, Run, measure
from lastmile.sample import FOLDER

_DATE = "2020-04-16"
_PARCELS, _COPIES, _SHARED_STOPS, _CAPACITY = 10_000, 10, 20, 20


def run(data: Path) -> Iterator[Row]:
    feed, random = data / "data/feeds/bydgoszcz.zip", np.random.default_rng(1)
    timetable = gtfs_import.read_gtfs(feed, _DATE)
    by_calls = timetable.calls["stop"].sample(frac=1, random_state=random).unique()
    shared = timetable.stops["stop_id"][by_calls[:_SHARED_STOPS]].tolist()
    parcels = between_stops(timetable, _PARCELS)
    one = measure(_job, feed, parcels, _CAPACITY)
    yield Row(f"{_PARCELS:,} parcels from 12 warehouses on Bydgoszcz's feed", _figures(one))

    to_copy = random.integers(_COPIES, size=_PARCELS)
    # The first is less crowded than one copy, since it has ten times the room. The second is not.
    variants = {
        "the 12 warehouses dealt among the copies": (pd.factorize(parcels["origin"])[0] % _COPIES, _CAPACITY),
        "12 warehouses in each copy, a tenth of the room on a vehicle": (
            random.integers(_COPIES, size=_PARCELS),
            _CAPACITY / _COPIES,
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "large.zip")
        stop_times = write_copies(feed, large, _COPIES, shared)
        for name, (from_copy, capacity) in variants.items():
            spread = parcels.assign(
                origin=stop_in_copy(parcels["origin"], from_copy, shared),
                destination=stop_in_copy(parcels["destination"], to_copy, shared),
            )
            crossing = (from_copy != to_copy) & ~parcels[["origin", "destination"]].isin(shared).any(axis=1)
            many = measure(_job, large, spread, capacity)
            time, memory = many.seconds / one.seconds, many.peak_gb / one.peak_gb
            yield Row(
                f"on {_COPIES} copies ({stop_times:,} stop times), {name}; {crossing.mean():.0%} cross",
                f"{time:.1f}× the time, {memory:.1f}× the memory: {_figures(many)}",
                f"at most {_COPIES}× each, gap under 1%",
                max(time, memory) <= _COPIES and many.value["gap"] < 0.01,
            )


def _figures(run: Run) -> str:
    gap, delivered = run.value["gap"], run.value["delivered"]
    return f"{run.seconds:.0f} s, {run.peak_gb:.2f} GB, gap {gap:.2%}, {delivered:,} delivered"


def _job(feed: Path, parcels: pd.DataFrame, capacity: float) -> Callable[[], dict[str, Any]]:
    """Only the room on a vehicle is given: without it no parcels would compete."""
    sample = gtfs_import.read_gtfs(FOLDER / "subway.zip")
    lastmile.route_parcels(sample, between_stops(sample, 300), vehicle_capacity=1, time_limit=0)  # compiles

    def work() -> dict[str, Any]:
        timetable = gtfs_import.read_gtfs(feed, _DATE)
        return lastmile.route_parcels(timetable, parcels, vehicle_capacity=capacity).summary

    return work
