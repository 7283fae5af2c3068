"""OpenStreetMap data as PBF, XML, Overpass JSON or GeoJSON, read into one set of nodes and ways."""

from array import array
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from lastmile.roads.access import Tags, road_class
from lastmile.roads.pbf import pbf_source
from lastmile.roads.streets import BOTH_SIDES, TAG_KEYS, StreetMap, tag_key
from planner_io.geodesy import great_circle_m
from planner_io.size_limits import ROAD_NODES

# Ids for points that come with none, far below those that editors give to new nodes.
_FIRST_MADE_UP_ID = -(2**62)
_NO_NODE = _FIRST_MADE_UP_ID - 1


class Extract:
    """Collects the nodes and ways of a source, in any order.

    Elements with one of the tags `keys` are kept, with those of their tags that are in `tag_keys`.
    Multipolygon relations are kept only `with_areas`.

    Attributes:
        ways: id -> (tags, node ids).
        node_tags: id -> tags.
        areas: id -> (tags, ids of the member ways) of each multipolygon.
        lines: id -> node ids of the ways that are not kept for their tags, but may be such members.
    """

    def __init__(
        self,
        keys: Collection[str] = ("highway", "route", "barrier"),
        tag_keys: Collection[str] = TAG_KEYS,
        *,
        with_areas: bool = False,
    ) -> None:
        self.keys, self._tag_keys = keys, tag_keys
        self.ways: dict[object, tuple[Tags, array[int]]] = {}
        self.node_tags: dict[int, Tags] = {}
        self.with_areas = with_areas
        self.areas: dict[object, tuple[Tags, list[object]]] = {}
        self.lines: dict[object, array[int]] = {}
        self._ids, self._places = array("q"), array("d")
        self._made_up: dict[tuple[float, float], int] = {}
        self._members, self.most_nodes = 0, ROAD_NODES.most

    def add_place(self, node: int | None, lon: float, lat: float) -> int:
        """Record where a node is, and return its id. Points with no id are one node where they coincide."""
        if node is None:
            node = self._made_up.setdefault((lon, lat), _FIRST_MADE_UP_ID + len(self._made_up))
        self._ids.append(node)
        self._places.extend((lon, lat))
        if len(self._ids) > self.most_nodes:
            raise ROAD_NODES.exceeded("it")
        return node

    def add_node_tags(self, node: int, tags: Tags) -> None:
        """Record a node's tags."""
        if kept := self._kept(tags):
            self.node_tags[node] = kept

    def add_way(self, way: object, tags: Tags, nodes: Iterable[int]) -> object:
        """Record a way, and return its id, which is made up if None. It replaces its earlier self."""
        way = object() if way is None else way
        kept = self._kept(tags)
        if kept or self.with_areas:
            members = array("q", nodes)
            if kept:
                self.ways[way] = kept, members
            else:
                self.lines[way] = members
            self._members += len(members)
            if self._members > self.most_nodes:
                raise ROAD_NODES.exceeded("it")
        return way

    def add_relation(self, relation: object, tags: Tags, ways: list[object]) -> None:
        """Record a relation with its member ways, if it is a multipolygon that is wanted."""
        if self.with_areas and tags.get("type") == "multipolygon" and (kept := self._kept(tags)):
            self.areas[object() if relation is None else relation] = kept, ways

    def places(self) -> pd.DataFrame:
        """`x` and `y` of the nodes that lie on the globe, indexed by id in rising order."""
        places = np.array(self._places).reshape(-1, 2)
        valid = (abs(places) <= (180, 90)).all(axis=1)
        ids, first = np.unique(np.array(self._ids)[valid], return_index=True)
        return pd.DataFrame(places[valid][first], ids, ["x", "y"])

    def _kept(self, tags: Tags) -> Tags:
        if not any(key in tags for key in self.keys):
            return {}
        return {key: str(value).strip() for key, value in tags.items() if key in self._tag_keys and value}


