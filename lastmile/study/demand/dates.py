"""The date and the time zone of a study that has no feed to take them from."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.timetable import empty_timetable
from lastmile.study.demand.parcels import PARCEL_TABLE_COLUMNS
from lastmile.study.scenario.schema import Scenario
from planner_io.clock import to_date
from planner_io.errors import Note
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

_EPOCH = dt.date(1970, 1, 1)


def timetable_without_transit(scenario: Scenario, options: TableOptions) -> Timetable | None:
    """A timetable with no runs, which only sets the clock; None if the scenario has feeds or rides."""
    if scenario.has_transit:
        return None
    notes = []
    timezone = scenario.timezone or "UTC"
    if not scenario.timezone:
        notes.append(Note("time zone", "none was given, so times are in UTC; timezone sets it"))
    date = to_date(scenario.date) if scenario.date else _day_of_the_parcels(scenario, timezone, options)
    if date is None:
        date = dt.date.today()
        notes.append(Note("date", f"none was given, so today was taken: {date}"))
    elif not scenario.date:
        notes.append(Note("date", f"none was given, so the day of the parcels was taken: {date}"))
    return replace(empty_timetable(date, timezone), notes=tuple(notes))


def _day_of_the_parcels(scenario: Scenario, timezone: str, options: TableOptions) -> dt.date | None:
    """The day on which most parcels are ready, or else can be delivered; None if no time names its day."""
    demand = scenario.demand
    usual = pd.DataFrame({"ready": demand.ready, "deadline": demand.deadline or ""})
    tables = [read_table(usual, "[demand]", dict.fromkeys(usual, ()), options)]
    if demand.parcels:
        tables.insert(0, read_table(demand.parcels, "parcels", PARCEL_TABLE_COLUMNS, options))
    for column in ("ready", "earliest", "deadline"):
        for table in tables:
            if day := _usual_day(table, column, timezone):
                return day
    return None


def _usual_day(table: Table, column: str, timezone: str) -> dt.date | None:
    seconds = table.times(column, _EPOCH, timezone, required=False)[table.is_dated(column)]
    table.raise_faults()
    if np.isnan(seconds).all():
        return None
    start = pd.Timestamp(empty_timetable(_EPOCH, timezone).origin)
    moments = (start + pd.to_timedelta(pd.Series(seconds), "s")).dt.tz_convert(timezone)
    return moments.dropna().dt.date.mode()[0]
