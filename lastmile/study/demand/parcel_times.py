"""A parcel's times: when it is ready, the window at its door, and how long it takes to hand over."""

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.study.scenario.sections import Demand
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

CUT_BY_HORIZON = "cut_by_horizon"
"""The code of the note on deadlines that lie beyond the horizon."""

_NEXT_DAY = "for the next day add the date, or write 25:30"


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
    """The seconds in the column `service_time`; NaN where blank. Faults are left in `table`."""
    seconds = table.durations("service_time")
    # A spreadsheet turns 5:00, typed for five minutes, into 05:00:00.
    table.note("rows take an hour or more at the door; five minutes are 0:05:00", (seconds >= 3600).sum())
    return seconds
