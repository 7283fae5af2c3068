"""Dates and times as planners write them."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner_io.cells.values import matches
from planner_io.errors import InputError
from planner_io.headers import nearest

DateLike = str | int | dt.date
DAY_S = 86_400
EPOCH = dt.date(1970, 1, 1)
_TIME = (
    r"(?i)^(?:(?P<a>\d{1,4})(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{1,4})\.?(?:T|,? +))?"
    r"(?P<hour>\d{1,3})(?:(?P<colon>[:h.])(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)?"
    r" ?(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
# Spreadsheets and databases hold a date as the time at which it starts.
_MIDNIGHT = r"[T ]0?0:00(:00)?(\.0+)?(Z|[+-]\d\d:?\d\d)?$"
_NOT_A_TIME = "is not a time; write it like 13:05, 1:05 PM or 2025-04-03 13:05"


def to_date(value: DateLike, name: str = "--date") -> dt.date:
    """A date given as such, as 2025-04-03 or as 20250403."""
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    try:
        date = dt.date.fromisoformat(re.sub(r"[/.]", "-", str(value).strip()))
    except ValueError:
        date = dt.date.min
    if not 1900 <= date.year <= 9000:
        raise InputError(f"{name} is {value!r}; give a date as year-month-day, such as 2025-04-03")
    return date


def check_timezone(name: str, source: str) -> str:
    """The time zone's proper name; `source` says where it was given."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        close = nearest(name, sorted(available_timezones())) or "Europe/Berlin"
        if close.casefold() == name.casefold().replace(" ", "_"):
            return close
        raise InputError(f"{source} is {name!r}, which is no time zone; give one such as {close}") from None


def origin_s(date: dt.date, timezone: str) -> int:
    """Unix time of noon minus 12 hours, from which a service day's times count."""
    return int(dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone)).timestamp()) - DAY_S // 2


def midnight_s(date: dt.date, timezone: str) -> int:
    """When `date` starts, in seconds after its origin: 0 except on days when clocks change."""
    return int(dt.datetime.combine(date, dt.time(), ZoneInfo(timezone)).timestamp()) - origin_s(
        date, timezone
    )


def wall_to_unix(wall_s: np.ndarray, timezone: str) -> np.ndarray:
    """Wall-clock seconds since 1970 -> Unix time. A repeated time is the first; a skipped one moves on."""
    whole = np.floor(np.nan_to_num(wall_s))
    local = pd.DatetimeIndex(whole.astype("int64").astype("datetime64[s]")).tz_localize(
        ZoneInfo(timezone), ambiguous=np.ones(len(whole), bool), nonexistent="shift_forward"
    )
    return local.as_unit("s").asi8 + (wall_s - whole)


def unix_to_wall(unix_s: np.ndarray, timezone: str) -> np.ndarray:
    """Unix time -> wall-clock seconds since 1970."""
    whole = np.floor(np.nan_to_num(unix_s))
    utc = pd.DatetimeIndex(whole.astype("int64").astype("datetime64[s]"), tz="UTC")
    return utc.tz_convert(ZoneInfo(timezone)).tz_localize(None).as_unit("s").asi8 + (unix_s - whole)


