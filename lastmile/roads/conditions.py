"""OpenStreetMap's conditional tags, such as `no @ (weight>7.5)`, and the measures that they name."""

import re
from collections.abc import Mapping
from functools import lru_cache

_UNITS = {"": 1.0, "t": 1.0, "m": 1.0, "cm": 0.01, "kg": 0.001, "st": 0.907185, "lbs": 0.000453592}
# A rule that lets traffic in counts if it holds at some minute of these hours, to which a carrier can keep.
_DELIVERY_MINUTES = frozenset(range(6 * 60, 20 * 60))
# A rule that keeps traffic out counts if it holds at every minute of these, so that no carrier can avoid it.
_WORKING_MINUTES = frozenset(range(9 * 60, 17 * 60))
_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_WEEKDAYS = 5
_DAY = "|".join(_DAYS)
_HOURS = r"(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)"


@lru_cache(maxsize=4096)
def measure(text: str) -> float:
    """Metres or tonnes in `3.5`, `3,5 t`, `7500 kg` or `12'6"`; inf for `none` and all else."""
    if feet := re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:'|ft) ?(?:(\d+) ?(?:\"|in|''))?", text):
        return float(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]*)", text.replace(",", ".").lower())
    return float(found[1]) * _UNITS[found[2]] if found and found[2] in _UNITS else float("inf")


@lru_cache(maxsize=4096)
def rules(text: str) -> list[tuple[str, str]]:
    """The value and the condition of each rule of a conditional tag. A later rule beats an earlier one."""
    found = re.findall(r"([^@]+)@\s*(?:\(([^)]*)\)|([^;]*))", text.lower())
    return [(value.strip("; "), (bracketed or bare).strip()) for value, bracketed, bare in found]


def holds(condition: str, size: Mapping[str, float], *, admits: bool) -> bool:
    """Whether a condition applies to a delivery on a weekday, by a vehicle of this `Profile.size`.

    `admits` tells whether its rule lets the vehicle in. A condition that is not understood, such as a season
    or the weather, does not apply.
    """
    return all(_part_holds(part.strip(" ()"), size, admits) for part in condition.split(" and "))


def _part_holds(part: str, size: Mapping[str, float], admits: bool) -> bool:
    if re.search("delivery|destination", part):
        return admits
    if compared := re.fullmatch(r"(?:max)?([a-z]+) ?([<>])(=?) ?(.+)", part):
        own = size.get(f"max{compared[1]}")
        limit = measure(compared[4])
        if own is None or limit == float("inf"):
            return False
        if own == limit:
            return bool(compared[3])
        return own > limit if compared[2] == ">" else own < limit
    week = _weekday_minutes(part)
    if admits:
        return any(minutes & _DELIVERY_MINUTES for minutes in week)
    return all(minutes >= _WORKING_MINUTES for minutes in week)


def _weekday_minutes(hours: str) -> list[set[int]]:
    """For Monday to Friday, the minutes within hours such as `mo-fr 06:00-11:00,19:00-21:00; sa`."""
    week: list[set[int]] = [set() for _ in range(_WEEKDAYS)]
    for period in re.split(rf";|(?<=\d), ?(?={_DAY})", hours.replace("24/7", "00:00-24:00")):
        days = _days(period)
        spans = re.findall(_HOURS, period)
        is_understood = not re.sub(rf"{_HOURS}|{_DAY}|ph|[-, ]", "", period)
        if not is_understood or not (days or spans):
            continue
        for span in spans or [(0, 0, 24, 0)]:
            start = 60 * int(span[0]) + int(span[1])
            end = 60 * int(span[2]) + int(span[3])
            minutes = {minute % 1440 for minute in range(start, end if end > start else end + 1440)}
            for day in range(_WEEKDAYS):
                if day in days or not (days or "ph" in period):
                    week[day] |= minutes
    return week


def _days(period: str) -> set[int]:
    """The days that a period names, from 0 for Monday."""
    days: set[int] = set()
    for first, last in re.findall(rf"({_DAY})(?: ?- ?({_DAY}))?", period):
        start = _DAYS.index(first)
        length = (_DAYS.index(last or first) - start) % 7 + 1
        days |= {(start + step) % 7 for step in range(length)}
    return days
