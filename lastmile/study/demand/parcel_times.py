"""A parcel's times: when it is ready, the window at its door, and how long it takes to hand over."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from gtfs_import import Timetable
from lastmile.study.scenario.sections import Demand
from planner_io.clock import without_placeholder_days
from planner_io.durations import to_seconds
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

CUT_BY_HORIZON = "cut_by_horizon"
"""The code of the note on deadlines that lie beyond the horizon."""

_NEXT_DAY = "for the next day add the date, or write 25:30"
_HEADER_UNIT = re.compile(r"(?i)(?:[\W_](s|h|m)|(secs?|seconds?|mins?|minutes?|hrs?|hours?))\W*$")
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+")
_CLOCK = re.compile(r"(?:0 days )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_NO_VALUE = re.compile(r"(?i)|n/?a|na[nt]|null|none|[-–—]")

_LIKELY_MINUTES = (0.05, 30)
"""Bare numbers whose median lies outside these are likelier to be fractions of a day, or seconds."""


def usual_times(demand: Demand, timetable: Timetable, options: TableOptions) -> tuple[np.ndarray, float]:
    """`demand.ready` and `demand.deadline` (inf if there is none) in the timetable's seconds."""
    times = pd.DataFrame({"ready": demand.ready, "deadline": demand.deadline or ""})
    columns = dict.fromkeys(times, ())
    table = read_table(times, "[demand]", columns, TableOptions(date_order=options.date_order))
    ready = np.ceil(table.times("ready", timetable.date, timetable.timezone))
    deadline = table.times("deadline", timetable.date, timetable.timezone, required=False)
    if not demand.parcels:  # listed parcels may have times of their own, and are checked row by row
        table.fault(deadline < ready, "deadline", f"is before the ready time; {_NEXT_DAY}")
    table.raise_faults()
    return ready, np.inf if np.isnan(deadline[0]) else deadline[0]


def read_windows(
    table: Table, timetable: Timetable, demand: Demand, usual_ready: np.ndarray, usual_deadline: float
) -> dict[str, np.ndarray]:
    """Each row's `ready`, `opens` and `due`, with the usual times for blanks. Faults are left in `table`."""
    own_ready, opens, own_deadline = (
        table.times(column, timetable.date, timetable.timezone, required=False)
        for column in ("ready", "earliest", "deadline")
    )
    takes_usual_ready = np.isnan(own_ready)
    takes_usual_deadline = np.isnan(own_deadline)
    ready = np.where(takes_usual_ready, usual_ready, np.ceil(own_ready))
    due = np.where(takes_usual_deadline, usual_deadline, own_deadline)
    opens = np.where(np.isnan(opens), -np.inf, np.ceil(opens))

    table.fault(own_deadline < ready, "deadline", f"is before the ready time; {_NEXT_DAY}")
    if (takes_usual_ready & takes_usual_deadline & (due < ready)).any():
        raise InputError(
            f"demand.deadline is before demand.ready, and some rows of {table.name} take both; {_NEXT_DAY}"
        )
    table.fault(takes_usual_deadline & (due < ready), "ready", f"is after demand.deadline; {_NEXT_DAY}")
    backwards = "so its window ends before it starts"
    table.fault(own_deadline < opens, "earliest", f"is after its deadline, {backwards}; correct one of them")
    table.fault(due < opens, "earliest", f"is after demand.deadline, {backwards}; give the row a deadline")
    table.fault(
        ready + demand.seconds("horizon") < opens,
        "earliest",
        f"is more than demand.horizon ({_horizon(demand)}) after its ready time; raise demand.horizon",
    )
    table.note("rows have no ready time, so they take one of demand.ready", takes_usual_ready.sum())
    return {"ready": ready, "opens": opens, "due": due}


def within_horizon(parcels: pd.DataFrame, demand: Demand) -> tuple[pd.Series, list[Note]]:
    """When each parcel is due, and a note if the horizon ends before a deadline that was given."""
    latest = parcels["ready"] + demand.seconds("horizon")
    due = np.floor(np.minimum(parcels["due"], latest))
    is_cut = np.isfinite(parcels["due"]) & (np.floor(parcels["due"]) > latest)
    if not is_cut.any():
        return due, []
    needed_h = np.ceil((parcels["due"] - parcels["ready"])[is_cut].max() / 3600)
    message = (
        f"parcels are due {_horizon(demand)} after they are ready, which is before their deadline; "
        f'horizon = "{needed_h:.0f}h" keeps every deadline'
    )
    return due, [Note("demand.horizon", message, int(is_cut.sum()), code=CUT_BY_HORIZON)]


def _horizon(demand: Demand) -> str:
    return f"{demand.seconds('horizon') / 3600:.3g} h"


def read_service_times(table: Table) -> np.ndarray:
    """The seconds in the column `service_time`; NaN where blank. Faults are left in `table`.

    A cell is such as 90s, 2min or 0:01:30. A bare number is in the header's unit, or else counts minutes.
    """
    column = "service_time"
    codes, texts = pd.factorize(table.text(column))
    texts = without_placeholder_days(pa.array(texts, pa.string())).to_pylist()
    unit = _HEADER_UNIT.search(table.header(column))
    unit_s = to_seconds(f"1{unit[1] or unit[2]}", column) if unit else 60
    seconds = np.array([_seconds(text, unit_s) for text in texts])[codes]
    is_blank = np.array([bool(_NO_VALUE.fullmatch(text)) for text in texts])[codes]
    is_bare = np.array([bool(_NUMBER.fullmatch(text)) for text in texts])[codes]
    may_be_grouped = np.array([bool(re.match(r"[1-9]\d{0,2}[.,]\d{3}(?!\d)", text)) for text in texts])[codes]

    table.fault(np.isnan(seconds) & ~is_blank, column, "is no length of time; write 90s, 2min or 0:01:30")
    if unit_s == 1:
        table.fault(may_be_grouped, column, "may have a decimal or a thousands mark; write whole seconds")
    if not unit and (is_bare & (seconds > 0)).any():
        shortest, longest = _LIKELY_MINUTES
        if not shortest <= np.median(seconds[is_bare & (seconds > 0)]) / 60 < longest:
            remedy = "write it as in 90s or 2min, or name the column service_time_s or service_time_min"
            table.fault(is_bare, column, f"has no unit; {remedy}")
        table.note(f"bare numbers in the column {table.header(column)} were read as minutes", is_bare.sum())
    return seconds


def _seconds(text: str, unit_s: float) -> float:
    """NaN for text that is no length of time, and for 5:00, which may be hours or minutes."""
    if clock := _CLOCK.fullmatch(text):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    try:
        return to_seconds(text.replace(",", ".").removesuffix("."), "", bare_unit_s=int(unit_s))
    except InputError:
        return np.nan
