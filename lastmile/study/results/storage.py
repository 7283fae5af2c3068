"""Writes and reads the files of a study, as its schema describes them."""

import csv
import json
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from lastmile.study.results.layers import WGS84, Layer, without_geometry
from lastmile.study.results.schema import Column, StoredTable
from planner_io.errors import InputError
from planner_io.wording import first_few
from planner_io.written import read_written, write_table

_DTYPES = {"text": "str", "whole": "int64", "number": "float64", "flag": "bool"}
_IN_JSON = {"text": (str,), "whole": (int,), "number": (int, float), "time": (str,), "flag": (bool,)}
# What the readers raise for a file that is damaged or holds something else.
_SPOILED = (OSError, ValueError, LookupError, TypeError, OverflowError, shapely.errors.ShapelyError)


def write(table: StoredTable, frame: pd.DataFrame, folder: Path) -> None:
    """Write a table into a folder. Columns that the schema does not know are written too."""
    if missing := [name for name in table.required if name not in frame]:
        raise InputError(f"cannot save {table.file}: its table has lost the column {', '.join(missing)}")
    if table.is_layer:
        (folder / table.file).write_text(Layer(frame).to_json(drop_id=True) + "\n", encoding="utf-8")
    else:
        write_table(without_geometry(frame), folder / table.file)


def read(table: StoredTable, folder: Path, timezone: str, within: str = "") -> pd.DataFrame:
    """Read a table from the subfolder `within`, such as "options/vans/", with its times in `timezone`.

    Raises:
        InputError: the file is missing or spoiled. Each line of the message starts with its name.
    """
    name = within + table.file
    path = folder / name
    if not path.is_file():
        raise InputError(f"{name} is missing")
    try:
        frame = _read_layer(table, path, timezone) if table.is_layer else _read_csv(table, path, timezone)
    except _SPOILED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error.__cause__ or error
        raise InputError(f"{name} cannot be read: {str(cause).splitlines()[0]}") from None
    if faults := _faults(table, frame, name):
        raise InputError("\n".join(faults))
    return frame


def read_summary(folder: Path) -> dict[str, Any]:
    """The contents of a folder's summary.json, whatever kind of result it holds."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError("summary.json is missing") from None
    except (OSError, ValueError) as error:
        raise InputError(f"summary.json cannot be read: {error}") from None
    if not isinstance(summary, dict):
        raise InputError("summary.json is not a study's summary")
    return summary


def _dtype(column: Column, timezone: str) -> str:
    if column.kind == "time":
        return f"datetime64[s, {timezone}]"
    if column.kind == "whole" and column.may_be_blank:
        return "Int64"
    return _DTYPES[column.kind]


def _expected(table: StoredTable, found: list[str]) -> dict[str, Column]:
    """The required columns, and those optional ones that the file has."""
    return {name: column for name, column in table.columns.items() if name in found or not column.is_optional}


def _read_csv(table: StoredTable, path: Path, timezone: str) -> pd.DataFrame:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header = next(csv.reader([file.readline()]), [])
    dtypes = {name: _dtype(column, timezone) for name, column in _expected(table, header).items()}
    return read_written(path, dtypes)


def _read_layer(table: StoredTable, path: Path, timezone: str) -> Layer:
    """It is read as plain JSON, since GDAL would take text that looks like a date for one."""
    features = json.loads(path.read_text(encoding="utf-8-sig"))["features"]
    rows = [feature["properties"] for feature in features]
    frame = pd.DataFrame(rows, columns=None if rows else table.required, dtype=object)
    for name, column in _expected(table, list(frame)).items():
        frame[name] = _typed(frame[name], column, timezone)
    shapes = shapely.from_geojson([json.dumps(feature["geometry"]) for feature in features] or None)
    geometry = geopandas.GeoSeries(shapes if features else [], crs=WGS84)
    if geometry.is_empty.any() or not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise ValueError("a feature's coordinates are no numbers")
    return Layer(frame, geometry=geometry)


def _typed(values: pd.Series, column: Column, timezone: str) -> pd.Series:
    for value in values:
        if type(value) not in _IN_JSON[column.kind] and not (column.may_be_blank and value is None):
            raise ValueError(f"a feature's {values.name} is {value!r}")
    if column.kind == "time":
        values = pd.to_datetime(values, format="ISO8601", utc=True)
    return values.astype(_dtype(column, timezone))


def _faults(table: StoredTable, frame: pd.DataFrame, name: str) -> list[str]:
    """A line for each column that lacks values, and one for a key that occurs twice."""
    findings = {}
    for column_name, column in _expected(table, list(frame)).items():
        values = frame[column_name]
        is_wrong = values.isna() & (not column.may_be_blank)
        if column.kind == "number":
            is_wrong |= np.isinf(values)
        findings[f"{column_name} has no value"] = is_wrong
    if table.key:
        findings[f"its {' and '.join(table.key)} is listed twice"] = frame.duplicated(list(table.key))
    noun = "feature" if table.is_layer else "row"
    # The first row of a CSV file is its header.
    numbers = frame.index + (1 if table.is_layer else 2)
    return [
        f"{name}, {noun} {first_few(numbers[rows], 3)}: {message}"
        for message, rows in findings.items()
        if rows.any()
    ]
