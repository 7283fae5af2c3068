"""Output tables: safe to open in a spreadsheet, and read back exactly."""

import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from planner_io.cells.values import as_text, matches
from planner_io.errors import InputError

_TRIGGER = "[=+\\-@＝＋－＠]"
# Spreadsheets in many locales split a line at semicolons or tabs, so a cell can also start after those.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = rf"""(?=['"\s]*{_TRIGGER}|'*[\t\r])"""
_NEGATIVE_NUMBER = r"-[0-9]+(\.[0-9]+)?"


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    header = _quoted(_escape(pa.array([str(name) for name in frame.columns], pa.string())))
    columns = [_written(frame.iloc[:, i]) for i in range(frame.shape[1])]
    lines = pc.binary_join_element_wise(*columns, ",").to_pylist() if columns else []
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        file.writelines((line or '""') + "\n" for line in (",".join(header.to_pylist()), *lines))


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Write a result's summary.json."""
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def read_written(path: str | os.PathLike[str], dtypes: Mapping[str, str]) -> pd.DataFrame:
    """Read what `write_table` wrote. Columns that `dtypes` does not name come back as text."""
    try:
        layout = arrow_csv.ParseOptions(newlines_in_values=True)
        with arrow_csv.open_csv(path, parse_options=layout) as reader:
            as_typed = arrow_csv.ConvertOptions(column_types=dict.fromkeys(reader.schema.names, pa.string()))
        table = arrow_csv.read_csv(path, parse_options=layout, convert_options=as_typed)
        names = unescape(pa.array(table.column_names, pa.string())).to_pylist()
        if missing := [name for name in dtypes if name not in names]:
            raise ValueError(f"it has no column {', '.join(missing)}")
        columns = zip(names, table.columns, strict=True)
        return pd.DataFrame(
            {name: _typed(c.combine_chunks(), dtypes.get(name, "str")) for name, c in columns}
        )
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}; write it again by repeating the run") from error


def unescape(text: pa.Array) -> pa.Array:
    """Take away the apostrophes that `write_table` added."""
    added = re.compile(f"{_CELL_START}'{_FORMULA}")
    return _rewrite(text, r"(^|[;\t\r\n])'", lambda value: added.sub("", value))


def _escape(text: pa.Array) -> pa.Array:
    live, number = re.compile(_CELL_START + _FORMULA), re.compile(_NEGATIVE_NUMBER)

    def escape(value: str) -> str:
        return value if number.fullmatch(value) else live.sub("'", value)

    return _rewrite(text, rf"(^|[;\t\r\n])[^\pL\pN]*({_TRIGGER}|[\t\r])", escape)


def _rewrite(text: pa.Array, suspect: str, change: Callable[[str], str]) -> pa.Array:
    """Apply `change` to the few strings that match `suspect`."""
    mask = matches(text, suspect)
    if not mask.any():
        return text
    changed = pa.array([change(value) for value in text.filter(mask).to_pylist()], pa.string())
    return pc.replace_with_mask(text, pa.array(mask), changed)


def _quoted(text: pa.Array) -> pa.Array:
    return _rewrite(text, '[",\r\n]', lambda value: '"' + value.replace('"', '""') + '"')


def _written(column: pd.Series) -> pa.Array:
    if pd.api.types.is_float_dtype(column):
        return (
            pa.array(column.to_numpy(float, na_value=float("nan")), from_pandas=True)
            .cast(pa.string())
            .fill_null("")
        )
    text = as_text(column)
    return text if column.dtype.kind in "biuM" else _quoted(_escape(text))


def _typed(text: pa.Array, dtype: str) -> pd.Series:
    if dtype in ("str", "string", "object", "category"):
        return pd.Series(unescape(text).to_numpy(zero_copy_only=False), dtype=dtype)
    kind = pd.api.types.pandas_dtype(dtype)
    values = pc.if_else(pc.equal(text, ""), None, text)
    if isinstance(kind, pd.DatetimeTZDtype):
        return pd.to_datetime(values.to_pandas(), format="ISO8601", utc=True).astype(kind)
    if kind.kind == "M":
        return pd.to_datetime(values.to_pandas(), format="ISO8601").astype(kind)
    if kind.kind == "m":
        return pd.to_timedelta(values.to_pandas()).astype(kind)
    if kind.kind == "f":
        return values.cast(pa.float64()).to_pandas().astype(kind)
    exact = values.cast(pa.bool_() if kind.kind == "b" else pa.int64())
    if exact.null_count and not isinstance(kind, pd.api.extensions.ExtensionDtype):
        raise ValueError(f"a column of {dtype} has blanks")
    return exact.to_pandas(types_mapper=pd.ArrowDtype).astype(kind)
