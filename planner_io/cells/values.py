"""Cells -> text and numbers."""

import datetime as dt
from collections.abc import Iterable
from fractions import Fraction
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_GAPS = "[ '’\u00a0\u202f\u2009]"
_FEW_VALUES, _LARGEST_DENOMINATOR = 100, 60
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def as_text(column: pd.Series) -> pa.Array:
    """Cells as a user would type them; "" for blanks."""
    if isinstance(column.dtype, pd.StringDtype) or pd.api.types.is_integer_dtype(column):
        text = pa.array(column, from_pandas=True).cast(pa.string())
    elif column.dtype == object:
        text = pa.array([_cell_text(cell) for cell in column], pa.string())
    else:
        codes, distinct = pd.factorize(column)
        cells = (
            _moments_text(distinct) if isinstance(distinct, pd.DatetimeIndex) else map(_cell_text, distinct)
        )
        text = pa.array([*cells, ""], pa.string()).take(codes % (len(distinct) + 1))
    return (text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text).fill_null("")


def _moments_text(moments: pd.DatetimeIndex) -> Iterable[str]:
    """`isoformat` for many at once: whole seconds differ only in the 19 characters before their offset."""
    clock = moments.tz_localize(None)
    if not len(clock) or (clock != clock.floor("s")).any() or clock.min().year < 1000:
        return map(_cell_text, moments)
    offsets = clock.asi8 - moments.asi8
    _, first, kind = np.unique(offsets, return_index=True, return_inverse=True)
    endings = np.array([moments[row].isoformat()[19:] for row in first])
    return np.char.add(np.datetime_as_string(clock.to_numpy(), "s"), endings[kind]).tolist()


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(cell, bytes):
        return cell.hex() if cell[:1] in (b"\0", b"\1") else cell.decode(errors="replace")
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    if isinstance(cell, list | tuple | np.ndarray):
        return ",".join(map(_cell_text, cell))
    return str(cell)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Which strings hold the regular expression."""
    return np.asarray(pc.match_substring_regex(text, pattern))


def stored_numbers(column: pd.Series) -> np.ndarray:
    """The cells that are numbers already, and NaN for the others."""
    if str(column.dtype).lower() in ("float32", "float[pyarrow]"):
        # By way of its shortest digits, so that a tenth is 0.1 and not 0.10000000149.
        return column.to_numpy(np.float32, na_value=np.nan).astype(str).astype(float)
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan, copy=True)
    if column.dtype != object:
        return np.full(len(column), np.nan)
    return np.array([cell if isinstance(cell, Real) else np.nan for cell in column], float)


def exact_fractions(values: np.ndarray) -> np.ndarray:
    """0.166667 as a sixth, and so on, so that six parcels of that size fit where there is room for one.

    A column of many different values holds measurements, and stays as it is.
    """
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    if len(distinct) > _FEW_VALUES:
        return values
    for row, value in enumerate(distinct):
        if 0.01 < value < 10:
            fraction = float(Fraction(value).limit_denominator(_LARGEST_DENOMINATOR))
            if abs(fraction - value) < 5e-7 and round(fraction, 6) != fraction:
                distinct[row] = fraction
    return distinct[codes]


def parse_numbers(text: pa.Array, decimal: str) -> np.ndarray:
    """Numbers written with the `decimal` mark and any grouping of thousands; NaN for anything else."""
    if decimal == ".":
        try:
            return np.array(text.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    text = pc.replace_substring(text, "−", "-")
    group = rf"(\{',' if decimal == '.' else '.'}|{_GAPS})"
    grouped = matches(text, rf"^[+-]?[1-9]\d{{0,2}}({group}\d\d\d?)*{group}\d{{3}}(\{decimal}\d*)?$")
    text = pc.if_else(grouped, pc.replace_substring_regex(text, group, ""), text)
    if decimal == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    readable = matches(text, f"{_PLAIN}|^[+-]?(?i:inf|infinity)$")
    return np.array(pc.if_else(readable, text, "nan").cast(pa.float64()))


def decimal_mark(columns: Iterable[pa.Array]) -> str | None:
    """The mark under which more of the values are numbers, or None if both do equally well."""
    lead = 0
    for text in columns:
        marked = text.filter(matches(text, "[.,]"))[:2000]
        lead += int(np.isnan(parse_numbers(marked, ",")).sum() - np.isnan(parse_numbers(marked, ".")).sum())
    return None if lead == 0 else "." if lead > 0 else ","
