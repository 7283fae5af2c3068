"""The inputs that a script gives as objects in place of files: their copies, names and fingerprints."""

import dataclasses
import datetime as dt
import hashlib
import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel

from gtfs_import import Timetable
from lastmile.delays.model import DelayModel
from lastmile.roads import RoadNetwork, read_roads
from planner_io.arguments import plain
from planner_io.coordinates import WGS84
from planner_io.errors import InputError
from planner_io.formats.named_frames import NamedFrame

InMemory: TypeAlias = NamedFrame | Timetable | RoadNetwork | DelayModel
Source: TypeAlias = Path | InMemory

_FINGERPRINTS: WeakKeyDictionary[InMemory, str] = WeakKeyDictionary()
"""A sweep asks for the fingerprint of the same input once for each of its scenarios."""


def captured(value: Any, key: str) -> Any:
    """A script's value for the dotted `key`, as the scenario keeps it.

    Plain values become what a file would state. Tables are copied, so that later changes to the script's own
    do not reach the scenario. A section of another scenario stands for the keys that were stated in it.
    """
    value = plain(value)
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.DataFrame):
        return NamedFrame(key, value.copy())
    if isinstance(value, shapely.Geometry) or (isinstance(value, pd.Series) and hasattr(value, "geom_type")):
        return NamedFrame(key, _shapes_table(value))
    if isinstance(value, Timetable | DelayModel):
        return _with_own_tables(value)
    if isinstance(value, nx.Graph):
        return _as_network(value) if key == "roads" else value
    if isinstance(value, BaseModel):
        value = {name: item for name, item in value if name in value.model_fields_set}
    if isinstance(value, Mapping):
        return {name: captured(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, Collection) and not isinstance(value, str | bytes):
        if len(value) == 1:
            return [captured(item, key) for item in value]
        return [captured(item, f"{key}[{position}]") for position, item in enumerate(value)]
    return value


def _shapes_table(shapes: Any) -> pd.DataFrame:
    """A GeoSeries, or one shapely geometry in degrees, as a table."""
    import geopandas

    if isinstance(shapes, shapely.Geometry):
        return geopandas.GeoDataFrame(geometry=[shapes], crs=WGS84)
    return geopandas.GeoDataFrame(geometry=shapes.copy().rename("geometry"))


def _with_own_tables(value: Timetable | DelayModel) -> Timetable | DelayModel:
    # A shallow copy is enough, since pandas copies a table's data when either side writes to it.
    tables: dict[str, Any] = {
        name: table.copy(deep=False) for name, table in vars(value).items() if isinstance(table, pd.DataFrame)
    }
    return dataclasses.replace(value, **tables)


def _as_network(graph: nx.Graph) -> RoadNetwork:
    try:
        return read_roads(graph)
    except InputError as error:
        raise InputError(f"roads: {error}") from error


def source_name(source: Source) -> str:
    """What a message calls an input: the name of its file, or else the key under which it was given."""
    if isinstance(source, Timetable):
        return f"the timetable of {source.date}"
    if isinstance(source, DelayModel):
        return "the delay model"
    if isinstance(source, RoadNetwork):
        return source.source.name
    return source.name


def json_form(source: InMemory) -> dict[str, str]:
    """What a summary records of an input in memory: a few words on it, and its fingerprint."""
    return {"in_memory": repr(source).strip("<>"), "sha256": fingerprint(source)}


def fingerprint(source: InMemory) -> str:
    """A SHA-256 digest that is the same for the same contents, in any process."""
    if source not in _FINGERPRINTS:
        contents: Any = source
        if isinstance(source, NamedFrame):
            contents = source.frame
        elif isinstance(source, RoadNetwork):
            # Its buildings are read from its file when they are needed.
            path = source.source.path
            file_digest = hashlib.sha256(path.read_bytes()).hexdigest() if path and path.is_file() else None
            contents = (source.source.street_map, file_digest)
        digest = hashlib.sha256()
        for chunk in _as_bytes(contents):
            digest.update(len(chunk).to_bytes(8))
            digest.update(chunk)
        _FINGERPRINTS[source] = digest.hexdigest()
    return _FINGERPRINTS[source]


def _as_bytes(value: Any) -> Iterator[bytes]:
    if isinstance(value, pd.DataFrame):
        for name in (*value.index.names, *value.columns):
            yield repr(name).encode()
        for level in range(value.index.nlevels):
            yield from _column_bytes(value.index.get_level_values(level).to_series())
        for _, column in value.items():
            yield from _column_bytes(column)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _as_bytes(getattr(value, field.name))
    elif isinstance(value, Mapping):
        for name in sorted(value, key=str):
            yield str(name).encode()
            yield from _as_bytes(value[name])
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _as_bytes(item)
    else:
        yield repr(value).encode()


def _column_bytes(column: pd.Series) -> Iterator[bytes]:
    yield str(column.dtype).encode()
    if column.dtype.name == "geometry":
        yield str(column.array.crs).encode()
    if column.dtype.name in ("geometry", "object"):
        column = pd.Series([_cell_text(cell) for cell in column], dtype=object)
    yield pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes()


def _cell_text(cell: Any) -> str:
    # The repr of a geometry is rounded and cut short.
    return cell.wkb_hex if isinstance(cell, shapely.Geometry) else repr(cell)
