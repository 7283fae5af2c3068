"""The one form into which every source of observed times is read."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from planner_io.errors import Note

LAST_STOP = -1
"""The `sequence` of a record about the last stop of its run."""
NEXT_STOP = -2
"""The `sequence` of a delay that holds from wherever the run was when it was `heard`."""
FINER_UNIT = "times are in milliseconds or a finer unit, and were converted to seconds"
LONGEST_DELAY_S = 4 * 3600
"""A record that is further from the schedule is of another run, or faulty."""

# Unix times in seconds stay below this until the year 5000, and those in milliseconds passed it in 1973.
_LATEST_S = 1e11
_NUMBERS = (
    *("direction", "date", "start_s", "sequence"),
    *("scheduled", "arrive", "depart", "arrive_s", "depart_s", "heard"),
)
_FLAGS = ("joins", "leaves", "implied")


class Status(IntEnum):
    """What a record says. `CANCELLED` is said of a whole trip, and `ADDED` of what no timetable has."""

    SEEN = 0
    SKIPPED = 1
    CANCELLED = 2
    ADDED = 3


@dataclass(frozen=True, eq=False)
class Records:
    """A row for each visit of a trip to a stop, oldest first. What a source does not state is "" or NaN.

    `rows` has `status`, `trip_id`, `route_id`, `stop_id` and:
        direction: the feed's `direction_id`.
        date: the service day, in days since 1970.
        start_s: when the run starts on that day, which tells apart the runs of a repeating trip.
        sequence: the feed's `stop_sequence`, or `LAST_STOP` or `NEXT_STOP`.
        scheduled, arrive, depart: Unix times.
        arrive_s, depart_s: delays, where no times are given.
        heard: the Unix time at which the record was made.
        joins, leaves: whether the run joins or leaves its scheduled way here, so that it did not serve the
            calls since its last record, or those until its next.
        implied: whether the row follows from a record of the whole trip. It yields to one of the call itself.
    """

    name: str
    rows: pd.DataFrame
    notes: list[Note]

    @classmethod
    def of(cls, name: str, notes: list[Note], **columns: Any) -> "Records":
        """Records with the given columns, and blanks in the others."""
        blank = {
            "route_id": "",
            "stop_id": "",
            **dict.fromkeys(_NUMBERS, np.nan),
            **dict.fromkeys(_FLAGS, False),
        }
        return cls(name, pd.DataFrame(blank | columns).astype(dict.fromkeys(_NUMBERS, float)), notes)


def in_seconds(times: Any) -> Any:
    """Unix times in seconds, though they be given in milliseconds, microseconds or nanoseconds."""
    return times / 1000.0 ** sum(times > _LATEST_S * 1000**power for power in range(3))
