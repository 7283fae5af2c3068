"""The heights of a town from a GeoTIFF, and the slopes of its streets."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from lastmile.roads.lines import ranges
from lastmile.roads.ways import Ways
from planner_io.errors import InputError, Note
from planner_io.size_limits import SizeLimit

_BLOCK_CELLS = SizeLimit(100_000_000, "cells in one block", "save it in tiles, or give a coarser raster")
# A larger window of a raster is thinned to so many cells, which take 64 MB.
_MOST_CELLS = 16_000_000
# No street lies lower or higher, so other values are fill values, even where the file does not declare them.
_LOWEST_M = -450
_HIGHEST_M = 5500
_FOOT_M = 0.3048
# A raster is refused if it has no height at more than this share of the streets' nodes.
_MOST_MISSING = 0.5
# Heights are sampled at least this often along a street.
_PIECE_M = 40.0
# They are smoothed along the streets with this decay length, which acts much as a mean over 200 m does.
# Satellites see roofs and trees as ground, so that a level street would otherwise be all ups and downs.
_SMOOTHING_M = 55.0
_STEEPEST = 0.3
# In Porto and Porto Alegre, 0.3% and 1.2% of the streets are steeper than this grade, and heights in feet
# would make that 16% and 23%. A raster that states no unit is refused above this share.
_STEEP = 0.15
_MOST_STEEP = 0.1


class Slopes(NamedTuple):
    """Short pieces of all edges: the edge of each, its share of that edge's length, and its rise over run."""

    edge: np.ndarray
    share: np.ndarray
    grade: np.ndarray


@dataclass(frozen=True, eq=False)
class Terrain:
    """A window of a raster.

    Attributes:
        heights: (rows, columns) metres, NaN where unknown.
        to_cells: the affine map from the raster's CRS to its columns and rows, as a (2, 3) matrix.
    """

    name: str
    heights: np.ndarray
    crs: str
    to_cells: np.ndarray

    def heights_at(self, points: np.ndarray) -> np.ndarray:
        """Metres at (points, 2) longitudes and latitudes, between the nearest cells; NaN where unknown."""
        columns, rows = _cells(self.crs, self.to_cells, points)
        is_inside = (rows >= 0) & (rows <= len(self.heights)) & (columns >= 0)
        is_inside &= columns <= self.heights.shape[1]
        middles = np.array([rows[is_inside], columns[is_inside]]) - 0.5
        heights = np.full(len(points), np.nan)
        heights[is_inside] = ndimage.map_coordinates(self.heights, middles, order=1, mode="nearest")
        return heights

    def slopes(self, ways: Ways) -> Slopes:
        """The streets' slopes. Bridges, tunnels and gaps in the raster run evenly between their ends."""
        lines = ways.lines
        length = ways.edges["length"].to_numpy()
        counts = np.maximum(np.ceil(length / _PIECE_M), 1).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        step = ranges(np.zeros(len(counts), int), counts)
        # The end of a piece is a node of the network, or else a further point that is numbered after those.
        is_inner = step + 1 < counts[edge]
        head = np.where(is_inner, len(lines.nodes) + np.cumsum(is_inner) - 1, lines.ends[edge, 1])
        tail = np.where(step == 0, lines.ends[edge, 0], np.roll(head, 1))
        inner = lines.at(edge[is_inner], ((step + 1) / counts[edge])[is_inner])
        piece_m = np.maximum(length / counts, 0.1)[edge]
        on_ground_m = np.where(ways.edges["is_off_ground"].to_numpy()[edge], 0, piece_m)
        heights = _smoothed(
            self.heights_at(np.vstack([lines.nodes, inner])), tail, head, piece_m, on_ground_m
        )
        grade = (heights[head] - heights[tail]) / piece_m
        return Slopes(edge, 1 / counts[edge], grade.clip(-_STEEPEST, _STEEPEST))


def read_terrain(path: Path, ways: Ways) -> tuple[Terrain, list[Note]]:
    """The first band of a GeoTIFF in any CRS, around these streets, and notes on what it lacks.

    Raises:
        InputError: it cannot be read, misses the streets, or gives slopes that no town has.
    """
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Other drivers, such as VRT, would follow the file's links to further files and servers.
            with rasterio.open(path, driver="GTiff") as raster:
                terrain, notes = _window(raster, path.name, ways.lines.nodes)
                states_unit = bool(_unit(raster))
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        raise InputError(
            f"cannot read {path.name}: {error.__cause__ or error}; give a whole GeoTIFF of heights"
        ) from None
    return terrain, [*notes, *_checked(terrain, ways, states_unit=states_unit)]


