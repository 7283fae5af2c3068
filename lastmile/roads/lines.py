"""The lines of a network's edges, as flat arrays."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from planner_io.geodesy import great_circle_m


class EdgeLines:
    """Each edge's line, from its tail to its head. A share is a place on one: 0 at its tail, 1 at its head.

    Attributes:
        nodes: (nodes, 2) longitudes and latitudes.
        ends: (edges, 2) tails and heads.
        points: (points, 2) longitudes and latitudes of all lines, one line after another.
        first: where each edge's points start, and after the last edge their number.
        edge: the edge of each point.
    """

    def __init__(self, nodes: np.ndarray, edges: pd.DataFrame) -> None:
        self.nodes = nodes
        self.ends = edges[["tail", "head"]].to_numpy(np.int64)
        lines = edges["geometry"].to_numpy(copy=True)
        is_turned = edges["is_turned"].to_numpy()
        lines[is_turned] = shapely.reverse(lines[is_turned])
        is_straight = shapely.is_missing(lines)
        counts = np.where(is_straight, 2, shapely.get_num_coordinates(lines))
        self.first = np.r_[0, np.cumsum(counts)]
        self.edge = np.repeat(np.arange(len(lines)), counts)
        self.points = np.empty((len(self.edge), 2))
        self.points[is_straight[self.edge]] = nodes[self.ends[is_straight].ravel()]
        self.points[~is_straight[self.edge]] = shapely.get_coordinates(lines[~is_straight])

    def shapes(self) -> np.ndarray:
        """A LineString for each edge."""
        return shapely.linestrings(self.points, indices=self.edge)

    @cached_property
    def share(self) -> np.ndarray:
        """How far along its edge each point lies."""
        lon, lat = self.points.T
        # A millimetre more keeps the shares rising where a line repeats a point.
        steps_m = great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-3
        along_m = np.r_[0, np.cumsum(np.where(np.diff(self.edge) == 0, steps_m, 0))]
        along_m -= along_m[self.first[self.edge]]
        return along_m / along_m[self.first[self.edge + 1] - 1]

    def at(self, edge: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The (places, 2) longitudes and latitudes at these shares of these edges."""
        return np.column_stack([np.interp(2 * edge + share, self._order, axis) for axis in self.points.T])

    def bends(self, edge: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first of the points that lie strictly between two shares of each edge, and their number."""
        first = np.searchsorted(self._order, 2 * edge + start, "right")
        return first, np.maximum(np.searchsorted(self._order, 2 * edge + end, "left") - first, 0)

    @cached_property
    def _order(self) -> np.ndarray:
        """A number for each point that rises along each edge, and from one edge to the next."""
        return 2 * self.edge + self.share


def ranges(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each of `first`, so many consecutive numbers from it."""
    return np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
