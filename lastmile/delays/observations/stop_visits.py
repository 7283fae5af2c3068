"""Tables with a row for each visit to a stop: a plain one, or `stop_visits` of the TIDES specification."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.observations import columns
from lastmile.delays.observations.records import Records, Status
from lastmile.delays.observations.trips_performed import with_trips
from planner_io.clock import EPOCH
from planner_io.errors import InputError
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource, read_table

_COLUMNS = {
    **columns.TRIP_COLUMNS,
    "stop_id": ("stop",),
    "stop_sequence": ("scheduled_stop_sequence",),
    "trip_stop_sequence": (),
    "scheduled": ("schedule_departure_time", "scheduled_departure", "scheduled_time"),
    "schedule_arrival_time": ("scheduled_arrival",),
    "arrival": ("actual_arrival_time", "actual_arrival", "arrival_time"),
    "departure": ("actual_departure_time", "actual_departure", "departure_time"),
    "scheduled_s": (),
    "arrival_s": (),
    "departure_s": (),
}
TABLE_SUFFIXES = (".csv", ".txt", ".xlsx", ".parquet", ".csv.gz", ".txt.gz", ".csv.bz2", ".tsv")


def tides_file(folder: Path, name: str) -> Path | None:
    """The table of that name in a TIDES folder, if it is there."""
    files = {path.name.lower(): path for path in folder.glob("*") if path.is_file()}
    return next((files[name + suffix] for suffix in TABLE_SUFFIXES if name + suffix in files), None)


def read_stop_visits(source: TableSource, timetable: Timetable, options: TableOptions | None) -> Records:
    """Rows with no service date and no dated time are of the timetable's date."""
    table = read_table(source, "observed times", _COLUMNS, options)
    trips = None
    if isinstance(source, str | os.PathLike) and table.has("trip_id_performed"):
        trips = tides_file(Path(source).expanduser().parent, "trips_performed")
    if not len(table) and not trips:
        raise InputError(f"{table.name} has a header but no rows; add a row for each visit to a stop")
    for choices in (
        ("trip_id", "trip_id_performed"),
        ("stop_id", "stop_sequence"),
        ("departure", "arrival", "departure_s", "arrival_s"),
    ):
        if not any(map(table.has, choices)):
            table.require(choices[0])
    date = table.dates("service_date")
    day_start = columns.day_starts(date, timetable)

    def times(column: str) -> np.ndarray:
        if table.has(f"{column}_s") and not table.has(column):
            return day_start + table.numbers(f"{column}_s", default=np.nan, minimum=0)
        return columns.unix_times(table, column, timetable)

    is_dated = np.zeros(len(table), bool)
    for column in filter(table.has, ("arrival", "departure")):
        is_dated |= table.is_dated(column) | columns.is_unix(table, column)
    scheduled = times("scheduled")
    status = columns.statuses(table)
    sequence = table.numbers("stop_sequence", default=np.nan, minimum=0, whole=True)
    records = Records.of(
        table.name,
        table.notes,
        status=status,
        trip_id=table.text("trip_id") if table.has("trip_id") else table.text("trip_id_performed"),
        stop_id=table.text("stop_id"),
        date=np.where(is_dated, date, np.nan_to_num(date, nan=(timetable.date - EPOCH).days)),
        sequence=sequence,
        scheduled=np.where(np.isnan(scheduled), times("schedule_arrival_time"), scheduled),
        arrive=times("arrival"),
        depart=times("departure"),
        **_detours(table, date, status, sequence),
    )
    table.raise_faults()
    # A record that names no stop would be taken for the first.
    is_nowhere = (records.rows["stop_id"] == "") & np.isnan(sequence) & (status == Status.SEEN)
    if table.has("trip_stop_sequence"):
        records.rows.loc[is_nowhere, "status"] = Status.ADDED
    if trips:
        return with_trips(records, table.text("trip_id_performed"), date, trips, timetable, options)
    return records


def _detours(
    table: Table, date: np.ndarray, status: np.ndarray, sequence: np.ndarray
) -> dict[str, np.ndarray]:
    """`leaves` and `joins` of `Records`: the visits before and after one that is off the schedule.

    Such a visit is marked as added, or lacks the `scheduled_stop_sequence` that others of its trip have.
    """
    if not table.has("trip_stop_sequence"):
        return {}
    trip = table.text("trip_id_performed" if table.has("trip_id_performed") else "trip_id")
    turn = table.numbers("trip_stop_sequence", default=np.nan)
    visits = pd.DataFrame({"date": np.nan_to_num(date), "trip": trip, "turn": turn, "sequence": sequence})
    is_numbered = visits.groupby(["date", "trip"])["sequence"].transform("count") > 0
    visits["is_off"] = (status == Status.ADDED) | (is_numbered & np.isnan(sequence))
    is_off = visits.dropna(subset="turn").sort_values("turn").groupby(["date", "trip"])["is_off"]
    return {
        name: is_off.shift(step, fill_value=False).reindex(visits.index, fill_value=False).to_numpy(bool)
        for name, step in (("joins", 1), ("leaves", -1))
    }