def _window(raster: Any, name: str, nodes: np.ndarray) -> tuple[Terrain, list[Note]]:
    """The part of an open raster that holds the nodes, in metres."""
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(
            f"{name} has no CRS or no position, so its heights cannot be placed; assign them in a GIS "
            "(in QGIS: Raster, Projections, Assign Projection)"
        )
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(f"{name} is a picture in colours; give a GeoTIFF whose first band holds the heights")
    crs = raster.crs.to_wkt()
    to_cells = np.reshape(tuple(~raster.transform)[:6], (2, 3))
    if raster.crs.is_geographic and raster.bounds.right > 180 and nodes[0, 0] < 0:
        to_cells[:, 2] += 360 * to_cells[:, 0]
    cells = _cells(crs, to_cells, nodes)
    size = np.array([raster.width, raster.height])
    cells = cells[:, ((cells.T >= 0) & (size >= cells.T)).all(axis=1)]
    if not cells.size:
        raise InputError(f"{name} and the streets do not overlap; give the heights of the same town")
    # The margin covers the bends of the outermost streets.
    margin = 2 + 0.02 * np.ptp(cells, axis=1)
    low = np.maximum(cells.min(axis=1) - margin, 0).astype(int)
    high = np.minimum(np.ceil(cells.max(axis=1) + margin), size).astype(int)
    _BLOCK_CELLS.check(math.prod(raster.block_shapes[0]), name)
    kept = np.ceil((high - low) / max(math.sqrt(math.prod(high - low) / _MOST_CELLS), 1)).astype(int)
    window = ((low[1], high[1]), (low[0], high[0]))
    values = raster.read(1, window=window, out_shape=(kept[1], kept[0]), masked=True)
    unit_m = _unit_m(_unit(raster), name)
    with np.errstate(over="ignore"):
        heights = (values.astype(np.float32).filled(np.nan) * raster.scales[0] + raster.offsets[0]) * unit_m
    heights[(heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
    to_cells[:, 2] -= low
    to_cells *= (kept / (high - low))[:, None]
    notes = [] if unit_m == 1 else [Note(name, "its heights are stated in feet, and were converted")]
    return Terrain(name, heights, crs, to_cells), notes


def _unit(raster: Any) -> str:
    """The unit of height that the band or a vertical CRS states; "" if neither does."""
    axes = pyproj.CRS(raster.crs.to_wkt()).axis_info
    return (raster.units[0] or next((axis.unit_name for axis in axes if axis.direction == "up"), "")).lower()


def _unit_m(unit: str, name: str) -> float:
    """The metres in one such unit."""
    if re.search("ft|foot|feet", unit):
        return _FOOT_M
    if re.match(r"$|m\b|met(er|re)", unit):
        return 1.0
    raise InputError(f"{name} states its values in {unit!r}; give heights in metres or feet")


def _checked(terrain: Terrain, ways: Ways, *, states_unit: bool) -> list[Note]:
    """Notes on the streets that have no height. Heights that cannot be the town's are refused."""
    name = terrain.name
    heights = terrain.heights_at(ways.lines.nodes)
    is_missing = np.isnan(heights)
    if is_missing.mean() > _MOST_MISSING:
        raise InputError(
            f"{name} has no height for {is_missing.mean():.0%} of the streets, which lie beyond it, in its "
            f"voids, or outside {_LOWEST_M} to {_HIGHEST_M:,} m; give heights in metres for the whole town"
        )
    notes = []
    if not states_unit:
        span = f"from {np.nanmin(heights):,.0f} to {np.nanmax(heights):,.0f}"
        edge, share, grade = terrain.slopes(ways)
        steep = np.average(abs(grade) > _STEEP, weights=share * ways.edges["length"].to_numpy()[edge])
        if steep > _MOST_STEEP:
            raise InputError(
                f"{name} makes {steep:.0%} of the streets steeper than {_STEEP:.0%}, with heights {span}, so "
                "these seem to be in feet; state their unit, as with gdal_edit -units ft (or -units m)"
            )
        notes.append(Note(name, f"it states no unit, and was read as metres: the streets lie {span} m high"))
    if is_missing.any():
        message = (
            f"nodes of the streets ({is_missing.mean():.1%}) lie beyond it or in its voids, and take their "
            "heights from the streets around them"
        )
        notes.append(Note(name, message, int(is_missing.sum())))
    return notes


def _cells(crs: str, to_cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The (2, points) fractional columns and rows of longitudes and latitudes."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*points.T)
    with np.errstate(invalid="ignore"):
        return to_cells @ np.array([x, y, np.ones(len(points))])


def _smoothed(
    sampled: np.ndarray, tail: np.ndarray, head: np.ndarray, piece_m: np.ndarray, on_ground_m: np.ndarray
) -> np.ndarray:
    """The heights h that minimise the integral of (h - sampled)² + (_SMOOTHING_M * slope)² along the streets.

    The first term counts only on the ground and where a height is known, so h runs straight elsewhere.
    """
    points = len(sampled)
    trust = (np.bincount(tail, on_ground_m, points) + np.bincount(head, on_ground_m, points)) / 2
    trust[np.isnan(sampled)] = 0
    if not trust.any():
        return np.zeros(points)
    links = sparse.coo_array((_SMOOTHING_M**2 / piece_m, (tail, head)), shape=(points, points))
    links = (links + links.T).tocsc()
    system = sparse.diags_array(trust + links.sum(axis=0)) - links
    # The system is symmetric and positive definite, so it needs no pivoting.
    factors = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.solve(trust * np.nan_to_num(sampled))
