"""Shortest ways through a street network."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from lastmile.roads.graphs import to_graph
from lastmile.roads.streets import STEADY_KMH, Streets
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

_BLOCK_CELLS = 2_000_000
_COLUMNS = {"length": ("length", "travel_time"), "time": ("travel_time", "length")}
# Searching again with this much of the other cost added gives, by difference, that cost along the same ways.
_TRACER = 2.0**-22


class RoadNetwork:
    """Streets for one way of travelling. Get one from `read_roads`.

    Attributes:
        lat, lon: of the nodes that can all reach each other. Methods take and return positions in these.
        network: "drive", "bike" or "walk".
        notes: what was assumed or left out while reading.
    """

    credit = "Streets: © OpenStreetMap contributors (ODbL)"

    def __init__(self, streets: Streets, network: str, name: str, notes: list[Note]) -> None:
        nodes, edges = self._streets = streets
        links = csr_array((np.ones(len(edges)), (edges["tail"], edges["head"])), shape=(len(nodes),) * 2)
        _, part = connected_components(links, connection="strong")
        inside = part == np.bincount(part).argmax()
        if inside.sum() < 2:
            raise InputError(f"no two nodes of {name} can reach each other; give a larger extract")
        if not inside.all():
            notes = [
                *notes,
                Note(
                    name, f"nodes cut off from the main {network} network are not used", int((~inside).sum())
                ),
            ]
        self.network, self.notes = network, tuple(notes)
        self.lat, self.lon = (nodes[axis].to_numpy()[inside] for axis in "yx")
        self._tree = KDTree(on_sphere(self.lat, self.lon))
        edges, number = edges[inside[edges["tail"]] & inside[edges["head"]]], np.cumsum(inside) - 1
        edges = edges.assign(tail=number[edges["tail"]], head=number[edges["head"]])
        # Of parallel edges only the best may stay, since a sparse matrix would add them up.
        self._best = {
            weight: edges.sort_values(list(order)).drop_duplicates(["tail", "head"])
            for weight, order in _COLUMNS.items()
        }
        self._seconds_a_metre = edges["travel_time"].sum() / max(edges["length"].sum(), 1e-9)

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """All streets as an osmnx graph, with `length`, `travel_time` and `geometry` on each edge."""
        return to_graph(self._streets)

    def snap(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The nearest node to each point, and the metres to it."""
        points = on_sphere(np.atleast_1d(lat), np.atleast_1d(lon))
        if len(lost := np.flatnonzero(~np.isfinite(points).all(axis=1))):
            raise InputError(f"point {lost[0]} has no coordinates; give it a latitude and a longitude")
        metres, nodes = self._tree.query(points)
        return nodes, metres

    def matrix(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length", *, limit: float = np.inf
    ) -> np.ndarray:
        """Least metres ("length") or seconds ("time") from each source to each target; inf beyond `limit`."""
        return self._table(sources, targets, self._costs(weight), limit)

    def matrices(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds, both along the ways that minimise `weight`."""
        return self._both(weight, lambda costs: self._table(sources, targets, costs, np.inf))

    def paths(self, sources: ArrayLike, targets: ArrayLike, weight: str = "length") -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes along the streets from each source to its target."""
        starts, ends, costs = np.asarray(sources, int), np.asarray(targets, int), self._costs(weight)
        backward = len(np.unique(ends)) < len(np.unique(starts))
        roots, leaves = (ends, starts) if backward else (starts, ends)
        edges, ways = self._best[weight], {}
        points, owner = shapely.get_coordinates(edges["geometry"].array, return_index=True)
        first = np.searchsorted(owner, np.arange(len(edges) + 1)).tolist()
        row_of = {
            pair: row
            for row, pair in enumerate(zip(edges["tail"].tolist(), edges["head"].tolist(), strict=True))
        }
        costs = costs.T.tocsr() if backward else costs
        straight = great_circle_m(self.lat[starts], self.lon[starts], self.lat[ends], self.lon[ends])
        least = self._pairs(roots, leaves, costs, self._likely(straight, weight))
        for block, pairs, rows in self._blocks(roots, least):
            _, before = dijkstra(costs, indices=block, return_predecessors=True, limit=least[pairs].max() + 1)
            for pair, row in zip(pairs, rows, strict=True):
                way = [leaves[pair]]
                while (node := before[row, way[-1]]) >= 0:
                    way.append(node)
                used = [row_of[hop] for hop in pairwise(way if backward else way[::-1])]
                onward = [point for edge in used for point in range(first[edge] + 1, first[edge + 1])]
                start = [(self.lon[starts[pair]], self.lat[starts[pair]])]
                ways[pair] = np.vstack([start, points[onward] if used else start])
        return [ways[pair] for pair in range(len(starts))]

    def travel(
        self,
        from_lat: ArrayLike,
        from_lon: ArrayLike,
        to_lat: ArrayLike,
        to_lon: ArrayLike,
        weight: str = "length",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds for each pair of points, with the straight bits to and from the streets."""
        from_lat, from_lon, to_lat, to_lon = np.broadcast_arrays(
            *map(np.atleast_1d, (from_lat, from_lon, to_lat, to_lon))
        )
        (starts, on), (ends, off) = self.snap(from_lat, from_lon), self.snap(to_lat, to_lon)
        straight = great_circle_m(from_lat, from_lon, to_lat, to_lon)
        likely = self._likely(straight, weight)
        on_streets, seconds = self._both(weight, lambda costs: self._pairs(starts, ends, costs, likely))
        metres = np.maximum(on_streets + on + off, straight)
        return metres, seconds + (metres - on_streets) * self._seconds_a_metre

    def streets(self) -> geopandas.GeoDataFrame:
        """A line for each stretch of street, whichever way it runs, with its class in `highway`."""
        edges = self._streets.edges
        ends = pd.DataFrame(np.c_[np.sort(edges[["tail", "head"]]), edges["length"].round(1)])
        once = edges[~ends.duplicated().to_numpy()].reset_index(drop=True)
        kinds = once["highway"].str.split(";").str[0].replace("", "road")
        return geopandas.GeoDataFrame({"highway": kinds}, geometry=once["geometry"].array, crs=4326)

    def _likely(self, straight_m: np.ndarray, weight: str) -> np.ndarray:
        """A cost within which most trips end."""
        return (2 * straight_m + 1000) * (self._seconds_a_metre if weight == "time" else 1)

    def _costs(self, weight: str, traced: bool = False) -> csr_array:
        if weight not in _COLUMNS:
            raise InputError(f"weight is {weight!r}; choose length or time")
        edges, (own, other) = self._best[weight], _COLUMNS[weight]
        ends = edges["tail"].to_numpy(np.int32), edges["head"].to_numpy(np.int32)
        return csr_array(
            ((edges[own] + traced * _TRACER * edges[other]).to_numpy(), ends), shape=(len(self.lat),) * 2
        )

    def _both(self, weight: str, search: Callable[[csr_array], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        least = search(self._costs(weight))
        if self.network in STEADY_KMH:
            other = least * self._seconds_a_metre ** (1 if weight == "length" else -1)
        else:
            other = ((search(self._costs(weight, traced=True)) - least) / _TRACER).round(3)
        return (least, other) if weight == "length" else (other, least)

    def _blocks(
        self, roots: np.ndarray, reach: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Distinct roots of like reach, in blocks, with the pairs that use them and each pair's row."""
        distinct = pd.Series(reach).groupby(roots).max().sort_values(kind="stable").index
        rank, size = distinct.get_indexer(roots), max(_BLOCK_CELLS // len(self.lat), 1)
        for block, pairs in pd.Series(rank).groupby(rank // size).indices.items():
            yield distinct[block * size : (block + 1) * size].to_numpy(), pairs, rank[pairs] % size

    def _table(self, sources: ArrayLike, targets: ArrayLike, costs: csr_array, limit: float) -> np.ndarray:
        roots, leaves = np.asarray(sources, int), np.asarray(targets, int)
        table = by_root = np.empty((len(roots), len(leaves)))
        if len(np.unique(leaves)) < len(np.unique(roots)):
            roots, leaves, costs, by_root = leaves, roots, costs.T.tocsr(), table.T
        for block, pairs, rows in self._blocks(roots, np.zeros(len(roots))):
            by_root[pairs] = dijkstra(costs, indices=block, limit=limit)[:, leaves][rows]
        return table

    def _pairs(
        self, roots: np.ndarray, leaves: np.ndarray, costs: csr_array, likely: np.ndarray
    ) -> np.ndarray:
        """Searches stop at the `likely` cost, and only the few pairs beyond it are searched again."""
        if len(np.unique(leaves)) < len(np.unique(roots)):
            roots, leaves, costs = leaves, roots, costs.T.tocsr()
        found = np.full(len(roots), np.inf)
        for widening in (1, 4, np.inf):
            left = np.flatnonzero(np.isinf(found))
            for block, among, rows in self._blocks(roots[left], likely[left]):
                pairs = left[among]
                found[pairs] = dijkstra(costs, indices=block, limit=widening * likely[pairs].max())[
                    rows, leaves[pairs]
                ]
        return found