def read_pbf(path: Path, extract: Extract) -> None:
    """Add a PBF file's elements to `extract`."""
    import osmium

    file = pbf_source(path)
    kinds = osmium.osm.NODE | osmium.osm.WAY
    elements = osmium.FileProcessor(file, kinds | osmium.osm.RELATION if extract.with_areas else kinds)
    # Looking the nodes up would wipe out the places that the ways carry themselves.
    features = {elements.header.get(f"pbf_optional_feature_{number}") for number in range(8)}
    if "LocationsOnWays" not in features:
        elements.with_locations()
    placed: set[int] = set()
    lacking: set[int] = set()

    def add_way(way: Any) -> None:
        members = []
        for member in way.nodes:
            members.append(node := member.ref)
            if node not in placed:
                if (place := member.location).valid():
                    placed.add(extract.add_place(node, place.lon, place.lat))
                else:
                    lacking.add(node)
        extract.add_way(way.id, dict(way.tags), members)

    element: Any
    for element in elements.with_filter(osmium.filter.KeyFilter(*extract.keys)):
        if element.is_node():
            extract.add_node_tags(element.id, dict(element.tags))
        elif element.is_way():
            add_way(element)
        else:
            ways = [member.ref for member in element.members if member.type == "w"]
            extract.add_relation(element.id, dict(element.tags), ways)
    outlines: Any = {way for _, ways in extract.areas.values() for way in ways} - extract.ways.keys()
    for element in _with_ids(file, osmium.osm.WAY, outlines):
        add_way(element)
    # osmium finds no place for a node that an editor has added, or that comes after its way.
    if outlines or not placed or min(lacking, default=0) < 0:
        for element in _with_ids(file, osmium.osm.NODE, lacking):
            if element.location.valid():
                extract.add_place(element.id, element.lon, element.lat)


def _with_ids(file: Any, kind: Any, ids: set[int]) -> Iterator[Any]:
    """The elements of one kind in a PBF file that have these ids."""
    import osmium

    if ids:
        elements = osmium.FileProcessor(file, kind)
        if min(ids) >= 0:  # the filter takes no others
            elements.with_filter(osmium.filter.IdFilter(ids))
        yield from (element for element in elements if element.id in ids)


def read_xml(file: IO[bytes], extract: Extract) -> None:
    """Add the elements of an .osm file, or of an Overpass reply in XML, to `extract`."""
    parser = expat.ParserCreate()
    tags: dict[str, str] = {}
    members: list[int] = []
    ways: list[object] = []
    remark: list[str] = []
    element: dict[str, str] = {}

    def place(id_text: str | None, at: dict[str, str]) -> int:
        return extract.add_place(int(id_text) if id_text else None, float(at["lon"]), float(at["lat"]))

    def start(name: str, at: dict[str, str]) -> None:
        nonlocal element
        if name == "nd":
            members.append(place(at.get("ref"), at) if "lat" in at else int(at.get("ref", _NO_NODE)))
            if len(members) > extract.most_nodes:
                raise ROAD_NODES.exceeded("it")
        elif name == "tag":
            tags[at.get("k", "")] = at.get("v", "")
        elif name in ("node", "way", "relation"):
            element = at
            tags.clear()
            members.clear()
            ways.clear()
        elif name == "member" and at.get("type") == "way":
            ways.append(at.get("ref"))
            members.clear()
        elif name == "remark":
            parser.CharacterDataHandler = remark.append

    def end(name: str) -> None:
        if name == "remark":
            parser.CharacterDataHandler = None
            _check_remark("".join(remark))
        elif name == "member" and members and ways and extract.with_areas:
            # Overpass may write a member's outline within its relation.
            extract.add_way(ways[-1], {}, members)
            members.clear()
        elif name in ("node", "way", "relation") and element.get("action") != "delete":
            if element.get("visible") == "false":
                return
            if name == "way":
                extract.add_way(element.get("id"), tags, members)
            elif name == "relation":
                extract.add_relation(element.get("id"), tags, ways.copy())
            elif "lat" in element:
                node = place(element.get("id"), element)
                if tags:
                    extract.add_node_tags(node, tags)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    while block := file.read(1 << 20):
        parser.Parse(block)
    parser.Parse(b"", True)


def read_json(reply: dict[str, Any], extract: Extract) -> None:
    """Add the elements of an Overpass reply, or the features of its export as GeoJSON, to `extract`."""
    _check_remark(reply.get("remark", ""))
    if "features" in reply:
        return _read_features(reply["features"], extract)
    if "elements" not in reply:
        raise ValueError("it holds no OpenStreetMap elements")
    for element in reply["elements"]:
        tags = element.get("tags", {})
        if element["type"] == "node" and "lat" in element:
            extract.add_node_tags(extract.add_place(element["id"], element["lon"], element["lat"]), tags)
        elif element["type"] == "way":
            extract.add_way(element.get("id"), tags, _json_nodes(element, extract))
        elif element["type"] == "relation" and extract.with_areas:
            ways = [member for member in element.get("members", ()) if member.get("type") == "way"]
            for way in ways:
                if way.get("geometry"):
                    extract.add_way(way["ref"], {}, _json_nodes(way, extract))
            extract.add_relation(element.get("id"), tags, [way["ref"] for way in ways])
    return None


