"""Map layers and Parquet files."""

import re
import warnings
import zipfile
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner_io.errors import InputError, Note
from planner_io.formats.archives import open_member, unpacked_bytes
from planner_io.formats.decoding import guess_encoding
from planner_io.formats.raw import UNCLOSED, RawTable, from_frame, stated_sheet, unreadable
from planner_io.headers import key
from planner_io.options import TableOptions
from planner_io.size_limits import TABLE_BYTES, TABLE_ROWS, check_table

_MAP_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml")
# The encoding under which any bytes can be read as text, and recovered.
_EACH_BYTE = "ISO-8859-1"
# A dBase table's language byte for none, and for whatever code page its writer's computer had.
_NO_LANGUAGE = (b"\x00", b"\x57")
_POLYGON_OR_RING = re.compile(rb"(?s)<(Polygon|LinearRing)\b[^>]*(?<!/)>.*?(?:</\1>|\Z)")
_FEATURE_ID = rb'"Feature"\s*,\s*"id"\s*:|"id"\s*:\s*\d+\s*,\s*"(type"\s*:\s*"Feature|geometry|properties)"'


class _Layer(NamedTuple):
    """`source` is the file as GDAL names it, or its content; `member` its name within a zip, or ""."""

    source: str | bytes
    member: str
    name: str | None


def read_parquet(path: Path) -> RawTable:
    """A Parquet or GeoParquet file."""
    import geopandas
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(path)
        check_table(path.name, about.num_rows, about.num_columns)
        TABLE_BYTES.check(
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)), path.name
        )
        frame = (geopandas if b"geo" in (about.metadata or {}) else pd).read_parquet(path)
    except InputError:
        raise
    except (ArrowException, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise unreadable(path, error) from error
    return from_frame(frame, path.name)


def read_layer(path: Path, wanted: Collection[str], options: TableOptions) -> RawTable:
    """A layer of any file that GDAL reads. `wanted` holds the keys of the headers that may occur."""
    from shapely.errors import ShapelyError

    TABLE_BYTES.check(unpacked_bytes(path), path.name)
    notes: list[Note] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # of shapes that it cannot read, which become faults
            layers = _chosen(path, _layers(path), options)
            frames = [_read(path, layer, wanted, options, notes) for layer in layers]
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, ShapelyError) as error:
        raise unreadable(path, error) from error
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    if len(frames) > 1:
        notes.append(Note(path.name, f"all of its {len(frames)} folders were read; --sheet chooses one"))
    frame = pd.concat(frames)
    TABLE_ROWS.check(len(frame), path.name)
    return replace(from_frame(frame, path.name), notes=notes)


def _layers(path: Path) -> list[_Layer]:
    """The layers of a file, or of the map files in any folder of a zip."""
    import pyogrio

    members = [""]
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith(".")]
        # A .json file beside a map is more likely its metadata.
        members = [name for name in names if name.lower().endswith(_MAP_SUFFIXES)] or members
    layers = []
    for member in members:
        source: str | bytes = f"/vsizip/{{{path.resolve().as_posix()}}}/{member}" if member else str(path)
        if (member or path.name).lower().endswith(".kml"):
            source = _with_bare_rings_as_polygons(path, member) or source
        found = [str(name) for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]
        layers += [_Layer(source, member, name) for name in found]
    return layers or [_Layer(str(path), "", None)]


def _with_bare_rings_as_polygons(path: Path, member: str) -> bytes | None:
    """A KML file's content, if it has a ring with no polygon round it, which GDAL cannot pass on."""
    if member:
        with zipfile.ZipFile(path) as archive:
            text = open_member(archive, member).read()
    else:
        text = path.read_bytes()
    wrapped = b"<Polygon><outerBoundaryIs>%s</outerBoundaryIs></Polygon>"
    mended = _POLYGON_OR_RING.sub(
        lambda found: wrapped % found[0] if found[1] == b"LinearRing" else found[0], text
    )
    return mended if mended != text else None


