"""A scenario's TOML file, and the tables that are written beside it."""

import io
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from pyarrow import ArrowException

from gtfs_import import Timetable
from lastmile.delays.model import DelayModel
from lastmile.roads import RoadNetwork
from lastmile.study.scenario.in_memory import fingerprint
from lastmile.study.scenario.values import shown
from planner_io.cells.values import as_text
from planner_io.errors import InputError
from planner_io.folders import write_whole
from planner_io.formats.named_frames import NamedFrame
from planner_io.formats.raw import from_frame

_IN_PLACE_OF = {
    Timetable: "the path of its GTFS feed",
    RoadNetwork: "the path of a street file, such as osmnx.save_graphml writes, or with the key place",
    DelayModel: "the path of the observed times that it was learnt from",
}
"""The objects that have no file of their own kind, and what to give in their place."""


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a scenario file, as yet unchecked."""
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


def write_toml(stated: dict[str, Any], path: Path) -> None:
    """Write checked keys to `path`, and each table in memory beside it as Parquet.

    A table's file is named by its fingerprint, so it replaces no other. The scenario is written last, so a
    failure leaves an earlier one at `path` whole.
    """
    contents: dict[Path, bytes] = {}

    def in_toml(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: in_toml(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, list):
            return [in_toml(item, key) for item in value]
        if isinstance(value, NamedFrame):
            beside = path.with_name(f"{path.stem}.{key}.{fingerprint(value)[:8]}.parquet")
            contents[beside] = _as_parquet(value)
            return beside.name
        if isinstance(value, RoadNetwork) and value.source.path and value.source.path.exists():
            value = value.source.path
        if isinstance(value, Path):
            return _from_folder(value, path.parent)
        if value is None:
            return ""
        if isinstance(value, str | int | float):
            return value
        remedy = _IN_PLACE_OF.get(type(value), "text or a number")
        raise InputError(f"cannot save {key}, which holds {shown(value)}; first replace it with {remedy}")

    text = tomli_w.dumps(in_toml(stated, ""))
    contents[path] = text.encode()
    for target, data in contents.items():
        write_whole(target, data)


def _from_folder(source: Path, folder: Path) -> str:
    """A path within the folder is written from there, so that the folder can be moved."""
    source = source.parent.resolve() / source.name
    folder = folder.resolve()
    return (source.relative_to(folder) if source.is_relative_to(folder) else source).as_posix()


def _as_parquet(table: NamedFrame) -> bytes:
    """The cells that a reader would take from the frame. A column of mixed kinds is written as text."""
    cells = from_frame(table.frame, table.name)
    if len(set(cells.headers)) < len(cells.headers):
        raise InputError(f"cannot save {table.name}, in which two columns have one name; rename one")
    columns = {
        header: as_text(column).to_pandas() if column.dtype == object else column
        for header, column in zip(cells.headers, cells.columns, strict=True)
    }
    frame = pd.DataFrame(columns)
    if cells.geometry is not None:
        import geopandas

        shapes = cells.geometry.name
        frame = geopandas.GeoDataFrame(frame.assign(**{shapes: cells.geometry}), geometry=shapes)
    data = io.BytesIO()
    try:
        frame.to_parquet(data, index=False)
    except (ArrowException, ValueError) as error:
        remedy = "keep only columns of text, numbers and times"
        raise InputError(f"cannot save {table.name}: {shown(str(error))}; {remedy}") from error
    return data.getvalue()
