"""What both forms of a ride table share: columns, times, days, and the way into a Timetable."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_import.feeds.runs import made_unique
from gtfs_import.groups import is_first
from gtfs_import.modes import MODES, RIDESHARE
from gtfs_import.rideshare.settings import RideSettings
from gtfs_import.timetable import CALL_TYPES, Timetable
from planner_io.clock import DAY_S, EPOCH, midnight_s, origin_s, unix_to_wall, wall_to_unix
from planner_io.errors import InputError
from planner_io.options import TableOptions
from planner_io.tables import TableSource, read_table


def _time_spellings(*events: str) -> tuple[str, ...]:
    return tuple(event + word for word in ("_datetime", "_time", "_timestamp", "_at") for event in events)


_DEPARTS = (
    "departure",
    "depart",
    "dep",
    "pickup",
    "tpep_pickup",
    "lpep_pickup",
    "start",
    "started",
    "leaving",
)
_ARRIVES = ("arrival", "arrive", "arr", "dropoff", "tpep_dropoff", "lpep_dropoff", "end", "ended", "stop")
_SEATS = ("free_seats", "seats_free", "available_seats", "seats_available", "number_free_seats", "seats")
_COLUMNS = {
    "ride_id": ("trip_id", "offer_id", "request_id", "ride", "trip", "vehicle_id", "vehicle", "id"),
    "departure": (*_time_spellings(*_DEPARTS, "trip_start"), "depart", "departs", "time", "datetime"),
    "arrival": (*_time_spellings(*_ARRIVES, "trip_end"), "arrive", "arrives"),
    "duration_s": (
        "trip_seconds",
        "duration_sec",
        "duration_seconds",
        "trip_duration_s",
        "trip_time_in_secs",
    ),
    "duration_min": ("trip_minutes", "duration_minutes", "trip_duration_min", "trip_duration_minutes"),
    "minute": ("minutes", "time_min", "departure_min"),
    "date": ("departure_date", "ride_date", "trip_date", "service_date", "pickup_date", "start_date"),
    "capacity": ("parcel_capacity", "vehicle_capacity", "max_parcels", "parcels", *_SEATS),
    "mode": (),
    "origin": ("origin_id", "origin_stop", "from_stop", "from_stop_id", "from"),
    "destination": ("destination_id", "destination_stop", "to_stop", "to_stop_id", "to"),
    "stop_id": ("stop", "depot", "depot_id", "station_id", "station"),
    "name": ("stop_name", "depot_name"),
    "sequence": ("stop_sequence", "seq", "order"),
}


class RideTable:
    """A table of rides, whose clock times are those of `timezone`."""

    def __init__(
        self, source: TableSource, timezone: str, settings: RideSettings, options: TableOptions | None
    ) -> None:
        self.table = read_table(source, "rides", _COLUMNS, options)
        self.settings, self._timezone = settings, timezone
        if not len(self.table):
            raise InputError(f"{self.table.name} has no rides; add a row for each, or leave the file out")

    def note(self, message: str, count: int = 1) -> None:
        """Record a repair or a skip, unless `count` is 0."""
        self.table.note(message, count)

    def unix_times(self, column: str, date: dt.date) -> np.ndarray:
        """Whole seconds since 1970, NaN where blank. A time with no date of its own is one on `date`."""
        seconds = self.table.times(column, date, self._timezone, required=False, day_column="date")
        return np.round(seconds) + origin_s(date, self._timezone)

    def busiest_day(self) -> dt.date:
        """The date with the most departures."""
        column = "departure" if self.table.has("departure") else "arrival"
        dated = self.table.is_dated(column) | (self.table.text("date") != "")
        days = self._days(self.unix_times(column, EPOCH)[dated])
        self.table.raise_faults()
        if np.isnan(days).all():
            raise InputError(f"{self.table.name} names no day; give --date, such as --date 2025-04-03")
        return _as_date(pd.Series(days).mode()[0])

    def vehicles(self) -> pd.DataFrame:
        """`trip_id`, `mode` and `capacity` of each row."""
        table = self.table
        ids, modes = table.text("ride_id"), pd.Series(table.text("mode")).str.lower()
        self.note(f"unknown modes were read as {RIDESHARE}", (~modes.isin([*MODES, ""])).sum())
        if table.header("capacity").lower() != "capacity":
            self.note(f"the column {table.header('capacity')!r} was read as room for parcels")
        capacity = table.numbers("capacity", default=np.nan, minimum=0)
        columns = {
            "trip_id": np.where(ids == "", [f"ride-{row}" for row in table.rows], ids),
            "mode": modes.where(modes.isin(MODES), RIDESHARE),
            "capacity": capacity,
        }
        return pd.DataFrame(columns)

    def on_date(self, start: np.ndarray, end: np.ndarray, date: dt.date, days_after: int) -> pd.DataFrame:
        """`day` and `shift_s` of the rides that reach into the plan, from the Unix times of their ends."""
        if not len(start):
            raise self.nothing_left()
        days = self._days(start)
        day, shift_s = days - (date - EPOCH).days, np.zeros(len(start))
        if self.settings.shift_to_date:
            moved = wall_to_unix(unix_to_wall(start, self._timezone) - day * DAY_S, self._timezone)
            self.note(f"rides of other days were moved to {date}", (day != 0).sum())
            day, shift_s = np.zeros(len(start)), np.where(day != 0, moved - start, 0)
        midnight = origin_s(date, self._timezone) + midnight_s(date, self._timezone)
        kept = (day <= days_after) & (end + shift_s >= midnight)
        if not (kept & ((day == 0) | (end >= midnight + DAY_S) & (day < 0))).any():
            raise InputError(
                f"{self.table.name} has no ride on {date}; its rides run from {_as_date(days.min())} to "
                f"{_as_date(days.max())}. Give such a --date, or move them onto yours with --shift-rides"
            )
        self.note("rides of other days were left out; --shift-rides moves them here", (~kept).sum())
        return pd.DataFrame({"day": day, "shift_s": shift_s}).astype("int64")[kept]

    def added_to(self, timetable: Timetable, vehicles: pd.DataFrame, calls: pd.DataFrame) -> Timetable:
        """`timetable` and the `vehicles` whose index the `calls` name. Their times are Unix times."""
        if calls.empty and timetable.calls.empty:
            raise self.nothing_left()
        # An order that depends on neither ids nor row order, so that those cannot affect a plan.
        first = calls[is_first(calls["vehicle"].to_numpy())].set_index("vehicle")[["arrive", "stop"]]
        rest = calls.groupby("vehicle")[["depart", "stop"]].sum().add_prefix("all_")
        keys = first.join(rest).join(vehicles[["capacity", "detour_km", "trip_id"]])
        order = keys.sort_values(list(keys.columns)).index
        origin = int(timetable.origin.timestamp())
        calls = calls.assign(
            vehicle=order.get_indexer(calls["vehicle"]) + len(timetable.vehicles),
            arrive=calls["arrive"] - origin,
            depart=calls["depart"] - origin,
            pickup=True,
            drop_off=True,
        )
        calls = calls.sort_values("vehicle", kind="stable")[list(CALL_TYPES)].astype(CALL_TYPES)
        own, name = timetable.vehicles, Path(self.table.name).stem
        new = vehicles.loc[order].assign(route_id=name, route=name, shape_id="", feed=name)
        taken = new["trip_id"].isin(own["trip_id"]) | new["trip_id"].isin(own["vehicle_id"])
        new["trip_id"] = new["vehicle_id"] = new["trip_id"].mask(
            taken, name + ":" + new["trip_id"].astype(str)
        )
        if self.settings.capacity is not None:
            new["capacity"] = new["capacity"].fillna(self.settings.capacity)
        both = pd.concat([own, new.reindex(columns=own.columns).astype(own.dtypes)], ignore_index=True)
        return replace(
            timetable,
            vehicles=both.assign(vehicle_id=made_unique(both["vehicle_id"])),
            calls=pd.concat([timetable.calls, calls], ignore_index=True),
            notes=(*timetable.notes, *self.table.notes),
        )

    def nothing_left(self) -> InputError:
        """The error for a table of which no ride can be used, with the reasons."""
        return InputError(
            "\n  ".join([f"{self.table.name}: no ride can be used", *map(str, self.table.notes)])
        )

    def _days(self, unix_s: np.ndarray) -> np.ndarray:
        return np.floor(unix_to_wall(unix_s, self._timezone) / DAY_S)


def _as_date(day: float) -> dt.date:
    return EPOCH + dt.timedelta(days=day)
