"""Tables with a row for each visit to a stop: a plain one, or `stop_visits` of the TIDES specification."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gtfs_import import Timetable
from lastmile.delays.observations.records import Records, Status
from planner_io.clock import DAY_S, EPOCH, date_order_shown, on_days, origin_s, parse_times
from planner_io.errors import InputError, Note
from planner_io.ids import respelt
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource, read_table

_TRIP_COLUMNS = {
    "trip_id": ("trip_id_scheduled", "trip"),
    "trip_id_performed": (),
    "service_date": ("date", "start_date"),
    "schedule_relationship": ("status",),
}
_COLUMNS = {
    **_TRIP_COLUMNS,
    "route_id": (),
    "stop_id": ("stop",),
    "stop_sequence": ("scheduled_stop_sequence",),
    "scheduled": ("schedule_departure_time", "scheduled_departure", "scheduled_time"),
    "schedule_arrival_time": ("scheduled_arrival",),
    "arrival": ("actual_arrival_time", "actual_arrival", "arrival_time"),
    "departure": ("actual_departure_time", "actual_departure", "departure_time"),
    "scheduled_s": (),
    "arrival_s": (),
    "departure_s": (),
}
_STATUS = {
    **dict.fromkeys(("", "na", "nan", "scheduled", "schedule modified", "unscheduled"), Status.SEEN),
    **dict.fromkeys(("missing", "missing data"), Status.SEEN),  # such a row has no times
    "skipped": Status.SKIPPED,
    **dict.fromkeys(("canceled", "cancelled"), Status.CANCELLED),
    **dict.fromkeys(("added", "duplicated"), Status.ADDED),
}
_TABLE_SUFFIXES = (".csv", ".txt", ".xlsx")


def tides_file(folder: Path, name: str) -> Path | None:
    """The table of that name in a TIDES folder, if it is there."""
    return next((path for suffix in _TABLE_SUFFIXES if (path := folder / (name + suffix)).is_file()), None)


def read_stop_visits(source: TableSource, timetable: Timetable, options: TableOptions | None) -> Records:
    """Rows with no service date and no dated time are of the timetable's date."""
    table = read_table(source, "observed times", _COLUMNS, options)
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows; add a row for each visit to a stop")
    for choices in (
        ("trip_id", "trip_id_performed"),
        ("stop_id", "stop_sequence"),
        ("departure", "arrival", "departure_s", "arrival_s"),
    ):
        if not any(map(table.has, choices)):
            table.require(choices[0])
    date = _service_dates(table, options)
    known, day = np.unique(np.nan_to_num(date, nan=(timetable.date - EPOCH).days), return_inverse=True)
    origins = [origin_s(EPOCH + pd.Timedelta(days=days), timetable.timezone) for days in known]

    def unix_times(column: str) -> np.ndarray:
        if not table.has(column):
            if not table.has(f"{column}_s"):
                return np.full(len(table), np.nan)
            return np.array(origins)[day] + table.numbers(f"{column}_s", default=np.nan, minimum=0)
        when = timetable.date, timetable.timezone
        return origin_s(*when) + table.times(column, *when, required=False, day_column="service_date")

    if table.has("arrival") or table.has("departure"):
        is_dated = table.is_dated("arrival") | table.is_dated("departure")
    else:
        is_dated = np.zeros(len(table), bool)
    scheduled = unix_times("scheduled")
    records = Records.of(
        table.name,
        table.notes,
        status=_statuses(table),
        trip_id=table.text("trip_id") if table.has("trip_id") else table.text("trip_id_performed"),
        stop_id=table.text("stop_id"),
        date=np.where(is_dated, date, known[day]),
        sequence=table.numbers("stop_sequence", default=np.nan, minimum=0, whole=True),
        scheduled=np.where(np.isnan(scheduled), unix_times("schedule_arrival_time"), scheduled),
        arrive=unix_times("arrival"),
        depart=unix_times("departure"),
    )
    table.raise_faults()
    is_tides = isinstance(source, str | os.PathLike) and table.has("trip_id_performed")
    if is_tides and (path := tides_file(Path(str(source)).expanduser().parent, "trips_performed")):
        return _with_trips(records, table.text("trip_id_performed"), date, path, options)
    return records


def _with_trips(
    visits: Records, performed: np.ndarray, date: np.ndarray, path: Path, options: TableOptions | None
) -> Records:
    """TIDES names a trip as it was performed. `trips_performed` has the feed's id, and the cancellations."""
    table = read_table(path, "trips performed", _TRIP_COLUMNS, options)
    own_id, feed_id = table.text("trip_id_performed", required=True), table.text("trip_id")
    trips = Records.of(
        table.name,
        [],
        status=_statuses(table),
        trip_id=np.where(np.isin(feed_id, ["", "NA", "NaN"]), own_id, feed_id),
        date=_service_dates(table, options),
    ).rows
    table.raise_faults()
    if found := respelt(pd.unique(performed), {name: row for row, name in enumerate(own_id)}):
        performed = np.array([own_id[found[name]] if name in found else name for name in performed], object)
    keys = pd.MultiIndex.from_arrays([trips["date"], own_id])
    own = trips.set_axis(keys)[~keys.duplicated()].reindex(pd.MultiIndex.from_arrays([date, performed]))
    rows = visits.rows.assign(
        trip_id=np.where(own["trip_id"].isna(), visits.rows["trip_id"], own["trip_id"]),
        status=np.where(own["status"] == Status.ADDED, Status.ADDED, visits.rows["status"]),
    )
    notes = [*visits.notes, *table.notes]
    if unlisted := int(own["trip_id"].isna().sum()):
        notes.append(Note(visits.name, f"rows name a trip that {path.name} does not list", unlisted))
    return Records(visits.name, pd.concat([trips[trips["status"] == Status.CANCELLED], rows]), notes)


def _statuses(table: Table) -> np.ndarray:
    codes, words = pd.factorize(table.text("schedule_relationship"))
    status = np.array([_STATUS.get(word.lower(), -1) for word in words], int)[codes]
    table.fault(
        status < 0, "schedule_relationship", "is unknown; write Scheduled, Skipped, Canceled or Added"
    )
    return status


def _service_dates(table: Table, options: TableOptions | None) -> np.ndarray:
    """Days since 1970; NaN where blank."""
    codes, texts = pd.factorize(table.text("service_date"))
    noons = on_days(pa.repeat("12:00", len(texts)), pa.array(texts, pa.string()))
    seconds, faults = parse_times(
        noons, EPOCH, "UTC", (options and options.date_order) or date_order_shown(noons)
    )
    for message, mask in faults.items():
        told = message if "--date-order" in message else "is not a date; write it like 2025-04-03"
        table.fault(mask[codes], "service_date", told)
    return np.where(texts == "", np.nan, np.floor(seconds / DAY_S))[codes]
