"""Between osmnx graphs and street tables."""

from typing import Any

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod, Transformer

from lastmile.roads.streets import Streets


def from_graph(graph: nx.Graph) -> Streets:
    """The graph itself is left as it is. Raises ValueError for one that is no street network."""
    nodes = pd.DataFrame(
        [(at.get("x"), at.get("y")) for _, at in graph.nodes(data=True)], columns=["x", "y"], dtype=float
    )
    nodes.index = pd.Index(list(graph), tupleize_cols=False)
    row = {name: number for number, name in enumerate(graph)}
    ways = list(graph.edges(data=True))
    if not graph.is_directed():
        ways += [(head, tail, data) for tail, head, data in ways]
    edges = pd.DataFrame(
        [
            (
                row[tail],
                row[head],
                data.get("length"),
                data.get("travel_time"),
                _text(data.get("highway")),
                _text(data.get("maxspeed")),
            )
            for tail, head, data in ways
        ],
        columns=["tail", "head", "length", "travel_time", "highway", "maxspeed"],
    ).astype({"tail": int, "head": int, "length": float, "travel_time": float})
    if nodes.isna().any(axis=None):
        raise ValueError(f"node {nodes.index[nodes.isna().any(axis=1)][0]} has no x and y")
    if len(negative := np.flatnonzero((edges[["length", "travel_time"]] < 0).any(axis=1))):
        raise ValueError(f"the edge {ways[negative[0]][:2]} has a negative length or travel_time")

    ends = nodes.to_numpy()[edges[["tail", "head"]].to_numpy()]
    lines = np.array([data.get("geometry") for *_, data in ways], object)
    lines = np.where(shapely.is_geometry(lines), lines, shapely.linestrings(ends))
    to_tail, to_head = (
        shapely.distance(shapely.get_point(lines, 0), shapely.points(ends[:, end])) for end in (0, 1)
    )
    lines = np.where(to_head < to_tail, shapely.reverse(lines), lines)
    to_degrees = Transformer.from_crs(graph.graph.get("crs") or 4326, 4326, always_xy=True).transform
    nodes["x"], nodes["y"] = to_degrees(nodes["x"].to_numpy(), nodes["y"].to_numpy())
    if not (abs(nodes.to_numpy()) <= (180, 90)).all():
        raise ValueError("its nodes are not in degrees, and graph['crs'] names no other system")
    lines = shapely.transform(lines, lambda points: np.column_stack(to_degrees(*points.T)))
    unmeasured = edges["length"].isna().to_numpy()
    edges.loc[unmeasured, "length"] = np.fromiter(
        map(Geod(ellps="WGS84").geometry_length, lines[unmeasured]), float
    )
    return Streets(nodes, edges.assign(geometry=geopandas.GeoSeries(lines)))


def to_graph(streets: Streets) -> nx.MultiDiGraph:
    graph, ids = nx.MultiDiGraph(crs="epsg:4326"), streets.nodes.index
    graph.add_nodes_from(zip(ids, streets.nodes.to_dict("records"), strict=True))
    about = streets.edges[["length", "travel_time", "highway", "geometry"]].to_dict("records")
    graph.add_edges_from(zip(ids[streets.edges["tail"]], ids[streets.edges["head"]], about, strict=True))
    return graph


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | set):
        return ";".join(sorted(map(str, value)))
    return "" if value is None or value != value else str(value)
