"""Any kind of table file or frame -> headers and columns of cells."""

import io
import os
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from isal import isal_zlib

from planner_io.errors import InputError
from planner_io.formats.archives import open_unpacked
from planner_io.formats.decoding import Decoder
from planner_io.formats.delimited import find_layout, split
from planner_io.formats.layers import read_layer, read_parquet
from planner_io.formats.named_frames import NamedFrame
from planner_io.formats.raw import RawTable, from_frame, unreadable
from planner_io.formats.workbooks import read_workbook
from planner_io.options import TableOptions
from planner_io.size_limits import TABLE_BYTES, TABLE_ROWS, check_table

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | NamedFrame

_GEO_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".fgb", ".kml")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_DAMAGE: tuple[Any, ...] = (
    OSError,
    EOFError,
    NotImplementedError,
    UnicodeError,
    zlib.error,
    isal_zlib.error,
    zipfile.BadZipFile,
)


def load(source: TableSource, what: str, wanted: Collection[str], options: TableOptions) -> RawTable:
    """Read `source` without its empty rows. `wanted` holds the keys of the headers that may occur."""
    if isinstance(source, NamedFrame):
        return _without_empty_rows(from_frame(source.frame, source.name))
    if isinstance(source, pd.DataFrame):
        return _without_empty_rows(from_frame(source, what))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{what} is a {type(source).__name__}; give a file's path or a DataFrame")
    path = Path(source).expanduser()
    try:
        if path.is_dir():
            raise InputError(f"the {what} file {path} is a folder; name a file in it")
        if not path.exists():
            raise InputError(f"the {what} file {path} does not exist; check the path")
        return _without_empty_rows(_from_file(path, wanted, options))
    except _DAMAGE as error:
        raise unreadable(path, error) from error
    except MemoryError:
        raise InputError(
            f"{path.name} does not fit in memory; keep only the rows and columns needed"
        ) from None


def _from_file(path: Path, wanted: Collection[str], options: TableOptions) -> RawTable:
    suffix = path.suffix.lower()
    if suffix in _GEO_SUFFIXES:
        return read_layer(path, wanted, options)
    if suffix == ".parquet":
        return read_parquet(path)
    data, lines = _read_within_limits(path)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix == ".ods":
        raise InputError(f"{path.name} is an .xls, .ods or locked workbook; save it as plain .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_workbook = "xl/workbook.xml" in archive.namelist() or suffix in _WORKBOOK_SUFFIXES
        return (
            read_workbook(data, path, wanted, options) if is_workbook else read_layer(path, wanted, options)
        )
    decoder = Decoder(options.encoding, [])
    data = decoder.to_utf8(data, path.name)
    layout = find_layout(data, path.name, wanted)
    check_table(path.name, lines - 1, len(layout.headers))
    texts = split(data, path.name, layout, range(len(layout.headers)))
    columns = [pd.Series(pd.arrays.ArrowStringArray(text)) for text in texts]
    rows = layout.header_row + 1 + np.arange(len(columns[0]))
    return RawTable(path.name, layout.headers, columns, rows, delimiter=layout.delimiter, notes=decoder.notes)


def _read_within_limits(path: Path) -> tuple[bytes, int]:
    """The file's unpacked bytes and the number of its lines, which are counted as they come."""
    data, lines = io.BytesIO(), 0
    with open_unpacked(path, TABLE_BYTES, path.name) as file:
        while block := file.read(1 << 22):
            data.write(block)
            lines += max(block.count(b"\n"), block.count(b"\r"))
            TABLE_ROWS.check(lines - 1, path.name)
    return data.getvalue(), lines


def _without_empty_rows(cells: RawTable) -> RawTable:
    empty = np.arange(len(cells.rows))
    if cells.geometry is not None:
        empty = empty[cells.geometry.isna().to_numpy()]
    for column in cells.columns:
        rest = column.iloc[empty]
        empty = empty[(rest.isna() | (rest.astype("string").str.strip() == "")).to_numpy(bool)]
        if not len(empty):
            break
    if not len(empty):
        return cells
    keep = np.delete(np.arange(len(cells.rows)), empty)
    return replace(
        cells,
        columns=[column.iloc[keep].reset_index(drop=True) for column in cells.columns],
        rows=cells.rows[keep],
        geometry=None if cells.geometry is None else cells.geometry.iloc[keep],
    )