def parse_times(
    text: pa.Array, date: dt.date, timezone: str, date_order: str | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Seconds after the origin of `date` (NaN for blanks and faults), and a mask for each kind of fault."""
    encoded = _tidy(text).dictionary_encode()
    parts = _parts(encoded.dictionary)
    clock_s = _clock_seconds(parts)
    days, is_open = _days(parts, date, date_order)
    wall_s = days * DAY_S + clock_s
    offset_s = (_number(parts["zone_hour"], 0) * 60 + _number(parts["zone_minute"], 0)) * 60
    offset_s[matches(parts["sign"], "-")] *= -1
    has_zone = matches(parts["utc"], ".") | matches(parts["sign"], ".")
    seconds = np.where(has_zone, wall_s - offset_s, wall_to_unix(wall_s, timezone)) - origin_s(date, timezone)
    # A time that has been a fraction of a day is some milliseconds off.
    seconds = np.where(abs(seconds - seconds.round()) < 0.1, seconds.round(), seconds)
    faults = {
        _NOT_A_TIME: np.isnan(seconds) & ~is_open & matches(encoded.dictionary, "."),
        "may have the day or the month first; state --date-order dmy or --date-order mdy": is_open,
    }
    codes = np.asarray(encoded.indices)
    return seconds[codes], {message: mask[codes] for message, mask in faults.items()}


def without_placeholder_days(text: pa.Array) -> pa.Array:
    """Times dated 1899 or 1900, as programs hold a time with no date, rewritten as clock times.

    Each program has its own day 0. A later day stands for hours past 24, as in a spreadsheet's 25:10.
    """
    if not (is_early := matches(text, r"^(1899|1900)[-/.]|[-/.](1899|1900)[ T,]")).any():
        return text
    parts = _parts(_tidy(text))
    a, b, c = (_number(parts[name]) for name in "abc")
    year, day_and_month = np.fmax(a, c), (b, np.fmin(a, c))
    # Days after 1899-12-31. The month is 12 or 1, so the other number is the day.
    day = np.where(year == 1899, np.fmax(*day_and_month) - 31, np.multiply(*day_and_month))
    clock_s = _clock_seconds(parts)
    is_early &= np.isfinite(clock_s) & (day >= -1) & (day <= 7)
    has_bare_times = (np.isnan(a) & np.isfinite(clock_s)).any()
    seconds = np.round(clock_s + DAY_S * (day - day[is_early].min(initial=0 if has_bare_times else 1)))
    clocks = [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds[is_early].astype(int).tolist()]
    return pc.replace_with_mask(text, pa.array(is_early), pa.array(clocks, pa.string()))


def is_dated(text: pa.Array) -> np.ndarray:
    """Which times name their day."""
    return matches(_parts(_tidy(text))["a"], ".")


def on_days(text: pa.Array, days: pa.Array) -> pa.Array:
    """Write its day before each bare clock time."""
    days = pc.replace_substring_regex(days, _MIDNIGHT, "")
    days = pc.replace_substring_regex(days, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    bare = ~is_dated(text) & matches(text, ".") & matches(days, ".")
    return pc.if_else(bare, pc.binary_join_element_wise(days, text, " "), text)


def date_order_shown(text: pa.Array) -> str | None:
    """The order of day and month, if some date leaves no doubt."""
    parts = _parts(pc.unique(_tidy(text)))
    local = matches(parts["a"], r"^\d\d?$")
    day_first = (local & ((_number(parts["a"]) > 12) | matches(parts["mark"], r"\."))).sum()
    month_first = (local & (_number(parts["b"]) > 12)).sum()
    return None if day_first == month_first == 0 else "dmy" if day_first > month_first else "mdy"


def _tidy(text: pa.Array) -> pa.Array:
    """Rewrite month names and compact ISO times into the forms that `_TIME` matches."""
    if not matches(text, r"[^\d:T +/.Z-]|\d{8}").any():
        return text
    text = pc.replace_substring_regex(text, "[\\s\u00a0\u202f]+", " ")
    text = pc.replace_substring_regex(text, r"^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?", r"\1-\2-\3 \4:\5:")
    text = pc.replace_substring_regex(text, r"(:\d\d):($|[Z+-])", r"\1\2")
    named = matches(text, f"(?i){_MONTH}")
    rewritten = pa.array([_numeric_date(value) for value in text.filter(named).to_pylist()], pa.string())
    return pc.replace_with_mask(text, pa.array(named), rewritten)


def _numeric_date(text: str) -> str:
    pattern = (
        rf"(?:[a-z]+,? )??(?:(\d\d?)\.?[ -]{_MONTH}|{_MONTH} (\d\d?)),?[ -](\d{{4}}|\d\d),?(?: at)?( .*)"
    )
    if not (found := re.fullmatch(pattern, text.lower())):
        return text
    month = _MONTHS.index(found[2] or found[3]) + 1
    return f"{('20' + found[5])[-4:]}-{month}-{found[1] or found[4]}{found[6]}"


def _parts(text: pa.Array) -> dict[str, pa.Array]:
    found = pc.extract_regex(text, _TIME)
    return {field.name: part.fill_null("") for field, part in zip(found.type, found.flatten(), strict=True)}


def _number(digits: pa.Array, blank: float = np.nan) -> np.ndarray:
    return np.array(pc.if_else(pc.equal(digits, ""), str(blank), digits).cast(pa.float64()))


def _clock_seconds(parts: dict[str, pa.Array]) -> np.ndarray:
    hour, minute, second = _number(parts["hour"]), _number(parts["minute"], 0), _number(parts["second"], 0)
    twelve_hour = matches(parts["half"], ".")
    # A bare 13 or 13.25 could as well be a count of hours or minutes.
    is_clock = twelve_hour | matches(parts["colon"], "[:hH]") | matches(parts["second"], ".")
    is_clock |= matches(parts["a"], ".") & matches(parts["minute"], ".")
    valid = is_clock & (minute < 60) & (second < 60) & ~(twelve_hour & (hour > 12))
    hour = np.where(twelve_hour, hour % 12 + 12 * matches(parts["half"], "[pP]"), hour)
    second += _number(parts["part"], 0) / 10.0 ** np.asarray(pc.utf8_length(parts["part"]))
    return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)


def _days(parts: dict[str, pa.Array], date: dt.date, order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970 (those of `date` where none is written), and where their order is open."""
    a, b, c = (_number(parts[name]) for name in "abc")
    year_first = matches(parts["a"], r"\d{3}")
    year = np.where(year_first, a, np.where(c < 100, c + 2000, c))
    month = np.where(year_first | (order != "mdy"), b, a)
    day = np.where(year_first, c, b if order == "mdy" else a)
    valid = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64").astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(float) for m in (months, months + 1))
    is_open = valid & ~year_first & (a != b) & (a <= 12) & (order is None)
    days = np.where(valid & ~is_open & (day <= following - first), first + day - 1, np.nan)
    return np.where(np.isnan(a), (date - EPOCH).days, days), is_open
