"""Tables of trips with their real times: reading them, fitting the traffic to them, and scoring a model."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from lastmile.roads.levels import FREE_FLOW, fitted_traffic
from lastmile.roads.network import RoadNetwork
from lastmile.roads.paces import EXPONENT, Traffic
from lastmile.roads.travel_times import TravelTimes
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource, read_table

ORIGIN = ["origin_lat", "origin_lon"]
DESTINATION = ["destination_lat", "destination_lon"]
# A trip with an end farther than this from the streets lies off the map.
ON_THE_MAP_M = 500

_COLUMNS = {
    "seconds": ("duration_s", "duration_seconds", "trip_seconds", "travel_seconds", "trip_time_in_secs"),
    "start": ("start_time", "departure", "departure_time", "pickup_datetime"),
}
# A trip is taken for a slip of the log if, in a straight line, it is faster or shorter than this.
_FASTEST_KMH = 130
_SHORTEST_M = 20
# It is taken to include a stop or a round if it is slower than this along the streets.
_SLOWEST_KMH = 1
# Nor does a trip count that took so many times as long, or as short, as is usual for the others.
_OUTLIER_FACTOR = 5
# Fewer trips than this are refused, and fewer than the second number get a note.
_FEWEST = 10
_ENOUGH = 30
# The level is fitted to the trips that start between these hours, since parcels travel by day.
_DAY_HOURS = (7, 20)
# Of a larger table so many trips, evenly spaced, are timed. They fix the level within about 1%.
_MOST_FITTED = 2000
# Errors are told apart by these lengths of the straight line.
_BANDS = {"under 1.2 km": 1200, "1.2 to 3.5 km": 3500, "over 3.5 km": np.inf}


def read_trips(
    source: TableSource, options: TableOptions, near: tuple[float, float] | None, *, is_log: bool
) -> tuple[pd.DataFrame, Table]:
    """A row for each of the table's, with `ORIGIN`, `DESTINATION` and `seconds`, which is NaN where blank.

    A log, which a machine may have written, needs `seconds`, and may have places that are blank or stray.
    """
    table = read_table(source, "trips", _COLUMNS, options)
    if not len(table):
        raise InputError(f"{table.name} has a header but no trips; add a row for each")
    if is_log:
        table.require("seconds")
    trips = pd.DataFrame({"seconds": table.numbers("seconds", default=np.nan)})
    for end, columns in (("origin", ORIGIN), ("destination", DESTINATION)):
        is_required = not is_log or not table.has_points(end)
        trips[columns] = np.column_stack(
            table.points(end, required=is_required, near=near, skip_strays=is_log)
        )
    table.raise_faults()
    return trips, table


def traffic_of_trips(
    source: TableSource, roads: RoadNetwork | None, options: TableOptions, date: dt.date, timezone: str
) -> tuple[Traffic, int, list[Note]]:
    """The traffic that a table of timed trips shows, how many trips show it, and notes on the others.

    Raises:
        InputError: the table cannot be read, or too few of its trips can be used.
    """
    near = None if roads is None else (float(np.median(roads.lat)), float(np.median(roads.lon)))
    trips, table = read_trips(source, options, near, is_log=True)
    start_s = table.times("start", date, timezone, required=False) if table.has("start") else np.nan
    table.raise_faults()
    hour = pd.Series(start_s, trips.index) % DAY_S / 3600
    is_at_night = (hour < _DAY_HOURS[0]) | (hour >= _DAY_HOURS[1])
    left_out = {f"start before {_DAY_HOURS[0]:02}:00 or after {_DAY_HOURS[1]}:00": int(is_at_night.sum())}
    trips = trips[~is_at_night]
    notes = list(table.notes)
    if len(trips) > _MOST_FITTED:
        notes.append(Note(table.name, f"{_MOST_FITTED:,} of its trips, evenly spaced, were timed"))
        trips = trips.iloc[np.linspace(0, len(trips) - 1, _MOST_FITTED).astype(int)]
    free_s, fault = _timed(trips, roads)
    left_out |= pd.Series(fault[fault != ""]).value_counts().to_dict()
    left_out = {cause: count for cause, count in left_out.items() if count}
    is_used = fault == ""
    used = int(is_used.sum())
    impossible = int(np.char.startswith(fault.astype(str), "have an impossible speed").sum())
    if used < _FEWEST or impossible > used:
        causes = "".join(f"; {count:,} {cause}" for cause, count in left_out.items())
        remedy = f"give {_ENOUGH} or more trips by day on these streets"
        if impossible > used:
            remedy = "check that the column seconds holds the seconds of driving, not minutes or milliseconds"
        raise InputError(f"{table.name}: only {used:,} of {len(table):,} trips can be used{causes}; {remedy}")
    notes += [
        Note(table.name, f"trips {cause}, and were left out", count) for cause, count in left_out.items()
    ]
    if used < _ENOUGH:
        message = f"only {used} trips set the level of traffic; {_ENOUGH} would fix it within about 12%"
        notes.append(Note(table.name, message))
    return fitted_traffic(free_s[is_used], trips["seconds"].to_numpy()[is_used]), used, notes


def faults(trips: pd.DataFrame, metres: np.ndarray, off_m: np.ndarray) -> np.ndarray:
    """Why each trip's real time says nothing of driving, as the end of a sentence on "trips"; "" if it does.

    `metres` is the length of its way, and `off_m` how far from the streets its farther end lies.
    """
    seconds = trips["seconds"].to_numpy()
    straight_m = _straight_m(trips)
    causes = {
        f"lie off the map, over {ON_THE_MAP_M} m from the streets": off_m > ON_THE_MAP_M,
        "lack a place or a time": np.isnan(seconds + straight_m),
        "end where they start": straight_m < _SHORTEST_M,
        f"have an impossible speed, over {_FASTEST_KMH} km/h": 3.6 * straight_m > _FASTEST_KMH * seconds,
        f"have an impossible speed, under {_SLOWEST_KMH} km/h": 3.6 * metres < _SLOWEST_KMH * seconds,
    }
    return np.select(list(causes.values()), list(causes), "").astype(object)


def errors(trips: pd.DataFrame, model_s: np.ndarray) -> dict[str, Any]:
    """How far a model lies from the real `seconds`, in per cent: for a median trip, and in sums."""
    real_s = trips["seconds"].to_numpy()
    band = np.searchsorted(list(_BANDS.values()), _straight_m(trips))

    def scores(rows: np.ndarray) -> dict[str, float]:
        return {
            "trips": int(rows.sum()),
            "median_error_pct": round(100 * float(np.median(abs(model_s[rows] / real_s[rows] - 1))), 1),
            "bias_pct": round(100 * float(model_s[rows].sum() / real_s[rows].sum() - 1), 1),
        }

    by_length = {name: scores(band == row) for row, name in enumerate(_BANDS) if (band == row).any()}
    return {**scores(np.ones(len(trips), bool)), "by_length": by_length}


def _timed(trips: pd.DataFrame, roads: RoadNetwork | None) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's free-flow seconds, and its fault, which may also be that it is unlike the others."""
    free = TravelTimes(roads, FREE_FLOW)
    is_placed = ~np.isnan(_straight_m(trips))
    starts, ends = (trips[end].to_numpy()[is_placed] for end in (ORIGIN, DESTINATION))
    metres, free_s, off_m = np.full((3, len(trips)), np.nan)
    metres[is_placed], free_s[is_placed] = free.pairs(starts, ends)
    off_m[is_placed] = np.maximum(free.off_street_m(starts), free.off_street_m(ends))
    fault = faults(trips, metres, off_m)
    if len(rows := np.flatnonzero(fault == "")):
        level = trips["seconds"].to_numpy()[rows] / free_s[rows] ** EXPONENT
        is_outlier = abs(np.log(level / np.median(level))) > np.log(_OUTLIER_FACTOR)
        fault[rows[is_outlier]] = f"are over {_OUTLIER_FACTOR} times as slow or as fast as the others"
    return free_s, fault


def _straight_m(trips: pd.DataFrame) -> np.ndarray:
    return great_circle_m(*trips[ORIGIN + DESTINATION].to_numpy(float).T)
