"""networkx graphs and GraphML, as osmnx and other tools write them, read into a street map."""

import re
from collections.abc import Mapping
from itertools import islice, product
from typing import IO, Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from lastmile.roads.access import AGAINST, ALONG, Tags, road_class
from lastmile.roads.profiles import CLASSES
from lastmile.roads.streets import BOTH_SIDES, TAG_KEYS, StreetMap, tag_key
from planner_io.errors import Note
from planner_io.geodesy import great_circle_m

_MOST_PARTS = 256
_LINE_OFF_NODE_M = 250
_OTHER_WAYS = ("railway", "waterway", "building", "landuse", "natural", "barrier", "boundary", "power")
_TELLING_KEYS = TAG_KEYS | {"reversed", *_OTHER_WAYS}
_BLANKS = ("", "nan", "None", "<NA>")


def read_graphml(file: IO[bytes]) -> nx.MultiGraph:
    """A GraphML file's graph, with its default values filled in."""
    graph = nx.read_graphml(file, node_type=_node_id, force_multigraph=True)
    for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        if defaults := graph.graph.get(f"{kind}_default"):
            for *_, data in items:
                data.update(defaults | data)
    return graph


def _node_id(text: str) -> int | str:
    return int(text) if re.fullmatch(r"0|-?[1-9]\d{0,17}", text) else text


def from_graph(graph: nx.Graph, name: str) -> tuple[StreetMap, list[Note]]:
    """The graph's streets. The graph itself is left as it is.

    Raises:
        ValueError: it is no street network.
    """
    row = {node: number for number, node in enumerate(graph)}
    edges = [edge if graph.is_directed() else _from_its_start(*edge) for edge in graph.edges(data=True)]
    segments = pd.DataFrame(
        [(row[tail], row[head], data.get("length"), data.get("travel_time")) for tail, head, data in edges],
        columns=["tail", "head", "length", "travel_time"],
    ).astype({"tail": int, "head": int, "length": float, "travel_time": float})
    costs = segments[["length", "travel_time"]].to_numpy()
    if len(faulty := np.flatnonzero(((costs < 0) | np.isinf(costs)).any(axis=1))):
        raise ValueError(f"the edge {edges[faulty[0]][:2]} has a negative or endless length or travel_time")
    nodes, lines, notes = _in_degrees(graph, _lines([data.get("geometry") for *_, data in edges]), name)
    ends = nodes.to_numpy()[segments[["tail", "head"]].to_numpy()]
    lines, astray = _fitted(lines, ends)
    if astray:
        notes.append(Note(name, "lines that do not end at their edge's nodes were drawn straight", astray))
    segments["length"] = segments["length"].fillna(pd.Series(_lengths_m(lines, ends)))
    tag_sets, tags, sides = _tagged(edges, is_directed=graph.is_directed())
    barriers = {row[node]: _parts(at)[0] for node, at in graph.nodes(data=True) if "barrier" in at}
    segments = segments.assign(geometry=pd.Series(lines, dtype=object), tags=tags, side=sides)
    segments["name"] = [next(iter(_values(data.get("name"))), "") for *_, data in edges]
    return StreetMap(nodes, barriers, segments, tag_sets), notes


