"""Dotted keys such as vans.capacity: listing them, setting them, and explaining what is wrong with one."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from lastmile.study.scenario.in_memory import captured
from lastmile.study.scenario.values import Keys, shown
from planner_io.errors import InputError
from planner_io.headers import nearest

ALIASES = {
    "capacity": "routing.vehicle_capacity",
    "depots": "depots.count",
    "demand": "demand.count",
    "van_km_price": "objective.van_km_price",
    "co2_price": "objective.co2_price_per_tonne",
}
"""Short names for the keys that are most often changed or swept."""

_OPEN_TABLES = ("tables.columns", "goods.vehicles", "sources")
"""The keys that hold a table in which the user chooses the names."""

_MOST_FAULTS = 5
"""An error lists no more faults than this."""


def dotted_keys(model: type[Keys]) -> dict[str, FieldInfo]:
    """Each key of a model and of its sections, by its dotted name."""
    keys: dict[str, FieldInfo] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Keys):
            keys |= {f"{name}.{key}": inner for key, inner in dotted_keys(field.annotation).items()}
        else:
            keys[name] = field
    return keys


def sections_of(known: Collection[str]) -> list[str]:
    """The names of the sections that some dotted keys lie in."""
    return sorted({key.partition(".")[0] for key in known if "." in key})


def resolve(key: str, known: Collection[str]) -> str:
    """The dotted key for itself or for its short name."""
    key = ALIASES.get(key, key)
    if key not in known and not _open_table(key):
        raise InputError(f"{key} is not a key of a scenario{hint(key, [*known, *ALIASES])}")
    return key


def _open_table(key: str) -> str | None:
    return next((table for table in _OPEN_TABLES if key.startswith(f"{table}.")), None)


def set_keys(stated: dict[str, Any], changes: Mapping[str, Any], known: Collection[str]) -> None:
    """Write `changes` into the nested keys `stated`. A dict for a section sets each of the keys in it."""
    for given_key, value in changes.items():
        if given_key in sections_of(known) and isinstance(value, Mapping | Keys):
            section = value.stated() if isinstance(value, Keys) else value
            set_keys(stated, {f"{given_key}.{name}": item for name, item in section.items()}, known)
            continue
        key = resolve(str(given_key), known)
        if open_table := _open_table(key):
            parents = open_table.split(".")
            name = key.removeprefix(f"{open_table}.")
        else:
            *parents, name = key.split(".")
        table = stated
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{parent} is {shown(table)}; write it as a section, [{parent}]")
        table[name] = captured(value, key)


def explain(error: ValidationError, stated: dict[str, Any], known: Collection[str]) -> list[str]:
    """A line for each of the first few faults, which names its key and says what to do."""
    faults = [fault for fault in error.errors() if not _is_inherited(fault, stated)] or error.errors()
    lines = list(dict.fromkeys(_explained(fault, known) for fault in faults))
    if len(lines) > _MOST_FAULTS:
        return [*lines[:_MOST_FAULTS], f"and {len(lines) - _MOST_FAULTS:,} more faults"]
    return lines


def _is_inherited(fault: Any, stated: dict[str, Any]) -> bool:
    """Whether the fault lies in a default that follows another key, where the user will mend it."""
    if len(fault["loc"]) < 2 or not isinstance(fault["loc"][1], str) or fault["type"] == "missing":
        return False
    section = stated.get(fault["loc"][0], {})
    return isinstance(section, dict) and fault["loc"][1] not in section


def _explained(fault: Any, known: Collection[str]) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    match fault["type"]:
        case "extra_forbidden":
            return f"{key} is not a key{hint(key, [*known, *sections_of(known)])}"
        case "missing" if key in sections_of(known):
            return f"the section [{key}] is missing; add it"
        case "missing":
            return f"{key} is missing; add it"
        case "value_error":
            return f"{key} {str(fault['ctx']['error']).strip()}".strip()
        case "model_type":
            return f"{key} is {shown(fault['input'])}; write it as a section, [{key}], or in Python as a dict"
    return f"{key} is {shown(fault['input'])}; {re.sub('^(Input|Value|List)', 'it', fault['msg'])}"


def hint(key: str, known: list[str]) -> str:
    """The end of a message on an unknown key, which names the nearest known one."""
    if close := _nearest_key(key, known):
        return f"; the nearest is {close}"
    return "; lastmile init writes a file with every key"


def _nearest_key(key: str, known: list[str]) -> str | None:
    """A part of a name in the same section is likelier than the same name elsewhere, and that than a typo."""
    section, _, name = key.rpartition(".")
    beside = {other.rpartition(".")[2]: other for other in known if other.rpartition(".")[0] == section}
    partly = [other for other in beside if other.endswith(name)]
    partly = partly or [other for other in beside if name in other or other in name]
    if partly:
        return beside[nearest(name, partly) or partly[0]]
    if elsewhere := [other for other in known if other.rpartition(".")[2] == name]:
        return elsewhere[0]
    if close := nearest(name, beside):
        return beside[close]
    return nearest(key, known)
