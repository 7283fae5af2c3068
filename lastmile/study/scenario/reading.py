"""Reading a scenario file, with errors that name the key."""

import datetime as dt
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from lastmile.study.scenario.factors import source_of
from lastmile.study.scenario.migration import migrated
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.values import Keys
from planner_io.arguments import plain
from planner_io.errors import InputError
from planner_io.headers import nearest

ALIASES = {
    "capacity": "routing.vehicle_capacity",
    "depots": "depots.count",
    "demand": "demand.count",
    "van_km_price": "objective.van_km_price",
    "co2_price": "objective.co2_price_per_tonne",
}
_OPEN_TABLES = ("tables.columns.", "sources.")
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


def _fields(model: type[Keys], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Keys):
            yield from _fields(field.annotation, f"{name}.")
        else:
            yield prefix + name, field


KEYS = dict(_fields(Scenario))
_SECTIONS = sorted({key.partition(".")[0] for key in KEYS if "." in key})


def load_scenario(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario in a file, after setting the dotted keys in `changes`."""
    given = _read_toml(Path(path))
    for key, value in (changes or {}).items():
        section, _, name = full_key(key).partition(".")
        *parents, last = [section, *filter(None, name.split(".", section == "tables"))]
        table = given
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{path}: {parent} is {table!r}; write it as a section, [{parent}]")
        table[last] = as_in_toml(value)
    return parse_scenario(given, Path(path).parent, str(path))


def parse_scenario(given: dict[str, Any], folder: Path, name: str) -> Scenario:
    """Check the keys of the scenario called `name`, whose paths count from `folder`."""
    keys = migrated(given, name)
    try:
        scenario = Scenario.model_validate(keys, context={"folder": folder})
    except ValidationError as error:
        lines = dict.fromkeys(f"{name}: {_explain(fault)}" for fault in error.errors())
        raise InputError("\n".join(lines)) from None
    for section in _SECTIONS:  # a vehicle's defaults are filled in before validation, and so look stated
        stated = keys.get(section, {})
        getattr(scenario, section).model_fields_set.intersection_update(stated)
    factors = [key for key, field in KEYS.items() if field.title]
    for key in scenario.sources:
        if key not in factors:
            raise InputError(f"{name}: sources names {key}, which is no assumption{_hint(key, factors)}")
    return scenario


def as_in_toml(value: Any) -> Any:
    """A script's value as a file would state it: NumPy's values as plain ones, a timedelta as text."""
    value = plain(value)
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: as_in_toml(item) for key, item in value.items()}
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return as_in_toml(value.to_dict("records"))
    if isinstance(value, Collection) and not isinstance(value, str | bytes):
        return [as_in_toml(item) for item in value]
    return value


def full_key(key: str) -> str:
    """The dotted key for itself or for its short name."""
    key = ALIASES.get(key, key)
    if key not in KEYS and not key.startswith(_OPEN_TABLES):
        raise InputError(f"{key} is not a key of a scenario{_hint(key, [*KEYS, *ALIASES])}")
    return key


def in_keys(message: str) -> str:
    """A message that names command-line flags, with the scenario's keys in their place."""

    def key_of(flag: re.Match[str]) -> str:
        named = [key for key in KEYS if key.rpartition(".")[2] == flag[1].replace("-", "_")]
        return _FLAG_KEYS.get(flag[1], named[0] if named else flag[0])

    message = re.sub(r"--column (\w+)=", r"tables.columns.\1 = ", message)
    return re.sub(r"(?<![\w/'\"-])--([a-z]+(?:-[a-z]+)*)", key_of, message)


def input_files(scenario: Scenario) -> list[Path]:
    """Each file or folder that the scenario names, once."""

    def paths(value: Any) -> Iterator[Path]:
        if isinstance(value, Path):
            yield value
        elif isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from paths(item)

    return list(dict.fromkeys(paths(scenario.model_dump())))


def assumptions(scenario: Scenario) -> list[dict[str, Any]]:
    """The factors behind the comparison, each with the source that the scenario gives for it."""
    found = []
    for key, field in KEYS.items():
        section, _, name = key.partition(".")
        if not field.title or (section == "ride_share" and not scenario.rides):
            continue
        value = getattr(getattr(scenario, section), name)
        owner = Scenario.model_fields[section].title
        unit = (field.description or "").replace("¤", scenario.currency)
        if key.endswith(("_time", "horizon", "slack", "max_tour", "max_wait")) and not isinstance(value, str):
            unit = "min"
        found.append(
            {
                "key": key,
                "label": f"{owner}: {field.title}" if owner else field.title,
                "value": "no limit" if value is None else value,
                "unit": "" if value is None else unit,
                "source": scenario.sources.get(key) or source_of(key, value),
            }
        )
    return found


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; lastmile init writes a scenario") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save the scenario as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}; put text and times in quotes, and write paths with /"
        ) from None


def _explain(fault: Any) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    match fault["type"]:
        case "extra_forbidden":
            return f"{key} is not a key{_hint(key, [*KEYS, *_SECTIONS])}"
        case "missing":
            return (
                f"the section [{key}] is missing; add it" if key in _SECTIONS else f"{key} is missing; add it"
            )
        case "value_error":
            return f"{key} {str(fault['ctx']['error']).strip()}".strip()
        case "model_type":
            return f"{key} is {fault['input']!r}; write it as a section, [{key}]"
    return f"{key} is {fault['input']!r}; {re.sub('^(Input|Value|List)', 'it', fault['msg'])}"


def _hint(key: str, known: list[str]) -> str:
    """Looks in the key's own section first, and then for the same name in another."""
    section, _, name = key.rpartition(".")
    beside = [other.rpartition(".")[2] for other in known if other.rpartition(".")[0] == section]
    elsewhere = [other for other in known if other.rpartition(".")[2] == name]
    within = [other for other in beside if other.endswith(name)]
    within = within or [other for other in beside if name in other or other in name]
    if within or not elsewhere:
        close = nearest(name, within or beside) or next(iter(within), None)
        elsewhere = [f"{section}.{close}".lstrip(".")] if close else [nearest(key, known) or ""]
    return (
        f"; the nearest is {elsewhere[0]}" if elsewhere[0] else "; lastmile init writes a file with every key"
    )
