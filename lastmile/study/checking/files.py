"""A study's files as the audit reads them: plain tables by their keys, and the recorded scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.checking.findings import is_number
from lastmile.study.results import schema, storage
from lastmile.study.results.layers import without_geometry
from planner_io.durations import to_seconds
from planner_io.errors import InputError

Tables = dict[str, pd.DataFrame]
"""By the stem of their file. Times are seconds since 1970, and a layer of points has `lat` and `lon`."""

_EPOCH = pd.Timestamp(0, tz="UTC")
_SHAPES = {schema.TOURS.file: "line", schema.ZONES.file: "area"}


@dataclass(frozen=True)
class StoredScenario:
    """The scenario that summary.json records, by dotted key. Its input files need not exist any more."""

    keys: Any

    def value(self, key: str) -> Any:
        found = self.keys
        for part in key.split("."):
            if not isinstance(found, dict) or part not in found:
                raise InputError(f"summary.json: scenario.{key} is missing")
            found = found[part]
        return found

    def get(self, key: str) -> Any:
        """The value of a key that older releases did not have, or None if it is not there."""
        try:
            return self.value(key)
        except InputError:
            return None

    def number(self, key: str) -> float:
        if not is_number(value := self.value(key)) or not 0 <= value < np.inf:
            raise InputError(f"summary.json: scenario.{key} is {value!r}, which is no amount")
        return float(value)

    def limit(self, key: str) -> float:
        """The value of a limit, which is infinite if the scenario sets none."""
        return np.inf if self.value(key) is None else self.number(key)

    def seconds(self, key: str) -> float:
        return to_seconds(self.value(key), f"summary.json: scenario.{key}")

    @property
    def has_roads(self) -> bool:
        return bool(self.value("roads") or self.value("place"))


def read_tables(folder: Path, stored: Iterable[schema.StoredTable], within: str = "") -> Tables:
    """Read some files of a folder. The error has a line for each that is missing or spoiled."""
    tables = {}
    faults = []
    for table in stored:
        try:
            tables[table.name] = _plain(table, storage.read(table, folder, "UTC", within), within)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return tables


def in_seconds(times: pd.Series) -> pd.Series:
    return (times - _EPOCH).dt.total_seconds()


def _plain(table: schema.StoredTable, frame: pd.DataFrame, within: str) -> pd.DataFrame:
    """Times become seconds and blanks NaN, so that all sums are plain arithmetic."""
    plain = without_geometry(frame)
    plain = plain.astype({name: float for name in plain if plain[name].dtype == "Int64"})
    plain = plain.assign(**{name: in_seconds(plain[name]) for name in plain.select_dtypes("datetimetz")})
    if table.file in _SHAPES:
        plain[_SHAPES[table.file]] = pd.Series(frame.geometry.to_numpy(), dtype=object)
    elif table.is_layer:
        if (frame.geom_type != "Point").any():
            raise InputError(f"{within}{table.file} cannot be read: a feature is no point")
        plain = plain.assign(lat=frame.geometry.y, lon=frame.geometry.x)
    return plain.set_index(list(table.key)) if table.key else plain
