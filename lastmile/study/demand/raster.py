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


def is_raster(path: Path) -> bool:
    """Whether the file is a TIFF, or is named as one."""
    try:
        with path.open("rb") as file:
            return file.read(4) in _TIFF_STARTS or path.suffix.lower() in (".tif", ".tiff")
    except OSError:
        return False


def read_raster(path: Path, area: shapely.Geometry, area_name: str) -> Population:
    """The inhabited cells of the first band whose middles lie in `area`. Only that window is read."""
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
    (top, bottom), (left, right) = window = _window(raster, to_degrees, area)
    if top >= bottom or left >= right:
        raise InputError(f"{name} and {area_name} do not overlap; give a raster of the same city")
    # A compressed block is unpacked whole, however little of it is wanted.
    RASTER_CELLS.check(max((bottom - top) * (right - left), math.prod(raster.block_shapes[0])), name)
    cells = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    cells = cells * raster.scales[0] + raster.offsets[0]
    row, column = np.nonzero(np.isfinite(cells) & (cells > 0))
    grid = raster.transform

    def place(columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns, rows = columns + left, rows + top
        x, y = grid.a * columns + grid.b * rows + grid.c, grid.d * columns + grid.e * rows + grid.f
        return tuple(np.reshape(axis, x.shape) for axis in to_degrees.transform(x[None], y[None]))  # type: ignore[return-value]

    lon, lat = place(column + 0.5, row + 0.5)
    inside = shapely.intersects_xy(area, lon, lat)
    row, column = row[inside], column[inside]
    if not len(row):
        raise InputError(
            f"{name} has only no-data or zeros within {area_name}; give one that counts its residents"
        )

    def shapes(rows: np.ndarray) -> np.ndarray:
        corners = place(column[rows, None] + _CORNERS[:, 0], row[rows, None] + _CORNERS[:, 1])
        return shapely.polygons(np.stack(corners, axis=-1))

    weight = cells[row, column]
    notes = [
        Note(name, f"its cells were read as counts of residents: {weight.sum():,.0f} within {area_name}")
    ]
    if negative := int((cells < 0).sum()):
        notes.append(Note(name, "cells are below 0, and were taken as no-data", negative))
    if raster.count > 1:
        notes.append(Note(name, f"only the first of its {raster.count} bands was read"))
    return Population(name, "residents", weight, lat[inside], lon[inside], None, shapes, notes)


def _window(
    raster: Any, to_degrees: pyproj.Transformer, area: shapely.Geometry
) -> tuple[tuple[int, int], ...]:
    """The ranges of rows and of columns that hold `area`."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(area.envelope, area.envelope.length / 80)).T
    x, y = to_degrees.transform(lon, lat, direction="INVERSE")
    if not np.isfinite(x + y).all():
        return (0, 0), (0, 0)
    grid = ~raster.transform
    columns, rows = grid.a * x + grid.b * y + grid.c, grid.d * x + grid.e * y + grid.f
    return tuple(
        (max(math.floor(at.min()), 0), min(math.ceil(at.max()), most))
        for at, most in ((rows, raster.height), (columns, raster.width))
    )
