"""The TIDES table `trips_performed`: the feed's id of each trip, its ends, and the cancellations."""

from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.observations import columns
from lastmile.delays.observations.records import LAST_STOP, Records, Status
from planner_io.errors import Note
from planner_io.ids import respelt
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

_COLUMNS = {
    **columns.TRIP_COLUMNS,
    **dict.fromkeys(("direction_id", "trip_start_stop_id", "trip_end_stop_id"), ()),
    **dict.fromkeys(("schedule_trip_start", "schedule_trip_end", "actual_trip_start", "actual_trip_end"), ()),
    "trip_type": ("in_service",),
}
_IN_SERVICE = ("in service", "in passenger service", "1", "true", "yes", "", "na", "nan")
# The columns that a visit takes from its trip.
_OF_TRIP = ["trip_id", "route_id", "direction", "start_s"]


def with_trips(
    visits: Records,
    performed: np.ndarray,
    date: np.ndarray,
    path: Path,
    timetable: Timetable,
    options: TableOptions | None,
) -> Records:
    """The visits under the feed's names for their `performed` trips, and what the trips say besides."""
    table = read_table(path, "trips performed", _COLUMNS, options)
    own_id = table.text("trip_id_performed", required=True)
    trips = _trips(table, own_id, timetable)
    if found := respelt(pd.unique(performed), {name: row for row, name in enumerate(own_id)}):
        performed = np.array([own_id[found[name]] if name in found else name for name in performed], object)
    keys = pd.MultiIndex.from_arrays([trips["date"], own_id])
    position = pd.Series(np.arange(len(keys)), keys)[~keys.duplicated()]
    trip = position.reindex(pd.MultiIndex.from_arrays([date, performed]), fill_value=-1).to_numpy()
    is_listed = trip >= 0
    rows = visits.rows.copy()
    for column in _OF_TRIP:
        rows.loc[is_listed, column] = trips[column].to_numpy()[trip[is_listed]]
    rows.loc[np.isin(trip, np.flatnonzero(trips["status"] == Status.ADDED)), "status"] = Status.ADDED
    is_timed = rows[["arrive", "depart"]].notna().any(axis=1).to_numpy()
    ends = _ends(table, trips, np.isin(np.arange(len(trips)), trip[is_timed]), timetable)
    table.raise_faults()
    notes = [*visits.notes, *table.notes]
    if unlisted := int((~is_listed).sum()):
        notes.append(Note(visits.name, f"rows name a trip that {path.name} does not list", unlisted))
    return Records(visits.name, pd.concat([rows, trips[trips["status"] == Status.CANCELLED], *ends]), notes)


def _trips(table: Table, own_id: np.ndarray, timetable: Timetable) -> pd.DataFrame:
    """A record for each trip, which names no stop."""
    date = table.dates("service_date")
    start_s = columns.unix_times(table, "schedule_trip_start", timetable) - columns.day_starts(
        date, timetable
    )
    feed_id, route_id = (_ids(table, column) for column in ("trip_id", "route_id"))
    # With no id of the feed, a trip goes by its own if the feed has that, or else by its route and start.
    goes_by_route = (
        (route_id != "") & np.isfinite(start_s) & ~pd.Index(own_id).isin(timetable.vehicles["trip_id"])
    )
    is_in_service = pd.Index(table.text("trip_type"), str).str.lower().isin(_IN_SERVICE)
    return Records.of(
        table.name,
        [],
        status=np.where(is_in_service, columns.statuses(table), Status.ADDED),
        trip_id=np.where((feed_id != "") | goes_by_route, feed_id, own_id),
        route_id=route_id,
        direction=table.numbers("direction_id", default=np.nan),
        date=date,
        start_s=start_s,
    ).rows


def _ends(
    table: Table, trips: pd.DataFrame, has_visits: np.ndarray, timetable: Timetable
) -> list[pd.DataFrame]:
    """Records of where the trips that ran began and ended, which give the times of those with no visits."""
    start, end, due_end = (
        columns.unix_times(table, column, timetable)
        for column in ("actual_trip_start", "actual_trip_end", "schedule_trip_end")
    )
    first_stop, last_stop = _ids(table, "trip_start_stop_id"), _ids(table, "trip_end_stop_id")
    ran = (trips["status"] == Status.SEEN).to_numpy()
    is_untimed = ran & ~has_visits & np.isnan(start) & np.isnan(end)
    table.note(
        "trips have no stop visits, and their times follow from their ends",
        (ran & ~has_visits & ~is_untimed).sum(),
    )
    table.note("trips ran, but have no time at all, and were taken to be on time", is_untimed.sum())
    trips = trips.assign(implied=True)
    # `heard` tells the two calls of a loop at its terminus apart.
    starts = trips.assign(
        stop_id=first_stop,
        joins=first_stop != "",
        depart=np.where(has_visits, np.nan, start),
        depart_s=np.where(is_untimed, 0, np.nan),
        heard=start,
    )
    finishes = trips.assign(
        stop_id=last_stop,
        sequence=np.where(last_stop == "", LAST_STOP, np.nan),
        leaves=last_stop != "",
        arrive=np.where(has_visits, np.nan, end),
        heard=np.where(np.isnan(end), due_end, end),
    )
    return [
        starts[ran & (~has_visits | starts["joins"])],
        finishes[ran & (~has_visits | finishes["leaves"]) & finishes["heard"].notna()],
    ]


def _ids(table: Table, column: str) -> np.ndarray:
    text = table.text(column)
    return np.where(pd.Index(text).isin(columns.MISSING), "", text)
