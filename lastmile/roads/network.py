"""Shortest ways through a street graph."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

BLOCK_CELLS = 1_000_000


class RoadNetwork:
    """Streets for one way of travelling. A node is an index into `lat` and `lon`."""

    credit = "© OpenStreetMap contributors (ODbL)"

    def __init__(self, graph: nx.MultiDiGraph, network: str, notes: tuple[Note, ...]) -> None:
        self.graph, self.network, self.notes = graph, network, notes
        self._ids = sorted(max(nx.strongly_connected_components(graph), key=len))
        self.lat, self.lon = (np.array([graph.nodes[n][c] for n in self._ids]) for c in "yx")
        self._tree = KDTree(on_sphere(self.lat, self.lon))
        index = {n: i for i, n in enumerate(self._ids)}
        rows = [
            (index[u], index[v], d["length"], d["travel_time"], d["geometry"])
            for u, v, d in graph.edges(data=True)
            if u in index and v in index
        ]
        self._edges, self._costs = {}, {}
        for weight, column in (("length", 2), ("time", 3)):
            best = {r[:2]: r for r in sorted(rows, key=lambda r: -r[column])}
            tail, head, *costs = np.array([r[:4] for r in best.values()]).reshape(-1, 4).T
            ends = (tail.astype(np.int32), head.astype(np.int32))
            self._edges[weight] = best
            self._costs[weight] = [csr_array((c, ends), shape=(len(index),) * 2) for c in costs]

    def snap(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The nearest node to each point, and the metres to it."""
        metres, nodes = self._tree.query(on_sphere(lat, lon))
        return nodes, metres

    def matrix(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length", *, limit: float = np.inf
    ) -> np.ndarray:
        """Least metres or seconds from each source to each target; infinite beyond `limit`."""
        return self._table(sources, targets, weight, False, limit)[0]

    def matrices(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds, both along the paths that minimise `weight`."""
        metres, seconds = self._table(sources, targets, weight, True, np.inf)
        return metres, seconds

    def paths(self, sources: ArrayLike, targets: ArrayLike, weight: str = "length") -> list[np.ndarray]:
        """The longitudes and latitudes along the streets from each source to its target."""
        roots, row = np.unique(np.asarray(sources, int), return_inverse=True)
        ends, lines = np.asarray(targets, int), {}
        for first, _, before in self._search(roots, weight, False, np.inf):
            for pair in np.flatnonzero((row >= first) & (row < first + len(before))):
                way = [ends[pair]]
                while (node := before[row[pair] - first, way[-1]]) >= 0:
                    way.append(node)
                parts = [self._edges[weight][e][4].coords[1:] for e in pairwise(way[::-1])]
                start = [(self.lon[way[-1]], self.lat[way[-1]])]
                lines[int(pair)] = np.vstack([start, *(parts or [start])])
        return [lines[pair] for pair in range(len(ends))]

    def travel(
        self,
        from_lat: ArrayLike,
        from_lon: ArrayLike,
        to_lat: ArrayLike,
        to_lon: ArrayLike,
        weight: str = "length",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds for each pair of points, with the straight bits to and from the streets."""
        (start, on), (end, off) = self.snap(from_lat, from_lon), self.snap(to_lat, to_lon)
        start, end = np.broadcast_arrays(start, end)
        backward = len(np.unique(end)) < len(np.unique(start))
        straight = great_circle_m(from_lat, from_lon, to_lat, to_lon)
        length, time = self._costs["length"]
        pace = time.sum() / length.sum()
        origins, leaves = (end, start) if backward else (start, end)
        found, left = np.zeros((2, len(start))), np.ones(len(start), bool)
        # Most trips end within twice the straight line; the rest get a search with no limit.
        reach = (2 * straight.max(initial=0) + 500) * (pace if weight == "time" else 1)
        for limit in (reach, np.inf):
            todo = np.flatnonzero(left)
            roots, row = np.unique(origins[todo], return_inverse=True)
            for first, least, before in self._search(roots, weight, backward, limit):
                inside = (row >= first) & (row < first + len(before))
                pairs, rows = todo[inside], row[inside] - first
                found[:, pairs] = self._along(before, rows, leaves[pairs], weight, backward)
                left[pairs] = np.isinf(least[rows, leaves[pairs]])
        metres = np.maximum(found[0] + on + off, straight)
        return metres, found[1] + (metres - found[0]) * pace

    def streets(self) -> Any:
        """A GeoDataFrame with one line a street, and its class in `highway`."""
        import geopandas

        rows = {
            d["geometry"].normalize(): min(np.atleast_1d(d.get("highway", "road")).tolist())
            for *_, d in self.graph.edges(data=True)
        }
        return geopandas.GeoDataFrame({"highway": list(rows.values())}, geometry=list(rows), crs=4326)

    def _search(
        self, roots: np.ndarray, weight: str, backward: bool, limit: float
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        if weight not in self._costs:
            raise InputError(f"weight is {weight!r}: use 'length' or 'time'.")
        costs = self._costs[weight][weight == "time"]
        costs = costs.T.tocsr() if backward else costs
        step = max(1, BLOCK_CELLS // len(self.lat))
        for first in range(0, len(roots), step):
            block = roots[first : first + step]
            least, before = dijkstra(costs, indices=block, limit=limit, return_predecessors=True)
            yield first, least, before

    def _along(
        self, before: np.ndarray, row: np.ndarray, node: np.ndarray, weight: str, backward: bool
    ) -> np.ndarray:
        totals, pair = np.zeros((2, len(row))), np.arange(len(row))
        while (going := before[row, node] >= 0).any():
            pair, row, node = pair[going], row[going], node[going]
            parent = before[row, node]
            for total, costs in zip(totals, self._costs[weight], strict=True):
                total[pair] += costs[node, parent] if backward else costs[parent, node]
            node = parent
        return totals

    def _table(
        self, sources: ArrayLike, targets: ArrayLike, weight: str, both: bool, limit: float
    ) -> np.ndarray:
        roots, leaves = np.asarray(sources, int), np.asarray(targets, int)
        if backward := len(leaves) < len(roots):
            roots, leaves = leaves, roots
        table = np.empty((1 + both, len(roots), len(leaves)))
        for first, least, before in self._search(roots, weight, backward, limit):
            block = table[:, first : first + len(least)]
            if both:
                row, column = np.indices(block.shape[1:]).reshape(2, -1)
                block[:] = self._along(before, row, leaves[column], weight, backward).reshape(block.shape)
            else:
                block[0] = least[:, leaves]
        return np.ascontiguousarray(table.transpose(0, 2, 1)) if backward else table
