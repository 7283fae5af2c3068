"""A population raster, such as WorldPop's or GHSL's, whose cells count residents."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from lastmile.study.demand.population import Population
from planner_io.errors import InputError, Note
from planner_io.size_limits import SizeLimit

RASTER_CELLS = SizeLimit(25_000_000, "cells", "set a smaller demand.area or give a coarser raster")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
# What programs put into cells with no data: the ends of the integer types, and rows of nines.
_FILL_VALUES = (127, 255, 999, 9999, 32767, 65535, 99_999, 999_999, 9_999_999, 99_999_999)
# No cell holds this many people, so any larger value is a fill value too.
_IMPOSSIBLE = 1e8
# A share of a cell below this is an error of rounding.
_SLIVER = 1e-6


def is_raster(path: object) -> bool:
    """Whether it is the path of a TIFF, or of a file that is named as one."""
    if not isinstance(path, Path):
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in _TIFF_STARTS or path.suffix.lower() in (".tif", ".tiff")
    except OSError:
        return False


def read_raster(path: Path, area: shapely.Geometry, area_name: str) -> Population:
    """The first band's residents in `area`. A cell that it cuts counts by its share inside."""
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Other drivers, such as VRT, would follow the file's links to further files and servers.
            with rasterio.open(path, driver="GTiff") as raster:
                return _population(raster, path.name, area, area_name)
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        raise InputError(
            f"cannot read {path.name}: {error.__cause__ or error}; give a whole GeoTIFF"
        ) from None


def _population(raster: Any, name: str, area: shapely.Geometry, area_name: str) -> Population:
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(
            f"{name} has no CRS or no position, so its cells cannot be placed; assign them in a GIS "
            "(in QGIS: Raster, Projections, Assign Projection)"
        )
    to_degrees = pyproj.Transformer.from_crs(raster.crs.to_wkt(), 4326, always_xy=True)
    # A raster may count its longitudes from 0 to 360, so that a city lies a turn further, or at both edges.
    turns = (0, 360, -360) if raster.crs.is_geographic else (0,)
    outlines = [_in_cells(raster, to_degrees, area, turn) for turn in turns]
    parts = [_cells(raster, name, outline) for outline in outlines]
    if all(part is None for part in parts):
        raise InputError(f"{name} and {area_name} do not overlap; give a raster of the same city")
    row, column, value, share = np.concatenate([part for part in parts if part is not None], axis=1)
    is_fill = _are_fill(value)
    residents = value * raster.scales[0] + raster.offsets[0]
    counts = {
        f"cells hold {value.max(initial=0):.10g}, which was taken for a no-data value that the file does not "
        "declare": is_fill.sum(),
        "cells are below 0, and were taken as no-data": (residents < 0).sum(),
        f"only the first of its {raster.count} bands was read": raster.count > 1,
    }
    is_lived_in = (residents > 0) & ~is_fill
    if not is_lived_in.any():
        raise InputError(
            f"{name} has only no-data or zeros within {area_name}; give one that counts its residents"
        )
    row, column, residents, share = (each[is_lived_in] for each in (row, column, residents, share))

    def place(columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = _transformed(raster.transform, columns, rows)
        lon, lat = (np.reshape(axis, x.shape) for axis in to_degrees.transform(x[None], y[None]))
        return lon - 360 * np.round(lon / 360), lat

    def shapes(rows: np.ndarray) -> np.ndarray:
        corners = place(column[rows, None] + _CORNERS[:, 0], row[rows, None] + _CORNERS[:, 1])
        cells = shapely.polygons(np.stack(corners, axis=-1))
        is_cut = share[rows] < 1
        cells[is_cut] = shapely.intersection(cells[is_cut], area)
        return np.asarray(cells)

    lon, lat = place(column + 0.5, row + 0.5)
    cut = np.flatnonzero(share < 1)
    inside = shapely.bounds(shapely.point_on_surface(shapes(cut)))[:, :2].T
    lon[cut], lat[cut] = np.where(np.isnan(inside), (lon[cut], lat[cut]), inside)
    weight = residents * share
    notes = [
        Note(name, f"its cells were read as counts of residents: {weight.sum():,.0f} within {area_name}"),
        *(Note(name, text, int(count)) for text, count in counts.items() if count),
    ]
    return Population(name, "residents", weight, lat, lon, None, shapes, notes)


def _in_cells(raster: Any, to_degrees: pyproj.Transformer, area: shapely.Geometry, turn: int) -> Any:
    """`area`, moved east by `turn`, in the raster's columns and rows. It is empty if beyond the CRS."""
    # Straight sides bend in another projection.
    area = shapely.segmentize(area, area.envelope.length / 400)
    lon, lat = shapely.get_coordinates(area).T
    x, y = to_degrees.transform(lon, lat, direction="INVERSE")
    if not np.isfinite(x + y).all():
        return shapely.Polygon()
    cells = np.column_stack(_transformed(~raster.transform, x + turn, y))
    return shapely.make_valid(shapely.transform(area, lambda _: cells))


def _cells(raster: Any, name: str, outline: Any) -> np.ndarray | None:
    """The row, column, value and share inside of the cells in `outline` that hold data.

    Only their window is read. The result is None if the outline misses the raster.
    """
    from rasterio import Affine, features

    if not outline.intersects(shapely.box(0, 0, raster.width, raster.height)):
        return None
    left, top = np.maximum(np.floor(outline.bounds[:2]), 0).astype(int).tolist()
    right, bottom = (
        np.minimum(np.ceil(outline.bounds[2:]), (raster.width, raster.height)).astype(int).tolist()
    )
    if top >= bottom or left >= right:
        return None
    # A compressed block is unpacked whole, however little of it is wanted.
    RASTER_CELLS.check(max((bottom - top) * (right - left), math.prod(raster.block_shapes[0])), name)
    values = raster.read(1, window=((top, bottom), (left, right)), masked=True).astype(float).filled(np.nan)
    # A band along the outline, since a line that runs exactly between cells may mark neither.
    edge = outline.boundary.buffer(0.01, quad_segs=1)
    is_cut = features.rasterize(
        [edge], values.shape, transform=Affine.translation(left, top), all_touched=True
    )
    at = np.nonzero(np.isfinite(values) & (values * raster.scales[0] + raster.offsets[0] != 0))
    row, column = at[0] + top, at[1] + left
    share = shapely.intersects_xy(outline, column + 0.5, row + 0.5).astype(float)
    cut = np.flatnonzero(is_cut[at])
    boxes = shapely.box(column[cut], row[cut], column[cut] + 1, row[cut] + 1)
    share[cut] = shapely.area(shapely.intersection(boxes, outline))
    share[share > 1 - _SLIVER] = 1
    return np.array([row, column, values[at], share])[:, share > _SLIVER]


def _are_fill(values: np.ndarray) -> np.ndarray:
    """Which values stand for no data: a usual fill value that is the largest, and stands well apart."""
    top = values[values < _IMPOSSIBLE].max(initial=0)
    is_top = values == top
    next_largest = values[values < top].max(initial=0)
    # A small one may be a true count, unless it comes again beside other counts.
    is_likely = top >= 9999 or (is_top.sum() > 1 and next_largest > 0)
    is_fill = top in _FILL_VALUES and is_likely and top > 2 * next_largest
    return (values >= _IMPOSSIBLE) | (is_top & is_fill)


def _transformed(grid: Any, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return grid.a * x + grid.b * y + grid.c, grid.d * x + grid.e * y + grid.f