def _chosen(path: Path, layers: list[_Layer], options: TableOptions) -> list[_Layer]:
    """The one layer that is meant, or all of a KML file, whose folders only sort its placemarks."""
    names = [str(layer.name) for layer in layers]
    if len(set(names)) < len(names) and len({layer.member for layer in layers}) > 1:
        names = [layer.member for layer in layers]
    if stated := stated_sheet(path, names, options):
        return [layers[names.index(stated)]]
    if len(layers) > 1 and not all((layer.member or path.name).lower().endswith(".kml") for layer in layers):
        raise InputError(f"{path.name} has the layers {', '.join(names)}; choose one with --sheet")
    return layers


def _read(
    path: Path, layer: _Layer, wanted: Collection[str], options: TableOptions, notes: list[Note]
) -> pd.DataFrame:
    """A layer as a frame, with the features' ids as its index if that has a name."""
    import pyogrio
    from shapely.errors import ShapelyError

    encoding = options.encoding if path.suffix.lower() in (".shp", ".zip") else None
    is_guessed = not encoding and _lacks_code_page(path, layer.member)
    if is_guessed:
        encoding = _EACH_BYTE
    about = pyogrio.read_info(layer.source, layer=layer.name, encoding=encoding)
    check_table(path.name, about["features"], len(about["fields"]))
    is_geojson = about["driver"] == "GeoJSON"
    read = partial(
        pyogrio.read_dataframe,
        layer.source,
        layer=layer.name,
        encoding=encoding,
        fid_as_index=True,
        datetime_as_string=True,
        max_features=TABLE_ROWS.most + 1 if about["features"] < 0 else None,
        # GDAL would take the text 01:05 PM for the time 01:05.
        **({"DATE_AS_STRING": "YES"} if is_geojson else {}),
    )
    try:
        frame = read()
    except ShapelyError:
        frame = read(on_invalid="fix")
        closed = frame.geometry.notna().sum() - read(on_invalid="ignore").geometry.notna().sum()
        notes += [Note(path.name, UNCLOSED, int(closed))] if closed else []
    if is_guessed:
        frame = _decoded(frame, path.name, wanted, notes)
    # GDAL keeps a table's primary key, and a feature's whole-number id, apart from the other columns.
    id_header = "id" if is_geojson and _has_feature_ids(path, frame.index) else about["fid_column"]
    return frame.rename_axis(id_header if key(id_header) in wanted else None)


def _lacks_code_page(path: Path, member: str) -> bool:
    """Whether the file is a Shapefile that states its encoding neither in a .cpg file nor in its table."""
    if not (member or path.name).lower().endswith(".shp"):
        return False
    with ExitStack() as opened:
        shapes: Any = zipfile.Path(opened.enter_context(zipfile.ZipFile(path)), member) if member else path
        parts = {part.suffix.lower(): part for part in shapes.parent.iterdir() if part.stem == shapes.stem}
        if ".dbf" not in parts or ".cpg" in parts:
            return False
        with parts[".dbf"].open("rb") as table:
            return table.read(30)[29:] in _NO_LANGUAGE


def _decoded(frame: pd.DataFrame, name: str, wanted: Collection[str], notes: list[Note]) -> pd.DataFrame:
    """A frame that was read a byte to a letter, in the encoding that its text shows."""
    texts = [header for header, kind in frame.dtypes.items() if pd.api.types.is_string_dtype(kind)]
    headers = [str(header).encode(_EACH_BYTE) for header in frame.columns]
    cells = [str(cell).encode(_EACH_BYTE) for header in texts for cell in frame[header].dropna().unique()]
    encoding = guess_encoding(headers, cells, name, wanted, notes)

    def decoded(text: Any) -> Any:
        return text.encode(_EACH_BYTE).decode(encoding, "replace") if isinstance(text, str) else text

    return frame.assign(**{str(header): frame[header].map(decoded) for header in texts}).rename(
        columns=decoded
    )


def _has_feature_ids(path: Path, numbers: pd.Index) -> bool:
    with path.open("rb") as file:
        return bool((numbers != np.arange(len(numbers))).any() or re.search(_FEATURE_ID, file.read(65536)))