def _json_nodes(way: dict[str, Any], extract: Extract) -> list[int]:
    """The ids of a way's nodes. The places that it lists for them are recorded."""
    nodes = way.get("nodes")
    if not (points := way.get("geometry")):
        return nodes or []
    return [
        extract.add_place(node, point["lon"], point["lat"]) if point else node or _NO_NODE
        for node, point in zip(nodes or [None] * len(points), points, strict=True)
    ]


def _read_features(features: list[dict[str, Any]], extract: Extract) -> None:
    for feature in features:
        shape, properties = feature.get("geometry") or {}, feature.get("properties") or {}
        tags = properties["tags"] if isinstance(properties.get("tags"), dict) else properties
        if shape.get("type") == "Point":
            extract.add_node_tags(extract.add_place(None, *shape["coordinates"][:2]), tags)
        elif extract.with_areas and shape.get("type") in ("Polygon", "MultiPolygon"):
            parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
            rings = [
                extract.add_way(None, {}, [extract.add_place(None, *point[:2]) for point in ring])
                for part in parts
                for ring in part
            ]
            extract.add_relation(None, {**tags, "type": "multipolygon"}, rings)
        elif shape.get("type") in ("LineString", "MultiLineString", "Polygon"):
            for line in [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]:
                extract.add_way(None, tags, [extract.add_place(None, *point[:2]) for point in line])


def _check_remark(remark: str) -> None:
    """Overpass reports that it ran out of time or memory in a remark after the elements that it has sent."""
    if "error" in remark.lower():
        raise ValueError(f"it is only a part of what was asked for ({remark.strip()[:200]})")


def street_map(extract: Extract) -> tuple[StreetMap, int]:
    """The extract's streets and ferries, and how many of their segments lack a node and are left out."""
    ways = [(way, tags, members) for way, (tags, members) in extract.ways.items() if road_class(tags)]
    nodes = extract.places()
    ids = np.concatenate([np.empty(0, np.int64), *(members for *_, members in ways)])
    rows = nodes.index.get_indexer(ids)
    way = np.repeat(np.arange(len(ways)), [len(members) for *_, members in ways])
    follows = (way[1:] == way[:-1]) & (ids[1:] != ids[:-1])
    whole = follows & (rows[1:] >= 0) & (rows[:-1] >= 0)
    is_clipped = np.bincount(way, rows < 0, len(ways)) > 0
    numbers: dict[tuple[tuple[str, str], ...], int] = {}
    tag_set = np.zeros(len(ways), int)
    for row, (_, tags, _) in enumerate(ways):
        # A name would make each street a set of its own, and a clipped way's duration is too long.
        left_out = ("name", "duration") if is_clipped[row] else ("name",)
        tags = {key: value for key, value in tags.items() if key not in left_out}
        tag_set[row] = numbers.setdefault(tag_key(tags, row), len(numbers))
    used, ends = np.unique(np.r_[rows[:-1][whole], rows[1:][whole]], return_inverse=True)
    nodes, (tail, head) = nodes.iloc[used], ends.reshape(2, -1)
    lon, lat = nodes.to_numpy().T
    segments = {
        "tail": tail,
        "head": head,
        "length": great_circle_m(lat[tail], lon[tail], lat[head], lon[head]),
        "travel_time": np.nan,
        "geometry": None,
        "tags": tag_set[way[1:][whole]],
        "side": BOTH_SIDES,
        "name": np.array([tags.get("name", "") for _, tags, _ in ways], object)[way[1:][whole]],
    }
    marked = zip(nodes.index.get_indexer(list(extract.node_tags)), extract.node_tags.values(), strict=True)
    barriers = {int(row): tags for row, tags in marked if row >= 0 and "barrier" in tags}
    streets = StreetMap(nodes, barriers, pd.DataFrame(segments), [(dict(key),) for key in numbers])
    return streets, int((follows & ~whole).sum())
