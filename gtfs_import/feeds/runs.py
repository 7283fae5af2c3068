"""Trips -> the vehicles that run them on each day, with their calls."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from gtfs_import.feeds.fields import clock
from gtfs_import.feeds.trips import EXACT_TIMES, Frequencies
from gtfs_import.groups import is_first, is_last, spread
from gtfs_import.timetable import CALL_TYPES
from planner_io.errors import Note

# Plans that release 0.2.0 stored have this note without a code.
_EXACT_TIMES_IN_0_2 = "its runs were taken to keep exact times, as exact_times says"


@dataclass(frozen=True)
class ServiceDay:
    """Which trips run, and when the day's times start in the timetable's seconds."""

    running: np.ndarray
    offset_s: int


def expand(
    trips: pd.DataFrame,
    calls: pd.DataFrame,
    frequencies: Frequencies,
    days: Mapping[int, ServiceDay],
    from_s: int,
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """A Timetable's `vehicles`, `calls` and `stop_sequences`, less earlier days' runs over by `from_s`."""
    spans = _spans(calls, len(trips))
    runs = pd.concat([_runs(number, day, spans, frequencies) for number, day in days.items()])
    runs = runs.join(spans, on="trip")
    runs = runs.assign(start=runs["start"] + runs["shift"], end=runs["end"] + runs["shift"])
    # An order that depends on neither ids nor row order, so that those cannot affect a plan.
    runs = runs[(runs["day"] >= 0) | (runs["end"] >= from_s)].sort_values(
        ["start", "end", "signature"], ignore_index=True
    )
    vehicle, turn = spread(runs["calls"].to_numpy())
    rows, shift = runs["first_row"].to_numpy()[vehicle] + turn, runs["shift"].to_numpy()[vehicle]
    columns = {name: calls[name].to_numpy(kind)[rows] for name, kind in CALL_TYPES.items() if name in calls}
    columns["arrive"] += shift
    columns["depart"] += shift
    vehicles = trips[["trip_id", "route_id", "route", "mode", "shape_id"]].iloc[runs["trip"]]
    vehicles = vehicles.reset_index(drop=True).assign(day=runs["day"], capacity=np.nan, detour_km=0.0)
    vehicles["direction_id"] = trips["direction_id"].to_numpy()[runs["trip"]]
    vehicles.insert(0, "vehicle_id", _vehicle_ids(vehicles["trip_id"], runs))
    sequence = calls["sequence"].to_numpy()
    sequence = np.where((sequence >= 0) & (sequence < 2**31), sequence, -1).astype(np.int32)
    return (
        vehicles,
        pd.DataFrame({"vehicle": vehicle.astype(np.int32), **columns}, copy=False),
        sequence[rows],
    )


def by_headway(vehicles: pd.DataFrame, notes: Iterable[Note]) -> np.ndarray:
    """Whether the feed gives only a headway for each of a Timetable's vehicles, and no exact times."""
    exact = {feed for note in notes for feed in _feeds_with_exact_times(note)}
    return np.array(
        [
            feed not in exact and bool(re.search(rf"{re.escape(trip)}@\d+:\d\d:\d\d", vehicle))
            for vehicle, trip, feed in vehicles[["vehicle_id", "trip_id", "feed"]].to_numpy()
        ],
        bool,
    )


def _feeds_with_exact_times(note: Note) -> list[str]:
    if note.code == EXACT_TIMES:
        return [note.data["feed"]]
    if note.message == _EXACT_TIMES_IN_0_2:
        label = PurePosixPath(note.source).parent
        return [label.name, label.stem]
    return []


def made_unique(ids: pd.Series) -> pd.Series:
    """`ids`, with a number after each one that an earlier row has."""
    while (repeated := ids.duplicated()).any():
        ids = ids.mask(repeated, ids + "#" + (ids.groupby(ids).cumcount() + 1).astype(str))
    return ids


def _spans(calls: pd.DataFrame, trip_count: int) -> pd.DataFrame:
    """For each trip where its calls are, when it starts and ends, and a number that tells it from others."""
    trip = calls["trip"].to_numpy()
    first, last = np.flatnonzero(is_first(trip)), np.flatnonzero(is_last(trip))
    start = calls["depart"].to_numpy()[first]
    since_start = calls["depart"].to_numpy() - start.repeat(last - first + 1)
    spans = {
        "first_row": first,
        "calls": last - first + 1,
        "start": start,
        "end": calls["arrive"].to_numpy()[last],
        "signature": np.add.reduceat((since_start + 1) * calls["stop"].to_numpy(), first),
    }
    return pd.DataFrame(spans, trip[first]).astype("int64").reindex(range(trip_count), fill_value=0)


def _runs(number: int, day: ServiceDay, spans: pd.DataFrame, frequencies: Frequencies) -> pd.DataFrame:
    running = day.running & (spans["calls"].to_numpy() > 0)
    frequencies.check(running)
    once = np.flatnonzero(running & ~frequencies.repeats)
    repeated, starts = frequencies.starts(running)
    shift = np.r_[np.zeros(len(once), int), starts - spans["start"].to_numpy()[repeated]] + day.offset_s
    turn_s = np.r_[np.full(len(once), -1), starts]
    return pd.DataFrame({"trip": np.r_[once, repeated], "day": number, "shift": shift, "turn_s": turn_s})


def _vehicle_ids(trip_ids: pd.Series, runs: pd.DataFrame) -> pd.Series:
    """Such as `trip`, `trip@06:07:00` for a run of a repeating trip, and `trip@+1d` for tomorrow's."""
    kind, kinds = pd.factorize(runs["day"].to_numpy() << 32 | runs["turn_s"].to_numpy() + 1)
    suffixes = [
        (f"@{clock(turn_s)}" if turn_s >= 0 else "") + (f"@{day:+}d" if day else "")
        for turn_s, day in zip(((kinds & 0xFFFFFFFF) - 1).tolist(), (kinds >> 32).tolist(), strict=True)
    ]
    return made_unique(trip_ids + pd.array(suffixes, dtype=trip_ids.dtype).take(kind))
