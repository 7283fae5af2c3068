"""Shortest ways through a street network."""

from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lastmile.roads.kerbs import Splice
from lastmile.roads.lines import EdgeLines
from lastmile.roads.profiles import PROFILES
from lastmile.roads.router import METRES, SECONDS
from lastmile.roads.source import RoadSource
from lastmile.roads.streets import StreetMap, usable_edges
from lastmile.roads.ways import Ways
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m, on_sphere

if TYPE_CHECKING:
    import geopandas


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
        inside = _main_part(len(nodes), edges, _rows_at(nodes, streets.anchors))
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
        edges = edges[inside[edges["tail"]] & inside[edges["head"]]]
        number = np.cumsum(inside) - 1
        edges = edges.assign(tail=number[edges["tail"]], head=number[edges["head"]])
        self.ways = Ways(np.column_stack([self.lon, self.lat]), edges)

    def __reduce__(self) -> tuple[object, ...]:
        """Only the source is pickled, since all else is soon built from it again."""
        return network_of, (self.source, self.network)

    def __repr__(self) -> str:
        return (
            f"<RoadNetwork {self.source.name}, {self.network}: {len(self.lat):,} nodes, "
            f"{len(self.ways.edges):,} edges, {len(self.notes):,} notes>"
        )

    def for_mode(self, network: str) -> "RoadNetwork":
        """The same streets for "drive", "truck", "bike" or "walk", without reading their source again."""
        return network_of(self.source, network)

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """All streets as an osmnx graph. Edges have `length`, `travel_time`, `highway` and `geometry`."""
        edges, profile = self._all_edges, PROFILES[self.network]
        nodes = self._nodes.iloc[np.unique(edges[["tail", "head"]])]
        about = edges[["length", "travel_time", "highway"]].assign(geometry=self._shapes(edges))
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
        table = self.ways.router(weight).tables(*self._at_nodes(sources, targets), [weight], dtype)[:, :, 0]
        if limit < np.inf:
            table[table > limit] = np.inf
        return table

    def matrices(
        self, sources: ArrayLike, targets: ArrayLike, weight: str = "length", *, dtype: DTypeLike = np.float64
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds, both along the ways that minimise `weight`."""
        tables = self.ways.router(weight).tables(*self._at_nodes(sources, targets), [METRES, SECONDS], dtype)
        return tables[:, :, 0].copy(), tables[:, :, 1].copy()

    def paths(self, sources: ArrayLike, targets: ArrayLike, weight: str = "length") -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes along the streets from each source to its target."""
        return self.ways.router(weight).paths(*self._at_nodes(sources, targets))

    def travel(
        self,
        from_lat: ArrayLike,
        from_lon: ArrayLike,
        to_lat: ArrayLike,
        to_lon: ArrayLike,
        weight: str = "length",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds for each pair of points, with the straight bits to and from the streets.

        A point joins the nearest place of a street on which this traffic can stop.
        """
        from_lat, from_lon, to_lat, to_lon = np.broadcast_arrays(
            *map(np.atleast_1d, (from_lat, from_lon, to_lat, to_lon))
        )
        halts, on, off = self.ways.kerbs.join(np.c_[from_lat, from_lon], np.c_[to_lat, to_lon])
        on_streets, seconds = self.ways.router(weight).pairs(halts, len(on))
        metres = np.maximum(on_streets + on + off, great_circle_m(from_lat, from_lon, to_lat, to_lon))
        return metres, seconds + (metres - on_streets) * self.ways.seconds_a_metre

    def street_names(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """The name of the street that each point joins; "" where it has none."""
        edge = self.ways.kerbs.halts(np.column_stack([lat, lon])).edge
        names = self.source.street_map.segments["name"].to_numpy(object)
        return names[self.ways.edges["segment"].to_numpy()[edge]]

    def streets(self) -> "geopandas.GeoDataFrame":
        """A line for each stretch of street, whichever way it runs, with its class in `highway`."""
        import geopandas

        edges = self._all_edges
        ends = pd.DataFrame(np.c_[np.sort(edges[["tail", "head"]]), edges["length"].round(1)])
        once = edges[~ends.duplicated().to_numpy()].reset_index(drop=True)
        kinds = once["highway"].str.replace(";.*", "", regex=True)
        return geopandas.GeoDataFrame({"highway": kinds}, geometry=self._shapes(once), crs=4326)

    def _shapes(self, edges: pd.DataFrame) -> np.ndarray:
        """The LineStrings of some of all the edges."""
        return EdgeLines(self._nodes.to_numpy(), edges).shapes()

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(on_sphere(self.lat, self.lon))

    def _at_nodes(self, sources: ArrayLike, targets: ArrayLike) -> tuple[Splice, int]:
        """These nodes as the halts of a router, and the number of sources."""
        starts = self._positions(sources)
        return Splice.at_nodes(np.r_[starts, self._positions(targets)]), len(starts)

    def _positions(self, nodes: ArrayLike) -> np.ndarray:
        """Checked here, since a compiled search would read past the end of its arrays."""
        positions, count = np.asarray(nodes, np.int64).ravel(), len(self.lat)
        if len(unknown := positions[(positions < -count) | (positions >= count)]):
            raise InputError(f"there is no node {unknown[0]}; give positions in lat and lon, as snap does")
        return positions % count


def network_of(source: RoadSource, network: str) -> RoadNetwork:
    """The source's network for one kind of traffic, which is built once."""
    if network not in source.networks:
        roads = RoadNetwork(source.street_map, network, source.name, source.notes)
        roads.source = source
        source.networks[network] = roads
    return source.networks[network]


def _rows_at(nodes: pd.DataFrame, places: tuple[complex, ...]) -> np.ndarray:
    """The rows of the nodes that lie at these places."""
    return np.flatnonzero(np.isin(nodes["x"] + 1j * nodes["y"], places)) if places else np.empty(0, int)


def _main_part(nodes: int, edges: pd.DataFrame, anchors: np.ndarray) -> np.ndarray:
    """Which nodes are in the strongly connected part with the most anchors, and then the most nodes."""
    links = csr_array((np.ones(len(edges)), (edges["tail"], edges["head"])), shape=(nodes, nodes))
    _, part = connected_components(links, connection="strong")
    sizes = np.bincount(part)
    held = np.bincount(part[anchors], minlength=len(sizes)) * (sizes > 1)
    return part == (held * nodes + sizes).argmax()
