"""Places that fill one cell: WKT, WKB, GeoJSON, or both coordinates together."""

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner_io.cells.values import matches, parse_numbers
from planner_io.coordinates import mostly_degrees
from planner_io.headers import key

_NUMBER = r"[-+−]?\d+(?:MARK\d+)?"
# An address may stand before a pair in round brackets, as some open-data portals write it.
_PAIRS = [
    rf"(?s)^(?:.*\(|\[)?\s*(?P<first>{number})°?{between}(?P<second>{number})°?\s*[)\]]?$"
    for number, between in (
        (_NUMBER.replace("MARK", r"\."), r"(?:\s*[,;/|]\s*|\s+)"),
        (_NUMBER.replace("MARK", ","), r"(?:\s*[;/|]\s*|,?\s+)"),
    )
]
_WKT = r"(?i)^(SRID=\d+;)?\s*(MULTI|GEOMETRY|POINT|LINE|POLYGON|CURVE|COMPOUND|CIRCULAR)[A-Z ]*(\(|EMPTY)"
_WKB = r"^0[01]([0-9a-fA-F]{2}){8,}$"
# The ISO types that may have arcs, as WKT, and as WKB of either byte order with or without heights.
_CURVED = r"(?i)CURVE|SURFACE|CIRCULAR|^01(0[89a-c]00|f[0-4]03)|^00..00(000[89a-c]|03f[0-4])"
_X_FIRST = re.compile(r"(lon|lng).*lat|xy")


def parse_shapes(text: pa.Array, header: str) -> np.ndarray:
    """A shapely geometry for each cell, x before y; None where there is none.

    A pair of degrees has its latitude first, unless it is in square brackets, as in GeoJSON, or the header
    names the longitude first. A pair of metres has its x first.
    """
    import shapely

    shapes = np.full(len(text), None, object)
    is_wkt, is_json, is_wkb = (matches(text, pattern) for pattern in (_WKT, r"^\{", _WKB))
    is_curved = (is_wkt | is_wkb) & matches(text, _CURVED)
    if is_curved.any():
        shapes[is_curved] = _straightened(_without_crs(text.filter(is_curved)))
    for parse, mask, cells in (
        (shapely.from_wkt, is_wkt & ~is_curved, _without_crs(text)),
        (shapely.from_geojson, is_json, text),
        (shapely.from_wkb, is_wkb & ~is_curved, text),
    ):
        with np.errstate(all="ignore"):
            shapes[mask] = parse(cells.filter(mask).to_numpy(zero_copy_only=False), on_invalid="ignore")
    rest = np.flatnonzero(~is_wkt & ~is_json & ~is_wkb)
    first, second = _pairs(text.take(rest))
    x_first = matches(text.take(rest), r"^\[") | bool(_X_FIRST.search(key(header)))
    x_first |= not mostly_degrees(first, second)
    x, y = np.where(x_first, [first, second], [second, first])
    placed = np.isfinite(x) & np.isfinite(y)
    shapes[rest[placed]] = shapely.points(x[placed], y[placed])
    return shapes


def with_rings_closed(text: pa.Array) -> np.ndarray:
    """The polygons in WKT whose rings need not end where they start; None for any other cell."""
    import shapely

    is_polygon = matches(text, r"(?i)^(SRID=\d+;)?\s*(MULTI)?POLYGON")
    cells = pc.if_else(is_polygon, _without_crs(text), None).to_numpy(zero_copy_only=False)
    return np.asarray(shapely.from_wkt(cells, on_invalid="fix"), object)


def _without_crs(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"(?i)^SRID=\d+;", "")


def _straightened(text: pa.Array) -> np.ndarray:
    """Shapes with short straight lines for their arcs. shapely has no curves, but GDAL has."""
    import pyogrio
    import shapely

    lines = pc.replace_substring_regex(text, r'[\s"]+', " ").to_pylist()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "shapes.csv")
        path.write_text("row,shape\n" + "".join(f'1,"{line}"\n' for line in lines), encoding="utf-8")
        shapes = pyogrio.raw.read(path, columns=[], GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE="-1")[2]
    return np.asarray(shapely.from_wkb(shapes, on_invalid="ignore"), object)


def _pairs(text: pa.Array) -> np.ndarray:
    pairs = np.full((2, len(text)), np.nan)
    for pattern in _PAIRS:
        parts = (part.fill_null("") for part in pc.extract_regex(text, pattern).flatten())
        found = [parse_numbers(pc.replace_substring(part, ",", "."), ".") for part in parts]
        pairs = np.where(np.isnan(pairs), found, pairs)
    return pairs


def stated_crs(text: pa.Array) -> str | None:
    """The CRS that extended WKT states, as in `SRID=25833;POINT (391000 5820000)`."""
    codes = pc.extract_regex(text, r"(?i)^SRID=(?P<code>[1-9]\d*);").drop_null()
    return f"EPSG:{codes[0]['code'].as_py()}" if len(codes) else None


def look_like_places(text: pa.Array) -> bool:
    """Whether most of the first cells are places, and not addresses, or ids such as `12 3`."""
    filled = text.filter(matches(text, r"\S"))[:50]
    has_fractions = matches(filled, r"\d[.,]\d.*[ ,;/|].*\d[.,]\d|\d{5}\D+\d{5}")
    is_pair = has_fractions & ~np.isnan(_pairs(filled)[0])
    return 2 * int((is_pair | matches(filled, rf'{_WKB}|^\{{.*"type"|{_WKT}')).sum()) > len(filled)
