"""Lengths of time as planners write them."""

import datetime as dt
import math
import re

from planner_io.errors import InputError

Duration = str | float | dt.timedelta

_UNIT_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_PART = r"(\d+(?:\.\d+)?)\s*([a-z]+)\s*"


def to_seconds(value: Duration, name: str, *, bare_unit_s: int = 60) -> float:
    """Seconds in `"90s"`, `"2min"`, `"1h30min"`, a timedelta, or a bare number of `bare_unit_s`."""
    seconds = value.total_seconds() if isinstance(value, dt.timedelta) else _parse(str(value), bare_unit_s)
    if not 0 <= seconds < math.inf:
        raise InputError(f"{name} is {value!r}; give a length of time of 0 or more, such as 90s, 2min or 8h")
    return seconds


def typed_seconds(text: str, bare_unit_s: int) -> float:
    """The seconds in a cell, which may also be such as 0:01:30 or 1,5 min.

    It is NaN for text that is no length of time, and for 5:00, which may be hours or minutes.
    """
    text = text.replace(",", ".").removesuffix(".")
    if clock := re.fullmatch(r"(?:0 days )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", text):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    seconds = _parse(text, bare_unit_s)
    return seconds if 0 <= seconds < math.inf else math.nan


def _parse(text: str, bare_unit_s: int) -> float:
    text = text.strip().lower()
    if re.fullmatch(f"(?:{_PART})+", text):
        parts = re.findall(_PART, text)
        return sum(float(amount) * _UNIT_SECONDS.get(unit, math.nan) for amount, unit in parts)
    try:
        return float(text) * bare_unit_s
    except ValueError:
        return math.nan
