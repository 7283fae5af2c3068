"""What lets a resident recognise a town on a map: its water, parks, railways and place names."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from lastmile.roads.access import Tags
from lastmile.roads.osm import Extract
from lastmile.roads.pbf import pbf_source
from lastmile.roads.reading import first_bytes, read_extract

if TYPE_CHECKING:
    import geopandas

Kinds = dict[str, dict[str, tuple[str, ...]]]
Shape = tuple[Tags, shapely.Geometry]

_PLACES = {
    "city": 0,
    "town": 1,
    "borough": 1,
    "suburb": 2,
    "village": 2,
    "quarter": 3,
    "neighbourhood": 4,
    "hamlet": 4,
}
_AREAS: Kinds = {
    "water": {"natural": ("water",), "waterway": ("riverbank", "dock"), "landuse": ("reservoir", "basin")},
    "park": {
        "leisure": ("park", "nature_reserve", "golf_course", "recreation_ground", "common"),
        "landuse": ("forest", "recreation_ground", "village_green", "cemetery"),
        "natural": ("wood",),
    },
}
_LINES: Kinds = {
    "coast": {"natural": ("coastline",)},
    "river": {"waterway": ("river", "canal")},
    "railway": {"railway": ("rail", "light_rail", "narrow_gauge", "subway")},
}
_KEYS = ("place", "natural", "waterway", "landuse", "leisure", "railway")


def read_landmarks(source: str | os.PathLike[str] | None) -> "geopandas.GeoDataFrame | None":
    """The landmarks of a street file that `read_roads` accepts; None for a graph, which holds none.

    Each row has a `kind`: "water" and "park" are polygons, "river", "coast" and "railway" are lines, and
    "place" is a point with a `name` and a `rank`, from 0 for a city to 4 for a hamlet. Areas that are
    mapped as relations are read from a PBF file only.
    """
    import geopandas

    if source is None or b"<graphml" in (start := first_bytes(path := Path(source).expanduser())):
        return None
    shapes = None
    if b"OSMHeader" in start[:32]:
        # osmium builds areas only from a sorted file, which one from an editor need not be.
        with suppress(RuntimeError):
            shapes = list(_pbf_shapes(path))
    rows = []
    for tags, shape in _extract_shapes(path) if shapes is None else shapes:
        if shape.geom_type == "Point":
            if tags.get("place") in _PLACES and tags.get("name"):
                rows.append(("place", tags["name"], _PLACES[tags["place"]], shape))
        elif kind := _kind(tags, _LINES if shape.geom_type == "LineString" else _AREAS):
            rows.append((kind, "", 0, shape))
    coast = [shape for kind, *_, shape in rows if kind == "coast"]
    if coast:
        rows += [
            ("water", "", 0, part) for part in sea(coast, shapely.total_bounds([row[-1] for row in rows]))
        ]
    return geopandas.GeoDataFrame(rows, columns=["kind", "name", "rank", "geometry"], crs=4326)


def _kind(tags: Tags, kinds: Kinds) -> str | None:
    """None also for what lies underground, and for sidings."""
    if tags.get("tunnel", "no") != "no" or ("railway" in tags and "service" in tags):
        return None
    fitting = (kind for kind, rule in kinds.items() if any(tags.get(key) in rule[key] for key in rule))
    return next(fitting, None)


def _pbf_shapes(path: Path) -> Iterator[Shape]:
    """osmium joins the ways of each relation into rings."""
    import osmium

    rules = [*_AREAS.values(), *_LINES.values(), {"place": tuple(_PLACES)}]
    wanted = [(key, value) for rule in rules for key, values in rule.items() for value in values]
    elements = osmium.FileProcessor(pbf_source(path)).with_areas(osmium.filter.TagFilter(*wanted))
    factory = osmium.geom.WKBFactory()
    element: Any
    for element in elements.with_filter(osmium.filter.TagFilter(*wanted)):
        tags = dict(element.tags)
        if element.is_node() and element.location.valid():
            yield tags, shapely.Point(element.lon, element.lat)
        elif element.is_area() and element.num_rings()[0]:
            yield tags, shapely.from_wkb(factory.create_multipolygon(element))
        elif element.is_way() and _kind(tags, _LINES):
            points = [
                (node.lon, node.lat) if node.location.valid() else (np.nan, np.nan) for node in element.nodes
            ]
            yield from ((tags, line) for line in _stretches(np.array(points).reshape(-1, 2)))


def _extract_shapes(path: Path) -> Iterator[Shape]:
    extract = Extract(_KEYS, {*_KEYS, "name", "tunnel", "service"})
    read_extract(path, extract)
    places = extract.places()
    # A node that the file lacks has the row -1.
    xy = np.vstack([places.to_numpy(), (np.nan, np.nan)])
    for tags, point in zip(
        extract.node_tags.values(), xy[places.index.get_indexer(list(extract.node_tags))], strict=True
    ):
        if np.isfinite(point).all():
            yield tags, shapely.Point(point)
    for tags, members in extract.ways.values():
        if _kind(tags, _LINES):
            yield from ((tags, line) for line in _stretches(xy[places.index.get_indexer(members)]))
        elif _kind(tags, _AREAS) and len(members) > 3 and members[0] == members[-1]:
            ring = xy[places.index.get_indexer(members)]
            if np.isfinite(ring).all():
                yield tags, shapely.Polygon(ring)


def _stretches(points: np.ndarray) -> list[shapely.LineString]:
    """A way that leaves a clipped extract and comes back is cut, never bridged."""
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    known = (piece[~np.isnan(piece[:, 0])] for piece in pieces)
    return [shapely.LineString(piece) for piece in known if len(piece) > 1]


def sea(coast: list[shapely.LineString], bounds: np.ndarray) -> list[shapely.Polygon]:
    """The parts of a box that lie to the right of the coastline, which is where OpenStreetMap has the sea.

    Where an extract cuts the coast short, the nearest side of the box moves in to that end, as the water
    beyond is not known. A part with the sea on one shore and land on another tells of a gap in the coast,
    and is left dry.
    """
    shores = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(coast), directed=True))
    sides, inward = np.array(bounds, float), np.array([1, 1, -1, -1])
    depths = np.zeros(4)
    for shore in shores[~shapely.is_closed(shores)]:
        for end in shapely.get_coordinates(shore)[[0, -1]]:
            away = (np.tile(end, 2) - sides) * inward
            # A little farther in, so that the coast crosses the side in spite of rounding.
            depths[away.argmin()] = max(depths[away.argmin()], away.min() + 1e-6)
    box = shapely.box(*(sides + inward * depths))
    faces = shapely.get_parts(
        shapely.polygonize(shapely.get_parts(shapely.union_all([box.exterior, *shores])))
    )
    faces = faces[shapely.contains(box, shapely.point_on_surface(faces))]
    edges = np.concatenate(
        [np.stack([xy[:-1], xy[1:]], axis=1) for xy in map(shapely.get_coordinates, shores)]
    )
    middle, right = edges.mean(axis=1), 1e-3 * np.diff(edges, axis=1)[:, 0, ::-1] * (1, -1)
    return [
        face
        for face in faces
        if shapely.contains_xy(face, middle + right).sum()
        > 10 * shapely.contains_xy(face, middle - right).sum()
    ]
