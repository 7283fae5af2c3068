"""Keeps a map small however large the city: fewer vertices, and one dot for points close together."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from lastmile.report.elements import palette
from lastmile.report.maps.scene import DEGREE_UNIT, Key, Layer

if TYPE_CHECKING:
    import geopandas

_MOST_VERTICES = 160_000


def simplified(lines: np.ndarray, most_vertices: int = _MOST_VERTICES) -> np.ndarray:
    """Lines in degrees, within 2 m of their course if that fits the budget, and at worst within 128 m."""
    for metres in (2, 8, 32, 128):
        lines = shapely.simplify(lines, metres * DEGREE_UNIT, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= most_vertices:
            break
    return lines


def backdrop(
    name: str,
    lines: np.ndarray,
    around: np.ndarray,
    colour: str,
    width: float,
    most_vertices: int = _MOST_VERTICES,
) -> Layer:
    """Lines for bearings only. Over budget, those farthest from the points `around` (x, y) are left out."""
    lines = within_budget(shapely.get_parts(lines), around, most_vertices)
    return Layer(
        name, "backdrop", lines, [Key("line", colour)], {"colour": colour, "size": width}, frames=False
    )


def within_budget(shapes: np.ndarray, around: np.ndarray, most_vertices: int) -> np.ndarray:
    """Shapes simplified, and if need be without the small ones far from the points `around` (x, y)."""
    shapes = simplified(shapes, most_vertices)
    shapes = shapes[~shapely.is_empty(shapes)]
    vertices = shapely.get_num_coordinates(shapes)
    if vertices.sum() <= most_vertices:
        return shapes
    known = around[np.isfinite(around).all(axis=1)]
    centre = shapely.Point(np.median(known, axis=0)) if len(known) else shapely.centroid(shapes[0])
    # Long lines are the main roads, which are worth keeping farther out.
    order = np.argsort(
        shapely.distance(shapes, centre) / np.sqrt(shapely.length(shapes) + 1e-9), kind="stable"
    )
    return shapes[np.sort(order[vertices[order].cumsum() <= most_vertices])]


def joined(lines: np.ndarray) -> np.ndarray:
    """Lines that meet end to end, as one."""
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines))))


def street_layer(streets: "geopandas.GeoDataFrame | None", around: np.ndarray) -> Layer | None:
    if streets is None or streets.empty:
        return None
    return backdrop("Streets", joined(streets.to_crs(4326).geometry.to_numpy()), around, palette.STREET, 0.9)


def cells(xy: np.ndarray, most: int) -> np.ndarray:
    """A number for each point, shared by those in one cell of a grid so fine that `most` cells are in use."""
    low = xy.min(axis=0)
    size = (np.ptp(xy, axis=0).max() or 1) / 2**16
    while True:
        column, row = ((xy - low) // size).astype(np.int64).T
        numbers, used = pd.factorize(column << 20 | row)
        if len(used) <= most:
            return numbers
        size *= max(1.2, (len(used) / most) ** 0.5)


def gathered(points: pd.DataFrame, most: int) -> pd.DataFrame:
    """Merge rows with `x`, `y`, `weight` and `group` into at most `most`, each with its `members` counted.

    A merged row takes the group that weighs most in it, and `row`, the label of one row of that group.
    """
    points = points[np.isfinite(points[["x", "y"]].to_numpy(float)).all(axis=1)]
    cell = cells(points[["x", "y"]].to_numpy(float), most) if len(points) else np.empty(0, int)
    parts = (
        points.assign(cell=cell, row=points.index)
        .groupby(["cell", "group"], as_index=False)
        .agg(
            x=("x", "mean"),
            y=("y", "mean"),
            weight=("weight", "sum"),
            members=("x", "size"),
            row=("row", "first"),
        )
    )
    totals = parts.groupby("cell")[["weight", "members"]].sum()
    largest = (
        parts.sort_values("weight", ascending=False, kind="stable").drop_duplicates("cell").set_index("cell")
    )
    return (
        largest.sort_index().assign(weight=totals["weight"], members=totals["members"]).reset_index(drop=True)
    )
