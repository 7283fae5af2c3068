"""Shortest ways through a street network."""

from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lastmile.roads.contraction import ContractedGraph
from lastmile.roads.profiles import FERRY, PROFILES
from lastmile.roads.shortest_paths import Adjacency, adjacency, search_pairs
from lastmile.roads.source import RoadSource
from lastmile.roads.streets import StreetMap, usable_edges
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

if TYPE_CHECKING:
    import geopandas

_COSTS = {"length": ["length", "travel_time"], "time": ["travel_time", "length"]}


def check_network(network: str) -> None:
    """Refuse a name that is not that of a network."""
    if network not in PROFILES:
        raise InputError(f"--network is {network!r}; choose drive, truck, bike or walk")


class RoadNetwork:
    """Streets for one way of travelling. Get one from `read_roads`.

    Attributes:
        lat, lon: of the nodes that can all reach each other. Methods take and return positions in these.
        network: "drive" (a van), "truck", "bike" or "walk".
        notes: what was assumed or left out while reading.
    """

    credit = "Streets: © OpenStreetMap contributors (ODbL)"

    def __init__(self, streets: StreetMap, network: str, name: str, notes: list[Note]) -> None:
        check_network(network)
        self.network = network
        self.source = RoadSource(streets, name, notes, networks={network: self})
        self._nodes, self._all_edges = nodes, edges = usable_edges(streets, PROFILES[network])
        if edges.empty:
            raise InputError(f"{name} holds no streets of the {network} network; give a larger extract")
        inside = _largest_part(len(nodes), edges)
        if inside.sum() < 2:
            raise InputError(f"no two nodes of {name} can reach each other; give a larger extract")
        counts = {
            "street segments state no known speed, and were timed by their road class": edges[
                "is_assumed"
            ].sum(),
            f"nodes cut off from the main {network} network are not used": (
                len(np.unique(edges[["tail", "head"]])) - inside.sum()
            ),
        }
        self.notes = (*notes, *(Note(name, message, int(n)) for message, n in counts.items() if n))
        self.lat, self.lon = (nodes[axis].to_numpy()[inside] for axis in "yx")
        self._tree = KDTree(on_sphere(self.lat, self.lon))
        edges, number = edges[inside[edges["tail"]] & inside[edges["head"]]], np.cumsum(inside) - 1
        self._edges = edges.assign(tail=number[edges["tail"]], head=number[edges["head"]])
        on_land = edges if (edges["highway"] == FERRY).all() else edges[edges["highway"] != FERRY]
        self._seconds_a_metre = on_land["travel_time"].sum() / max(on_land["length"].sum(), 1e-9)
        self._adjacencies: dict[tuple[str, bool], Adjacency] = {}
        self._contracted: dict[str, ContractedGraph] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Only the source is pickled, since all else is soon built from it again."""
        return network_of, (self.source, self.network)

    def __repr__(self) -> str:
        return (
            f"<RoadNetwork {self.source.name}, {self.network}: {len(self.lat):,} nodes, "
            f"{len(self._edges):,} edges, {len(self.notes):,} notes>"
        )

    def for_mode(self, network: str) -> "RoadNetwork":
        """The same streets for "drive", "truck", "bike" or "walk", without reading their source again."""
        return network_of(self.source, network)

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """All streets as an osmnx graph. Edges have `length`, `travel_time`, `highway` and `geometry`."""
        edges, profile = self._all_edges, PROFILES[self.network]
        nodes = self._nodes.iloc[np.unique(edges[["tail", "head"]])]
        about = edges[["length", "travel_time", "highway"]].assign(geometry=_lines(self._nodes, edges))
        records = about.to_dict("records")
        for record in records:
            # So that the graph, read again, keeps the ways that only a tag had opened.
            if not {kind.removesuffix("_link") for kind in record["highway"].split(";")} <= profile.classes:
                record[profile.access_keys[0]] = "yes"
        graph, ids = nx.MultiDiGraph(crs="epsg:4326"), self._nodes.index
        graph.add_nodes_from(zip(nodes.index, nodes.to_dict("records"), strict=True))
        graph.add_edges_from(zip(ids[edges["tail"]], ids[edges["head"]], records, strict=True))
        return graph

    def snap(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The nearest node to each point, and the metres to it."""
        points = on_sphere(np.atleast_1d(lat), np.atleast_1d(lon))
        if len(lost := np.flatnonzero(~np.isfinite(points).all(axis=1))):
            raise InputError(f"point {lost[0]} has no coordinates; give it a latitude and a longitude")
        metres, nodes = self._tree.query(points)
        return nodes, metres

    def matrix(
        self,
        sources: ArrayLike,
        targets: ArrayLike,
        weight: str = "length",
        *,
        limit: float = np.inf,
        dtype: DTypeLike = np.float64,
    ) -> np.ndarray:
        """Least metres ("length") or seconds ("time") from each source to each target; inf beyond `limit`."""
        return self._tables(sources, targets, weight, 1, limit, dtype)[0]

    def matrices(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length", *, dtype: DTypeLike = np.float64
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds, both along the ways that minimise `weight`."""
        least, other = self._tables(sources, targets, weight, 2, np.inf, dtype)
        return (least, other) if weight == "length" else (other, least)

    def paths(self, sources: ArrayLike, targets: ArrayLike, weight: str = "length") -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes along the streets from each source to its target."""
        starts = self._positions(sources)
        _, ways = self._search(starts, self._positions(targets), weight, keeps_edges=True)
        points, first = self._points
        edges, hops = np.concatenate([np.empty(0, int), *ways]), np.array([len(way) for way in ways], int)
        counts = first[edges + 1] - first[edges] - 1
        onward = np.arange(counts.sum()) + np.repeat(first[edges + 1] - np.cumsum(counts), counts)
        # Each line starts at its source, which one that goes nowhere has twice.
        heads, origins = np.append(0, np.cumsum(counts))[np.cumsum(hops) - hops], 1 + (hops == 0)
        sources = np.c_[self.lon[starts], self.lat[starts]].repeat(origins, axis=0)
        joined = np.insert(points[onward], heads.repeat(origins), sources, axis=0)
        return np.split(joined, heads + np.cumsum(origins) - origins)[1:]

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
        costs, _ = self._search(starts, ends, weight, keeps_edges=False)
        on_streets, seconds = costs.T if weight == "length" else costs.T[::-1]
        metres = np.maximum(on_streets + on + off, great_circle_m(from_lat, from_lon, to_lat, to_lon))
        return metres, seconds + (metres - on_streets) * self._seconds_a_metre

    def streets(self) -> "geopandas.GeoDataFrame":
        """A line for each stretch of street, whichever way it runs, with its class in `highway`."""
        import geopandas

        edges = self._all_edges
        ends = pd.DataFrame(np.c_[np.sort(edges[["tail", "head"]]), edges["length"].round(1)])
        once = edges[~ends.duplicated().to_numpy()].reset_index(drop=True)
        kinds = once["highway"].str.replace(";.*", "", regex=True)
        return geopandas.GeoDataFrame({"highway": kinds}, geometry=_lines(self._nodes, once), crs=4326)

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of all edges' lines, and where each edge's start among them."""
        lines = _lines(pd.DataFrame({"x": self.lon, "y": self.lat}), self._edges)
        points, owner = shapely.get_coordinates(lines, return_index=True)
        return points, np.searchsorted(owner, np.arange(len(lines) + 1))

    def _positions(self, nodes: ArrayLike) -> np.ndarray:
        """Checked here, since a compiled search would read past the end of its arrays."""
        positions, count = np.asarray(nodes, np.int64).ravel(), len(self.lat)
        if len(unknown := positions[(positions < -count) | (positions >= count)]):
            raise InputError(f"there is no node {unknown[0]}; give positions in lat and lon, as snap does")
        return positions % count

    def _weighted(self, weight: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if weight not in _COSTS:
            raise InputError(f"weight is {weight!r}; choose length or time")
        costs = np.ascontiguousarray(self._edges[_COSTS[weight]])
        return self._edges["tail"].to_numpy(), self._edges["head"].to_numpy(), costs

    def _tables(
        self, sources: ArrayLike, targets: ArrayLike, weight: str, count: int, limit: float, dtype: DTypeLike
    ) -> np.ndarray:
        starts, ends = self._positions(sources), self._positions(targets)
        if weight not in self._contracted:
            self._contracted[weight] = ContractedGraph(len(self.lat), *self._weighted(weight))
        tables = np.empty((count, len(starts), len(ends)), dtype)
        self._contracted[weight].fill(tables, starts, ends, float(limit))
        return tables

    def _search(
        self, starts: np.ndarray, ends: np.ndarray, weight: str, *, keeps_edges: bool
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each pair's two costs, and if asked its edges in travel order."""
        if len(starts) != len(ends):
            raise InputError(
                f"there are {len(starts):,} sources and {len(ends):,} targets; give as many of each"
            )
        backward = len(np.unique(ends)) < len(np.unique(starts))
        if (weight, backward) not in self._adjacencies:
            tail, head, costs = self._weighted(weight)
            tail, head = (head, tail) if backward else (tail, head)
            self._adjacencies[weight, backward] = adjacency(len(self.lat), tail, head, costs)
        roots, leaves = (ends, starts) if backward else (starts, ends)
        order = np.argsort(roots, kind="stable")
        graph = self._adjacencies[weight, backward]
        costs, hops, edges = search_pairs(graph, roots[order], leaves[order], keeps_edges)
        place = np.argsort(order)
        if not keeps_edges:
            return costs[place], []
        ways = np.split(edges, np.cumsum(hops)[:-1])
        return costs[place], [ways[pair] if backward else ways[pair][::-1] for pair in place]


def network_of(source: RoadSource, network: str) -> RoadNetwork:
    """The source's network for one kind of traffic, which is built once."""
    if network not in source.networks:
        roads = RoadNetwork(source.street_map, network, source.name, source.notes)
        roads.source = source
        source.networks[network] = roads
    return source.networks[network]


def _largest_part(nodes: int, edges: pd.DataFrame) -> np.ndarray:
    """Which nodes are in the largest strongly connected component."""
    links = csr_array((np.ones(len(edges)), (edges["tail"], edges["head"])), shape=(nodes, nodes))
    _, part = connected_components(links, connection="strong")
    return part == np.bincount(part).argmax()


def _lines(nodes: pd.DataFrame, edges: pd.DataFrame) -> np.ndarray:
    """Each edge's LineString, from its tail to its head."""
    lines = edges["geometry"].to_numpy(copy=True)
    is_straight, is_turned = shapely.is_missing(lines), edges["is_turned"].to_numpy()
    lines[is_turned] = shapely.reverse(lines[is_turned])
    lines[is_straight] = shapely.linestrings(
        nodes.to_numpy()[edges[["tail", "head"]].to_numpy()[is_straight]]
    )
    return lines
