"""A table as it came from its file or frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner_io.errors import InputError, Note
from planner_io.headers import key
from planner_io.options import TableOptions

UNCLOSED = "outlines do not end where they start, and were closed"


@dataclass(frozen=True)
class RawTable:
    """Headers and columns of cells, before any is given a meaning.

    Attributes:
        rows: the row numbers that a user sees.
        geometry: a GeoSeries, or None.
        delimiter: that of a text file, else "".
        uncomputed: a column's position -> the numbers of the rows in which a formula has no stored result.
    """

    name: str
    headers: list[str]
    columns: list[pd.Series]
    rows: np.ndarray
    geometry: Any = None
    delimiter: str = ""
    notes: list[Note] = field(default_factory=list)
    uncomputed: dict[int, list[int]] = field(default_factory=dict)


def from_frame(frame: pd.DataFrame, name: str) -> RawTable:
    """A frame's columns, its named index levels and its active geometry."""
    shape_column = getattr(frame, "active_geometry_name", None)
    geometry = frame.geometry.reset_index(drop=True) if shape_column else None
    named = [(header, frame.iloc[:, i]) for i, header in enumerate(frame.columns) if header != shape_column]
    for level, header in enumerate(frame.index.names):
        if header is not None and header not in frame.columns:
            named.append((header, frame.index.get_level_values(level).to_series()))
    headers = [str(header).strip() for header, _ in named]
    columns = [column.reset_index(drop=True) for _, column in named]
    return RawTable(name, headers, columns, np.arange(1, len(frame) + 1), geometry)


def unreadable(path: Path, error: Exception) -> InputError:
    """The error for a file that its parser gave up on."""
    return InputError(f"cannot read {path}: {error}; if it is damaged or cut off, save or copy it again")


def stated_sheet(path: Path, names: Sequence[str], options: TableOptions) -> str | None:
    """The sheet or layer that `--sheet` chooses, if there is a choice."""
    # The option may be meant for another file of the same command, so one sheet is always taken.
    if not options.sheet or len(names) < 2:
        return None
    for name in names:
        if key(name) == key(options.sheet):
            return name
    raise InputError(f"{path.name} has no {options.sheet!r}; give --sheet one of {', '.join(names)}")
