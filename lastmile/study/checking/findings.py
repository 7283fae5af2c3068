"""Faults as lines of text, each of which starts with the file that holds it."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from planner_io.geodesy import great_circle_m

Finding = tuple[Any, str]
"""A mask over the rows of a table, and what is wrong with those rows."""

ROUNDING = 2e-3
"""How far two figures may differ, since they are written with three decimals or more."""

CLOCK_S = 1.5
"""How far two times may differ, since they are written in whole seconds."""

# A fault names this many of its rows, and counts the others.
_SHOWN_OF_A_KIND = 3


def worded(file: str, noun: str, labels: Iterable[Any], findings: Iterable[Finding]) -> Iterator[str]:
    """A line for each finding, with its first few rows. `labels` name the rows, as in "tour 7"."""
    names = np.asarray(labels, object) if isinstance(labels, pd.Index) else np.array(list(labels), object)
    for mask, message in findings:
        if len(guilty := names[np.asarray(mask, bool)]):
            more = len(guilty) - _SHOWN_OF_A_KIND
            listed = ", ".join(map(str, guilty[:_SHOWN_OF_A_KIND]))
            if more > 0:
                listed += f" and {more:,} more"
            yield f"{file}, {noun} {listed}: {message}"


def differs(stated: Any, true: Any, slack: Any = ROUNDING) -> np.ndarray:
    """Whether the values differ, row by row and by position. A blank equals only a blank."""
    if all(isinstance(getattr(each, "dtype", None), pd.DatetimeTZDtype) for each in (stated, true)):
        return pd.DatetimeIndex(stated).as_unit("us").asi8 != pd.DatetimeIndex(true).as_unit("us").asi8
    stated = np.asarray(stated)
    true = np.asarray(true)
    if stated.dtype.kind in "fiu" and true.dtype.kind in "fiu":
        return ~np.isclose(stated, true, rtol=1e-9, atol=np.asarray(slack), equal_nan=True)
    return stated.astype(object) != true.astype(object)


def exceeds(amount: Any, limit: Any) -> np.ndarray:
    """Whether each amount is over its limit by more than sums of fractions can be off."""
    return np.asarray(amount) > np.asarray(limit) * (1 + 1e-6) + 1e-9


def apart_m(here: pd.DataFrame, there: pd.DataFrame) -> np.ndarray:
    """The straight line between the `lat` and `lon` of two tables, row by row."""
    return great_circle_m(
        *(table[axis].to_numpy(float) for table in (here, there) for axis in ("lat", "lon"))
    )


def unlike(
    file: str, noun: str, stated: pd.DataFrame, true: pd.DataFrame, source: str, slack: Any = ROUNDING
) -> Iterator[str]:
    """Where `stated` lacks the rows or values of `true`, which come from `source`. Rows match by index."""
    yield from worded(file, noun, true.index, [(~true.index.isin(stated.index), f"is missing; see {source}")])
    yield from worded(
        file, noun, stated.index, [(~stated.index.isin(true.index), f"has no place in {source}")]
    )
    shared = true.index[true.index.isin(stated.index)]
    stated = stated.loc[shared]
    true = true.loc[shared]
    for column in true:
        if (wrong := differs(stated[column], true[column], slack)).any():
            said, right = (_shown(table[column][wrong].iloc[0]) for table in (stated, true))
            message = f"{column} does not follow from {source} ({said}, not {right})"
            yield from worded(file, noun, shared, [(wrong, message)])


def misstated(key: str, stated: Any, true: Any) -> Iterator[str]:
    """Where the value of a key of summary.json is not `true`. It may hold further keys."""
    if isinstance(true, Mapping) and isinstance(stated, Mapping) and true:
        for name, value in true.items():
            inner = f"{key}.{name}".lstrip(".")
            if name in stated:
                yield from misstated(inner, stated[name], value)
            else:
                yield f"summary.json: {inner} is missing"
    elif not agrees(stated, true):
        yield f"summary.json: {key} is {_shown(stated)}, but should be {_shown(true)}"


def agrees(stated: Any, true: Any) -> bool:
    if is_number(stated) and is_number(true):
        return math.isclose(stated, true, rel_tol=1e-9, abs_tol=ROUNDING)
    return bool(stated == true)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    if is_number(value):
        return "blank" if math.isnan(value) else f"{value:.12g}"
    return repr(value) if isinstance(value, str) else reprlib.repr(np.asarray(value, object).tolist())
