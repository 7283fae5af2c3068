"""When the zones of a table are closed: always, for some hours of some days, or once."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from gtfs_import import Timetable
from planner_io.clock import DAY_S, EPOCH, is_dated, parse_times
from planner_io.tables import Table

HOUR_COLUMNS = {
    "from": ("closed_from", "start", "start_time", "from_time", "time_from", "time_start", "begin", "von"),
    "until": (
        "closed_until",
        "closed_to",
        "to",
        "end",
        "end_time",
        "to_time",
        "time_to",
        "time_end",
        "till",
        "bis",
    ),
    "hours": ("closed_hours",),
    "days": ("weekdays", "closed_days"),
    "closed": (),
    "date": (),
    "first_date": ("start_date", "from_date", "date_from", "valid_from"),
    "last_date": ("end_date", "to_date", "date_to", "valid_to", "valid_until"),
}
ALWAYS = "always"
NEVER = "never"

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SEVERAL_DAYS = {"": "mo-su", "daily": "mo-su", "all": "mo-su", "every day": "mo-su"}
_SEVERAL_DAYS |= {"weekdays": "mo-fr", "weekend": "sa-su", "weekends": "sa-su"}
_THROUGH = r"\s+(?:to|until)\s+|\s*[–—]\s*|\s+-\s+|^([^-]+)-(?=[^-]+$)"
# A time of day that is no part of a timestamp, such as a map keeps of each edit, or of a link.
_CLOCK = re.compile(r"(?i)(?<![\w:.+/=])([01]?\d|2[0-4])([:h][0-5]\d|(\.[0-5]\d)? ?([ap]m|uhr)\b)")
_TIMESTAMP = re.compile(r"\d+[-/.]\d+[-/.]\d+[T ]\S+( [AP]M)?")


@dataclass(frozen=True, eq=False)
class Hours:
    """Arrays have an item for each zone. Times are in the timetable's seconds.

    Attributes:
        start, end: of the closure on the timetable's date, or of the only one if it `is_dated`.
        first_day, last_day: between which it is closed, counted from the timetable's date.
        weekdays: (zones, 7) whether it is closed on each day of the week, from Monday.
        words: all of that as the user wrote it, or `ALWAYS` or `NEVER`.
    """

    date: dt.date
    start: np.ndarray
    end: np.ndarray
    is_dated: np.ndarray
    first_day: np.ndarray
    last_day: np.ndarray
    weekdays: np.ndarray
    words: np.ndarray

    def closures(self, first_s: float, last_s: float) -> pd.DataFrame:
        """`zone`, `start` and `end` of the closures between two times, for the zones that open and close."""
        found = []
        for zone in np.flatnonzero((self.words != ALWAYS) & (self.words != NEVER)):
            days = [
                day
                for day in range(int(first_s // DAY_S) - 1, int(last_s // DAY_S) + 1)
                if self.first_day[zone] <= day <= self.last_day[zone]
                and self.weekdays[zone, (self.date.weekday() + day) % 7]
            ]
            for day in [0] if self.is_dated[zone] else days:
                found.append((zone, self.start[zone] + day * DAY_S, self.end[zone] + day * DAY_S))
        closures = pd.DataFrame(found, columns=["zone", "start", "end"]).astype({"zone": int})
        return closures[(closures["end"] > first_s) & (closures["start"] < last_s)].sort_values("start")


def read_hours(table: Table, timetable: Timetable, is_open_by_default: np.ndarray) -> Hours:
    """The hours of a table with `HOUR_COLUMNS`. Its faults are recorded there.

    A zone that says nothing of when it is closed always is, unless it `is_open_by_default`.
    """
    start, end, has_date = _times(table, timetable)
    date, first_day, last_day = (
        table.dates(column) - (timetable.date - EPOCH).days for column in ("date", "first_date", "last_date")
    )
    first_day = np.nan_to_num(np.fmax(date, first_day), nan=-np.inf)
    last_day = np.nan_to_num(np.fmin(date, last_day), nan=np.inf)
    table.fault(last_day < first_day, "last_date", "is before the first date; correct one of them")
    weekdays = np.array([_weekdays(text) for text in table.text("days")])
    table.fault(weekdays.sum(axis=1) == 0, "days", "is no day of the week; write it like Mon-Fri or Sat, Sun")
    has_days = ~weekdays.all(axis=1) | (
        table.text("date") + table.text("first_date") + table.text("last_date") != ""
    )
    table.fault(
        has_date & has_days, "from", "has a date beside other columns of days; give clock times alone"
    )
    is_untimed = np.isnan(start)
    closed = table.yes_or_no("closed")
    said = pd.Index(table.text("hours"), str).str.lower()
    is_silent = is_untimed & ~has_days & (said == "") & np.isnan(closed)
    is_never = (closed == 0) | (said == NEVER) | (is_silent & is_open_by_default)
    _refuse_hours_elsewhere(table, is_untimed & (said == "") & (closed != 0), is_silent & ~is_never)
    words = np.select([is_never, is_untimed & ~has_days], [NEVER, ALWAYS], _words(table, is_untimed))
    start, end = np.where(is_untimed, [[0], [DAY_S]], [start, end])
    return Hours(timetable.date, start, end, has_date, first_day, last_day, weekdays, words)


def _times(table: Table, timetable: Timetable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """When each closure starts and ends, and whether it names its day. NaN where no times are given."""
    day = timetable.date, timetable.timezone
    start, end = (table.times(column, *day, required=False) for column in ("from", "until"))
    start_has_date, end_has_date = table.is_dated("from"), table.is_dated("until")
    for column, own, other in (("from", start, end), ("until", end, start)):
        table.fault(
            np.isnan(own) & ~np.isnan(other), column, "is blank; give both times, or neither for always"
        )
    hours = table.text("hours")
    is_span = np.array([text.lower() not in ("", ALWAYS, NEVER, "24/7") for text in hours])
    table.fault(is_span & ~np.isnan(start), "hours", "is given beside from and until; keep one or the other")
    for side, (times, has_date) in enumerate(((start, start_has_date), (end, end_has_date))):
        text = pa.array([_sides(span)[side] for span in hours[is_span]], pa.string())
        times[is_span] = parse_times(text, *day, None)[0]
        has_date[is_span] = is_dated(text)
    table.fault(is_span & np.isnan(start + end), "hours", "is no span of time; write it like 07:00-19:00")
    table.fault(end_has_date & ~start_has_date, "from", "has no date, as until has; add it")
    end = np.where(start_has_date & ~end_has_date, end + start // DAY_S * DAY_S, end)
    table.fault(
        start == end, "until", "is the same as from; leave both blank for a zone that is always closed"
    )
    end = np.where((end < start) & ~end_has_date, end + DAY_S, end)
    table.fault(end < start, "until", "is before from; correct one of them")
    table.note("closures end as the day of until begins", (end_has_date & (end % DAY_S == 0)).sum())
    return start, end, start_has_date


def _sides(span: str) -> list[str]:
    """The two times of a span such as "07:00-19:00" or "7 to 19"; blanks if it has not two."""
    sides = [side.strip() for side in re.split(_THROUGH, span) if side]
    if len(sides) != 2:
        return ["", ""]
    return [f"{side}:00" for side in sides] if all(map(str.isdecimal, sides)) else sides


def _weekdays(text: str) -> np.ndarray:
    """Which days of the week a text such as "Mon-Fri, Sun" names; none if any part is not understood."""
    named = np.zeros(7, bool)
    for part in re.split(r"\s*(?:[,;/&]|\band\b)\s*", _SEVERAL_DAYS.get(text.lower(), text.lower())):
        words = [word.strip(" .") for word in re.split(_THROUGH, part) if word]
        days = [
            at for word in words for at, day in enumerate(_WEEK) if len(word) > 1 and day.startswith(word)
        ]
        if len(days) != len(words) or len(days) not in (1, 2):
            return np.zeros(7, bool)
        named[(days[0] + np.arange((days[-1] - days[0]) % 7 + 1)) % 7] = True
    return named


def _refuse_hours_elsewhere(table: Table, is_untimed: np.ndarray, is_always: np.ndarray) -> None:
    """A zone would be closed all day if its hours stood under a header that is not known."""
    unused = table.unused_text()
    for header, cells in unused.items():
        has_clock = np.array([bool(_CLOCK.search(_TIMESTAMP.sub("", cell))) for cell in cells])
        table.fault(
            is_untimed & has_clock,
            header,
            "has a time of day, but the zone has no hours; give the hours in which it is closed as from and "
            f"until, or write {ALWAYS} in a column hours",
        )
    if any((cells[is_always] != "").any() for cells in unused.values()):
        table.note("zones have no from and until, and are closed at all hours", is_always.sum())


def _words(table: Table, is_untimed: np.ndarray) -> np.ndarray:
    times = np.where(
        table.text("from") == "", table.text("hours"), table.text("from") + " to " + table.text("until")
    )
    parts = [np.where(is_untimed, "all day", times), table.text("days"), table.text("date")]
    for word, column in (("from ", "first_date"), ("until ", "last_date")):
        parts.append(np.where(table.text(column) == "", "", word + table.text(column)))
    return np.array([", ".join(filter(None, row)) for row in zip(*parts, strict=True)], object)
