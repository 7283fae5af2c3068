"""What the rest of the study asks of a scenario: its files, its assumptions, and its keys in messages."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lastmile.study.scenario.factors import source_of
from lastmile.study.scenario.keys import resolve
from lastmile.study.scenario.schema import KEYS, Scenario

__all__ = ["KEYS", "assumptions", "full_key", "in_keys", "input_files", "load_scenario"]

_FLAG_KEYS = {
    "gtfs": "feeds",
    "horizon": "demand.horizon",
    "weight": "demand.weight",
    "column": "tables.columns",
    "gap": "routing.gap_pct",
    "walk-radius": "routing.walk_radius_m",
    "door-radius": "first_leg.radius_m",
    "ride-stop-time": "ride_share.stop_time",
    "max-ride-calls": "ride_share.max_calls",
    "ride-speed": "ride_share.speed_kmh",
    "ride-capacity": "ride_share.capacity",
    "shift-rides": "ride_share.shift_to_date",
}
"""The key for each command-line flag that has another name than its key."""

_TIME_ENDINGS = ("_time", "horizon", "slack", "max_tour", "max_wait", "shift", "_paid", "_after", "_dwell")
"""How the keys end that hold a length of time, for which a bare number counts minutes."""


def load_scenario(
    source: Scenario | str | os.PathLike[str], changes: Mapping[str, Any] | None = None
) -> Scenario:
    """A scenario, or the one in a file, after setting the dotted keys in `changes`."""
    if isinstance(source, Scenario):
        return source.replace(changes or {})
    return Scenario.load(source, changes)


def full_key(key: str) -> str:
    """The dotted key for itself or for its short name."""
    return resolve(key, KEYS)


def in_keys(message: str) -> str:
    """A message that names command-line flags, with the scenario's keys in their place."""

    def key_of(flag: re.Match[str]) -> str:
        named = [key for key in KEYS if key.rpartition(".")[2] == flag[1].replace("-", "_")]
        return _FLAG_KEYS.get(flag[1], named[0] if named else flag[0])

    message = re.sub(r"--column (\w+)=", r"tables.columns.\1 = ", message)
    return re.sub(r"(?<![\w/'\"-])--([a-z]+(?:-[a-z]+)*)", key_of, message)


def input_files(scenario: Scenario) -> list[Path]:
    """Each file or folder that the scenario names, once."""
    return [source for source in scenario.inputs() if isinstance(source, Path)]


def assumptions(scenario: Scenario) -> list[dict[str, Any]]:
    """The factors behind the comparison, each with the source that the scenario gives for it."""
    rows = []
    for key, field in KEYS.items():
        section, _, name = key.partition(".")
        if not field.title or not _applies(key, scenario):
            continue
        value = getattr(getattr(scenario, section), name)
        owner = Scenario.model_fields[section].title
        unit = (field.description or "").replace("¤", scenario.currency)
        if key.endswith(_TIME_ENDINGS) and not isinstance(value, str):
            unit = "min"
        rows.append(
            {
                "key": key,
                "label": f"{owner}: {field.title}" if owner else field.title,
                "value": "no limit" if value is None else value,
                "unit": "" if value is None else unit,
                "source": scenario.sources.get(key) or source_of(key, value),
            }
        )
    return rows


def _applies(key: str, scenario: Scenario) -> bool:
    section, _, name = key.partition(".")
    if name == "speed_kmh":
        return getattr(scenario, section).speed_kmh is not None
    if key in ("demand.pickup_share", "demand.bulky_share"):
        return not scenario.demand.parcels
    return bool(scenario.rides) or not key.startswith("ride_share.")
