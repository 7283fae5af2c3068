"""Where a vehicle halts for a place: at the nearest point of a street on which it can stop."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from lastmile.roads.lines import EdgeLines, ranges
from planner_io.errors import InputError
from planner_io.geodesy import EARTH_RADIUS_M, great_circle_m

# A halt this near to a node is at the node, so that rounded coordinates force no one down a one-way street.
_AT_THE_NODE_M = 0.25
# No one goes round the block for a door so few metres into a one-way street: they stop at the corner.
_AT_THE_CORNER_M = 30.0


@dataclass(frozen=True, eq=False)
class Splice:
    """Halts as nodes of a network. One between two nodes is a further node, which splits the edges there.

    Attributes:
        node: that of each halt.
        places: (further nodes, 2) longitudes and latitudes. They are numbered after the network's own.
        ends: (links, 2) tails and heads of the pieces of the split edges, each edge's in travel order.
        edge: the edge of each link.
        shares: (links, 2) how far along that edge each starts and ends.
    """

    node: np.ndarray
    places: np.ndarray
    ends: np.ndarray
    edge: np.ndarray
    shares: np.ndarray

    @classmethod
    def at_nodes(cls, nodes: np.ndarray) -> "Splice":
        """Halts at nodes of the network, which split nothing."""
        return cls(nodes, np.empty((0, 2)), np.empty((0, 2), int), np.empty(0, int), np.empty((0, 2)))


@dataclass(frozen=True, eq=False)
class Halts:
    """Where a vehicle stops for some places.

    Attributes:
        edge, share: an edge of each one's street, and how far along it the halt lies.
        places: (halts, 2) latitudes and longitudes.
        off_m: the straight metres from each halt to its place.
    """

    edge: np.ndarray
    share: np.ndarray
    places: np.ndarray
    off_m: np.ndarray


class Kerbs:
    """The streets on which a vehicle can stop. A street is all the edges, either way, that share a line.

    An edge with a `handicap_m` is joined only if it is so much nearer than the others. One whose handicap is
    inf is never joined, unless all are like it.
    """

    def __init__(self, lines: EdgeLines, handicap_m: np.ndarray) -> None:
        self._lines = lines
        self._middle = lines.nodes[len(lines.nodes) // 2]
        self._street = _streets(lines)
        self._by_street = np.argsort(self._street, kind="stable")
        self._street_starts = np.r_[0, np.cumsum(np.bincount(self._street))]
        if np.isinf(handicap_m).all():
            handicap_m = np.zeros(len(handicap_m))
        # Each street is stood for by that one of its edges which is best to stop on.
        leading = np.lexsort((handicap_m, self._street))[self._street_starts[:-1]]
        self._flat = self._on_plane(lines.points)
        self._tiers = []
        for handicap in np.unique(handicap_m[leading][np.isfinite(handicap_m[leading])]):
            edges = leading[handicap_m[leading] == handicap]
            starts = ranges(lines.first[edges], np.diff(lines.first)[edges] - 1)
            pieces = shapely.linestrings(np.stack([self._flat[starts], self._flat[starts + 1]], axis=1))
            self._tiers.append((handicap, starts, shapely.STRtree(pieces, node_capacity=4)))
        is_opposed = self._are_opposed(np.arange(len(handicap_m)), leading[self._street])
        self._is_one_way = np.bincount(self._street, is_opposed)[self._street] == 0
        self._corners = _corners(lines, leading[handicap_m[leading] == handicap_m.min()])
        self._corner_tree = KDTree(self._flat[self._corners])

    def halts(self, places: np.ndarray) -> Halts:
        """The halt for each of (places, 2) latitudes and longitudes."""
        if len(lost := np.flatnonzero(~np.isfinite(places).all(axis=1))):
            raise InputError(f"point {lost[0]} has no coordinates; give it a latitude and a longitude")
        row, distinct = pd.factorize(places[:, 1] + 1j * places[:, 0])
        flat = self._on_plane(np.column_stack([distinct.real, distinct.imag]))
        start = self._nearest_pieces(flat)
        step = self._flat[start + 1] - self._flat[start]
        piece_m = np.maximum(np.hypot(*step.T), 1e-9)
        along_m = (((flat - self._flat[start]) * step).sum(axis=1) / piece_m).clip(0, piece_m)
        part = np.where(piece_m - along_m < _AT_THE_NODE_M, 1, along_m / piece_m)
        part[along_m < np.minimum(_AT_THE_NODE_M, piece_m / 2)] = 0
        lines = self._lines
        edge = lines.edge[start]
        share = (1 - part) * lines.share[start] + part * lines.share[start + 1]
        one_way = np.flatnonzero(self._is_one_way[edge])
        nearest = (self._flat[start] + part[:, None] * step)[one_way]
        metres, corner = self._corner_tree.query(nearest, distance_upper_bound=_AT_THE_CORNER_M)
        point = self._corners[corner[np.isfinite(metres)]]
        edge[one_way[np.isfinite(metres)]] = lines.edge[point]
        share[one_way[np.isfinite(metres)]] = lines.share[point]
        lon, lat = lines.at(edge, share).T
        off_m = great_circle_m(lat, lon, distinct.imag, distinct.real)
        return Halts(edge[row], share[row], np.column_stack([lat, lon])[row], off_m[row])

    def join(self, sources: np.ndarray, targets: np.ndarray) -> tuple[Splice, np.ndarray, np.ndarray]:
        """The halts for sources and targets as a router takes them, and the `off_m` of each of the two."""
        halts = self.halts(np.vstack([sources, targets]))
        return self._splice(halts), halts.off_m[: len(sources)], halts.off_m[len(sources) :]

    def _splice(self, halts: Halts) -> Splice:
        """The nodes at these halts, and the links that join them to the network."""
        lines = self._lines
        node = lines.ends[halts.edge, (halts.share >= 1).astype(int)]
        is_between = (halts.share > 0) & (halts.share < 1)
        further, distinct = pd.factorize(halts.edge[is_between] + 1j * halts.share[is_between])
        node[is_between] = len(lines.nodes) + further
        leading = distinct.real.astype(int)
        # Each further node lies on every edge of its street.
        street = self._street[leading]
        counts = np.diff(self._street_starts)[street]
        edge = self._by_street[ranges(self._street_starts[street], counts)]
        own = np.repeat(np.arange(len(leading)), counts)
        share = np.where(self._are_opposed(edge, leading[own]), 1 - distinct.imag[own], distinct.imag[own])
        split = np.unique(edge)
        passed = np.r_[lines.ends[split, 0], len(lines.nodes) + own, lines.ends[split, 1]]
        share = np.r_[np.zeros(len(split)), share, np.ones(len(split))]
        edge = np.r_[split, edge, split]
        order = np.lexsort((share, edge))
        links = np.column_stack([order[:-1], order[1:]])[np.diff(edge[order]) == 0]
        return Splice(node, lines.at(leading, distinct.imag), passed[links], edge[links[:, 0]], share[links])

    def _nearest_pieces(self, flat: np.ndarray) -> np.ndarray:
        """The point of the lines at which the straight piece that each place joins starts."""
        points = shapely.points(flat)
        least_m = np.full(len(flat), np.inf)
        start = np.zeros(len(flat), int)
        for handicap, starts, tree in self._tiers:
            asked = np.flatnonzero(least_m > handicap)
            piece = tree.nearest(points[asked])
            metres = shapely.distance(points[asked], tree.geometries[piece]) + handicap
            is_nearer = metres < least_m[asked]
            least_m[asked[is_nearer]] = metres[is_nearer]
            start[asked[is_nearer]] = starts[piece[is_nearer]]
        return start

    def _are_opposed(self, edge: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Whether edges of one street run against each other. A loop tells by its first bend."""
        lines = self._lines
        tail, head = lines.ends[edge].T
        bends_differ = (lines.points[lines.first[edge] + 1] != lines.points[lines.first[other] + 1]).any(
            axis=1
        )
        return np.where(tail == head, bends_differ, tail != lines.ends[other, 0])

    def _on_plane(self, points: np.ndarray) -> np.ndarray:
        """Metres east and north of a node of the network, from longitudes and latitudes."""
        away = (points - self._middle + 180) % 360 - 180
        return EARTH_RADIUS_M * np.radians(away) * (np.cos(np.radians(self._middle[1])), 1)


def _corners(lines: EdgeLines, edges: np.ndarray) -> np.ndarray:
    """For each node at which three or more of these edges meet, a point of the lines that lies there."""
    tips = np.column_stack([lines.first[edges], lines.first[edges + 1] - 1]).ravel()
    _, first, counts = np.unique(lines.ends[edges].ravel(), return_index=True, return_counts=True)
    return tips[first[counts >= 3]]


def _streets(lines: EdgeLines) -> np.ndarray:
    """A number for each edge, which those share that have the same ends and the same bounding box."""
    low = np.minimum.reduceat(lines.points, lines.first[:-1])
    high = np.maximum.reduceat(lines.points, lines.first[:-1])
    marks = pd.DataFrame(np.column_stack([np.sort(lines.ends), low, high]))
    return pd.factorize(pd.util.hash_pandas_object(marks, index=False))[0]
