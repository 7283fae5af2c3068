"""The columns that tables of stop visits and of performed trips have in common."""

import re

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.observations.records import FINER_UNIT, Status, in_seconds
from planner_io.clock import EPOCH, origin_s
from planner_io.tables import Table

TRIP_COLUMNS = {
    "trip_id": ("trip_id_scheduled", "trip"),
    "trip_id_performed": (),
    "route_id": (),
    "service_date": ("date", "start_date"),
    "schedule_relationship": ("status",),
}
MISSING = ("", "NA", "NaN")
"""How TIDES writes a value that is not known."""

_STATUS = {
    **dict.fromkeys(("", "na", "nan", "scheduled", "schedule modified", "unscheduled"), Status.SEEN),
    **dict.fromkeys(("missing", "missing data", "no_data", "no data"), Status.SEEN),  # it has no times
    "skipped": Status.SKIPPED,
    **dict.fromkeys(("canceled", "cancelled", "deleted"), Status.CANCELLED),
    **dict.fromkeys(("added", "duplicated", "new"), Status.ADDED),
}
_UNIX_TIME = r"[12]\d{9}(\d{3}){0,3}(\.\d*)?"


def statuses(table: Table) -> np.ndarray:
    """Each row's `Status`."""
    codes, words = pd.factorize(table.text("schedule_relationship"))
    status = np.array([_STATUS.get(word.lower(), -1) for word in words], int)[codes]
    table.fault(
        status < 0, "schedule_relationship", "is unknown; write Scheduled, Skipped, Canceled or Added"
    )
    return status


def day_starts(date: np.ndarray, timetable: Timetable) -> np.ndarray:
    """The Unix time at which each service date starts. A blank one is the timetable's."""
    known, day = np.unique(np.nan_to_num(date, nan=(timetable.date - EPOCH).days), return_inverse=True)
    return np.array([origin_s(EPOCH + pd.Timedelta(days=days), timetable.timezone) for days in known])[day]


def is_unix(table: Table, column: str) -> bool:
    """Whether a column holds Unix times, as tables that were made from GTFS-Realtime do."""
    first = next((cell for cell in table.text(column) if cell not in MISSING), "")
    return bool(re.fullmatch(_UNIX_TIME, first))


def unix_times(table: Table, column: str, timetable: Timetable) -> np.ndarray:
    """A column of times as Unix times; NaN where blank or absent."""
    if not table.has(column):
        return np.full(len(table), np.nan)
    if is_unix(table, column):
        given = table.numbers(column, default=np.nan)
        times = in_seconds(np.where(given > 0, given, np.nan))
        table.note(FINER_UNIT, (times < given).sum())
        return times
    when = timetable.date, timetable.timezone
    return origin_s(*when) + table.times(column, *when, required=False, day_column="service_date")
