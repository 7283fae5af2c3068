"""The one result of every import: which vehicle calls where and when."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from planner_io.errors import Note

CALL_TYPES = {
    **dict.fromkeys(("vehicle", "stop", "arrive", "depart"), "int32"),
    **dict.fromkeys(("pickup", "drop_off"), "bool"),
    "distance_km": "float64",
}
RUN_KEYS = ["from_route_id", "to_route_id", "from_trip_id", "to_trip_id"]


def _no_rows(types: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})


def no_transfers() -> pd.DataFrame:
    """The `transfers` of a feed with no rules."""
    return _no_rows({"from_stop": "int32", "to_stop": "int32", "seconds": "int32", "forbidden": "bool"})


def no_run_transfers() -> pd.DataFrame:
    """The `run_transfers` of a feed with no rules for particular routes or trips."""
    return _no_rows({**no_transfers().dtypes, **dict.fromkeys(RUN_KEYS, str)})


def no_continuations() -> pd.DataFrame:
    """The `continuations` of a feed with no rules."""
    return _no_rows({"from_vehicle": "int32", "to_vehicle": "int32"})


@dataclass(frozen=True, eq=False, repr=False)
class Timetable:
    """The vehicle runs around one planning date. Tables refer to each other by row number.

    Times are whole seconds after `origin`, which is noon minus 12 hours on `date` in `timezone`.

    Attributes:
        stops: `stop_id` (unique), `name`, `lat`, `lon`, `station` (the `stop_id` of the parent
            station, or ""), `feed`. Stations are rows too; vehicles call at their platforms.
        vehicles: a row a run. `vehicle_id` (unique), `trip_id`, `route_id`, `route` (its public name),
            `mode`, `shape_id` (a key of `shapes`, or ""), `feed`, `day` (service day relative to
            `date`), `capacity` (NaN unless the source states one), `detour_km` (what a shared ride
            drives beyond its direct way to make its calls; 0 for transit), and from a feed `direction_id`
            (NaN unless stated).
        calls: sorted by vehicle, then in travel order; two or more for each vehicle, with times that
            never run backwards. `vehicle`, `stop`, `arrive`, `depart`, `pickup`, `drop_off`,
            `distance_km` (from the vehicle's first call).
        transfers: the feed's rules between two platforms, a row an ordered pair. `from_stop`,
            `to_stop`, `seconds` (least time for the change), `forbidden`.
        continuations: `from_vehicle`, `to_vehicle`: the first run becomes the second, and its load
            may stay aboard.
        shapes: line geometries as (points, 2) arrays of longitude and latitude.
        notes: all that the import repaired, skipped or assumed.
        credits: the publishers of the data.
        run_transfers: rules for particular runs, which beat those in `transfers`. They have the same
            columns, and `from_route_id`, `to_route_id`, `from_trip_id`, `to_trip_id` ("" for any).
            Of those that apply to a change, the last holds.
        stop_aliases: further ids of stops that several feeds hold -> their `stop_id`.
        stop_sequences: the feed's `stop_sequence` of each of the first rows of `calls`; -1 if unknown.
    """

    date: dt.date
    timezone: str
    stops: pd.DataFrame
    vehicles: pd.DataFrame
    calls: pd.DataFrame
    transfers: pd.DataFrame = field(default_factory=no_transfers)
    continuations: pd.DataFrame = field(default_factory=no_continuations)
    shapes: Mapping[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    credits: tuple[str, ...] = ()
    run_transfers: pd.DataFrame = field(default_factory=no_run_transfers)
    stop_aliases: Mapping[str, str] = field(default_factory=dict)
    stop_sequences: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))

    @property
    def origin(self) -> dt.datetime:
        """The instant, in UTC, from which times count."""
        noon = dt.datetime.combine(self.date, dt.time(12), ZoneInfo(self.timezone))
        return noon.astimezone(dt.UTC) - dt.timedelta(hours=12)

    def __repr__(self) -> str:
        modes = self.vehicles["mode"][self.vehicles["day"] == 0].value_counts()
        runs = ", ".join(f"{count:,} {mode}" for mode, count in modes.items()) or "no"
        return (
            f"<Timetable {self.date} {self.timezone}: {runs} runs, {len(self.stops):,} stops, "
            f"{len(self.notes):,} notes>"
        )


def empty_timetable(date: dt.date, timezone: str) -> Timetable:
    """A Timetable with every column and no row."""
    stops = {"stop_id": str, "name": str, "lat": float, "lon": float, "station": str, "feed": str}
    names = ("vehicle_id", "trip_id", "route_id", "route", "mode", "shape_id")
    vehicles = {**dict.fromkeys(names, str), "day": int, "capacity": float, "detour_km": float, "feed": str}
    return Timetable(date, timezone, _no_rows(stops), _no_rows(vehicles), _no_rows(CALL_TYPES))