def _from_its_start(tail: Any, head: Any, data: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """An undirected graph from osmnx keeps each street's direction in `from` and `to`."""
    is_turned = "from" in data and (str(data["from"]), str(data.get("to"))) == (str(head), str(tail))
    if _values(data.get("reversed")) == ["true"] and _values(data.get("oneway")) == ["false"]:
        is_turned = not is_turned
    return (head, tail, data) if is_turned else (tail, head, data)


def _values(value: Any) -> list[str]:
    """The values of one attribute. A merged edge has a list, in an order that varies from run to run."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        value = [part.strip(" '\"") for part in value[1:-1].split(",")]
    values = map(str, value) if isinstance(value, list | tuple | set | np.ndarray) else [str(value).strip()]
    return sorted({text.lower() if text in ("True", "False") else text for text in values} - {*_BLANKS})


def _parts(data: Mapping[str, Any]) -> list[dict[str, str]]:
    """The tags of an edge or node; for a merged edge, each combination that its ways may have had."""
    listed = {key: values for key in data if key in TAG_KEYS and (values := _values(data[key]))}
    # osmnx marks a merged edge as a bridge or a tunnel if any one of its ways is.
    if len(_values(data.get("osmid"))) > 1:
        listed |= {key: sorted({*listed[key], "no"}) for key in ("bridge", "tunnel") if key in listed}
    if "highway" in listed:
        listed["highway"] = sorted({kind for text in listed["highway"] for kind in text.split(";")})
    return [dict(zip(listed, each, strict=True)) for each in islice(product(*listed.values()), _MOST_PARTS)]


def _tagged(
    edges: list[tuple[Any, Any, dict[str, Any]]], *, is_directed: bool
) -> tuple[list[tuple[Tags, ...]], np.ndarray, np.ndarray]:
    """The `tag_sets` of a street map, and each segment's `tags` and `side`."""
    lists_each_side = is_directed and not _has_one_edge_a_street(edges)
    numbers: dict[Any, int] = {}
    known: dict[Any, tuple[int, int]] = {}
    found = np.zeros((len(edges), 2), int)
    # osmnx keeps every way of an XML file, fences and buildings too, and drops the tags that tell them.
    is_from_osm = any("osmid" in data and "highway" in data for *_, data in edges)
    for row, (tail, head, data) in enumerate(edges):
        way = str(data.get("osmid", sorted(map(str, (tail, head))))) if "duration" in data else ""
        marks = (
            way,
            "osmid" in data,
            ("bridge" in data or "tunnel" in data) and len(_values(data.get("osmid"))) > 1,
            *((key, str(value)) for key, value in data.items() if key in _TELLING_KEYS),
        )
        if marks not in known:
            parts = _parts(data)
            side = _set_direction(parts, data, lists_each_side=lists_each_side)
            is_other_way = (is_from_osm and "osmid" in data) or any(
                _values(data.get(key)) for key in _OTHER_WAYS
            )
            for tags in parts:
                # A graph from another source than OpenStreetMap has classes of its own, or none.
                if road_class(tags) not in CLASSES and not is_other_way:
                    tags["highway"] = "road"
            known[marks] = numbers.setdefault(tuple(tag_key(tags, way) for tags in parts), len(numbers)), side
        found[row] = known[marks]
    return [tuple(map(dict, parts)) for parts in numbers], found[:, 0], found[:, 1]


def _has_one_edge_a_street(edges: list[tuple[Any, Any, dict[str, Any]]]) -> bool:
    """Whether a directed graph leaves the way back to its `oneway` tags, as osmnx's `all_oneway` does."""
    if not any("oneway" in data or "reversed" in data for *_, data in edges):
        return False
    pairs = {(tail, head) for tail, head, _ in edges}
    has_twin = [
        (head, tail) in pairs
        for tail, head, data in edges
        if str(data.get("oneway")).lower() not in (*ALONG, *AGAINST)
    ]
    return 2 * sum(has_twin) < len(has_twin)


def _set_direction(parts: list[dict[str, str]], data: Mapping[str, Any], *, lists_each_side: bool) -> int:
    """Rewrite `oneway` so that it holds from the edge's tail to its head, and return the edge's `side`."""
    is_two_way = all(tags.get("oneway") in ("no", "false", "0") for tags in parts)
    if lists_each_side and is_two_way:
        return int(_values(data.get("reversed")) == ["true"])
    for tags in parts:
        # osmnx, which marks edges as `reversed`, has already turned a way that is tagged oneway=-1.
        is_turned = "reversed" in data and tags.get("oneway") in AGAINST
        if is_turned or (lists_each_side and tags.get("oneway") != "reversible"):
            tags["oneway"] = "yes"
    return BOTH_SIDES


def _lines(values: list[Any]) -> np.ndarray:
    """LineStrings from shapes or their WKT; None for anything else."""
    lines = np.fromiter(values, object, len(values))
    is_text = np.array([isinstance(value, str) for value in values], bool)
    lines[is_text] = shapely.from_wkt(lines[is_text], on_invalid="ignore")
    lines[~shapely.is_geometry(lines)] = None
    in_parts = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[in_parts] = shapely.line_merge(lines[in_parts])
    lines[shapely.get_num_points(lines) < 2] = None
    return lines


def _in_degrees(graph: nx.Graph, lines: np.ndarray, name: str) -> tuple[pd.DataFrame, np.ndarray, list[Note]]:
    places = [(at.get("x", at.get("lon")), at.get("y", at.get("lat"))) for _, at in graph.nodes(data=True)]
    nodes = pd.DataFrame(places, pd.Index(list(graph), tupleize_cols=False), ["x", "y"]).astype(float)
    if nodes.isna().any(axis=None):
        raise ValueError(f"node {nodes.index[nodes.isna().any(axis=1)][0]} has no x and y")
    notes, crs = [], graph.graph.get("crs") or "epsg:4326"
    if str(crs).lower() != "epsg:4326" and len(nodes):
        from pyproj import CRS, Transformer

        to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
        lines = shapely.transform(lines, lambda points: np.column_stack(to_degrees(*points.T)))
        # No street map is a few metres wide.
        if CRS(crs).is_projected and _are_degrees(nodes) and np.ptp(nodes.to_numpy(), axis=0).max() < 5:
            notes.append(Note(name, "its nodes were read as degrees, though graph['crs'] is projected"))
        else:
            nodes["x"], nodes["y"] = to_degrees(nodes["x"].to_numpy(), nodes["y"].to_numpy())
    if not _are_degrees(nodes):
        raise ValueError("its nodes are not in degrees, and graph['crs'] names no other system")
    return nodes, lines, notes


def _are_degrees(nodes: pd.DataFrame) -> bool:
    return bool((abs(nodes.to_numpy()) <= (180, 90)).all())


def _fitted(lines: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, int]:
    """The lines, each from its edge's tail to its head, and how many lay elsewhere and became None."""
    first, last = (shapely.bounds(shapely.get_point(lines, end))[:, 1::-1].T for end in (0, -1))
    tail, head = ends[:, 0, ::-1].T, ends[:, 1, ::-1].T
    with np.errstate(invalid="ignore"):
        along_m = np.maximum(great_circle_m(*first, *tail), great_circle_m(*last, *head))
        against_m = np.maximum(great_circle_m(*first, *head), great_circle_m(*last, *tail))
    fits = (np.minimum(along_m, against_m) < _LINE_OFF_NODE_M) & (abs(shapely.bounds(lines)) <= 180).all(
        axis=1
    )
    turned = np.where(against_m < along_m, shapely.reverse(lines), lines)
    turned[~fits] = None
    return turned, int((shapely.is_geometry(lines) & ~fits).sum())


def _lengths_m(lines: np.ndarray, ends: np.ndarray) -> np.ndarray:
    points, line = shapely.get_coordinates(lines, return_index=True)
    hops_m = great_circle_m(*points[1:, ::-1].T, *points[:-1, ::-1].T) * (line[1:] == line[:-1])
    straight_m = great_circle_m(*ends[:, 0, ::-1].T, *ends[:, 1, ::-1].T)
    return np.where(shapely.is_geometry(lines), np.bincount(line[1:], hops_m, len(lines)), straight_m)
