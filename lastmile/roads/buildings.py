"""The buildings and the industrial land of an OpenStreetMap extract."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from lastmile.roads.access import Tags
from lastmile.roads.osm import Extract
from lastmile.roads.reading import read_extract
from planner_io.errors import InputError
from planner_io.geodesy import EARTH_RADIUS_M

_KEYS = ("building", "landuse")
_PLANTS = ["power", "man_made"]  # power stations and sewage works count as industrial land too
_TAGS = [*_KEYS, *_PLANTS, "amenity", "parking", "building:levels", "height", "name"]
_SELECTORS = tuple(
    f"{kind}[{tag}]" for kind in ("way", "relation") for tag in ('"building"', '"landuse"="industrial"')
)
_STOREY_M, _MOST_STOREYS = 3, 170
_FOOT_M = 0.3048
# What a building is whose own tag does not say: key -> value -> its kind.
_USES = {
    "amenity": {
        **dict.fromkeys(("parking", "parking_entrance", "bicycle_parking", "motorcycle_parking"), "parking"),
        **dict.fromkeys(("shelter", "fuel"), "roof"),
        "toilets": "toilets",
    },
    "parking": dict.fromkeys(("multi-storey", "garage_boxes", "carports", "sheds"), "parking"),
    "power": dict.fromkeys(("substation", "transformer", "generator"), "service"),
    "man_made": {kind: kind for kind in ("storage_tank", "silo", "water_tower")},
}


@dataclass(frozen=True, eq=False)
class Buildings:
    """Those that are mapped as a closed way or as a multipolygon, and lie wholly in the extract.

    Attributes:
        table: `lat` and `lon` of a point inside each, `footprint_m2`, `storeys` (NaN unless tagged), `kind`
            (the value of its tag `building`, or for a plain `yes` what its other tags show) and
            `on_industrial_land`.
        industrial_land: `shape` in degrees, `area_m2`, `name` ("" if it has none) and `is_plant`.
    """

    table: pd.DataFrame
    industrial_land: pd.DataFrame


def read_buildings(path: Path | None, place: str | None = None) -> Buildings:
    """Those of a street file, or else of a place, which is downloaded. A GraphML file has none."""
    extract = Extract(_KEYS, _TAGS, with_areas=True)
    try:
        if path is None:
            from lastmile.roads.download import download

            download(str(place), extract, _SELECTORS)
        elif ".graphml" not in path.name.lower():
            read_extract(path, extract)
    except Exception as error:  # each parser and each step of a download has error types of its own
        raise InputError(f"cannot read the buildings of {path or place}: {error}") from error
    outlines = _outlines(extract)
    land = outlines[outlines["landuse"] == "industrial"]
    land = land.assign(is_plant=(land[_PLANTS] != "").any(axis=1))
    built = outlines[~outlines["building"].isin(["", "no"])]
    inside = shapely.point_on_surface(built["shape"].to_numpy())
    on_land = shapely.STRtree(inside).query(land["shape"].to_numpy(), "contains")[1]
    storeys = _numbers(built["building:levels"]).fillna(_metres(built["height"]) / _STOREY_M)
    table = {
        "lat": shapely.get_y(inside),
        "lon": shapely.get_x(inside),
        "footprint_m2": built["area_m2"],
        "storeys": storeys.where(storeys <= _MOST_STOREYS).clip(lower=1),
        "kind": _kinds(built),
        "on_industrial_land": np.isin(np.arange(len(built)), on_land),
    }
    return Buildings(
        pd.DataFrame(table).reset_index(drop=True),
        land[["shape", "area_m2", "name", "is_plant"]].reset_index(drop=True),
    )


def area_m2(shapes: np.ndarray) -> np.ndarray:
    """The ground area of shapes that are given in degrees."""
    _, south, _, north = shapely.bounds(shapes).T
    return shapely.area(shapes) * np.radians(EARTH_RADIUS_M) ** 2 * np.cos(np.radians((south + north) / 2))


def _outlines(extract: Extract) -> pd.DataFrame:
    """The areas that have all their nodes: `shape`, `area_m2` and a column for each tag."""
    nodes = extract.places()
    areas, replaced = _multipolygons(extract, nodes)
    ways = [
        (tags, ids)
        for way, (tags, ids) in extract.ways.items()
        if len(ids) > 3 and ids[0] == ids[-1] and way not in replaced
    ]
    rings = _drawn([ids for _, ids in ways], nodes, shapely.linearrings)
    shapes = np.concatenate([shapely.polygons(rings), np.array([shape for _, shape in areas], object)])
    table = pd.DataFrame([tags for tags, _ in (*ways, *areas)], columns=_TAGS, dtype=object)
    table = table.fillna("").astype(str).assign(shape=shapes, area_m2=area_m2(shapes))
    return table[table["area_m2"] > 0]


def _multipolygons(extract: Extract, nodes: pd.DataFrame) -> tuple[list[tuple[Tags, Any]], set[object]]:
    """The tags and shape of each whole multipolygon, and the member ways that only repeat its tags."""
    lines = extract.lines | {way: ids for way, (_, ids) in extract.ways.items()}
    members = [way for _, ways in extract.areas.values() for way in ways if len(lines.get(way, ())) > 1]
    drawn = dict(
        zip(members, _drawn([lines[way] for way in members], nodes, shapely.linestrings), strict=True)
    )
    areas = []
    replaced = set()
    for tags, ways in extract.areas.values():
        outline = [drawn.get(way) for way in ways]
        if not outline or any(line is None for line in outline):
            continue
        # The rings' roles are often wrong or missing, so their nesting decides which are holes.
        shape = shapely.build_area(shapely.union_all(outline))
        areas.append((tags, shape))
        for way in extract.ways.keys() & ways:
            # A way with the same key is the outer ring over again, unless it fills a hole.
            if extract.ways[way][0].keys() & tags.keys() & {*_KEYS} and _overlap(shape, drawn[way]):
                replaced.add(way)
    return areas, replaced


def _overlap(area: Any, ring: Any) -> bool:
    return bool(shapely.relate_pattern(area, shapely.build_area(ring), "2********"))


def _drawn(ways: list[Any], nodes: pd.DataFrame, draw: Callable[..., Any]) -> np.ndarray:
    """What `draw` makes of each way's points; None for a way that lacks a node."""
    rows = nodes.index.get_indexer(np.concatenate([np.empty(0, np.int64), *ways]))
    way = np.repeat(np.arange(len(ways)), [len(ids) for ids in ways])
    is_whole = (np.bincount(way, rows < 0, len(ways)) == 0)[way]
    shapes = np.full(len(ways), None, object)
    if is_whole.any():
        draw(nodes.to_numpy()[rows[is_whole]], indices=way[is_whole], out=shapes)
    return shapes


def _kinds(built: pd.DataFrame) -> pd.Series:
    kinds = built["building"].str.lower()
    # Parking below or on top says nothing of the building itself.
    is_plain = (kinds == "yes") & ~built["parking"].isin(["underground", "rooftop"])
    for key, uses in _USES.items():
        kinds = built[key].map(uses).where(is_plain).fillna(kinds)
    return kinds.astype(str)


def _numbers(tags: pd.Series, unit: str = "") -> pd.Series:
    """The number in values such as "3" or "2,5", before the pattern `unit`; NaN for any other."""
    pattern = rf"^(\d+(?:\.\d+)?)\s*(?:{unit})$"
    return tags.str.replace(",", ".").str.extract(pattern, flags=re.ASCII | re.IGNORECASE)[0].astype(float)


def _metres(tags: pd.Series) -> pd.Series:
    """Heights such as "12", "12 m", "40 ft" or 40'6". The inches are too little to count."""
    feet = _numbers(tags, r"""(?:'|′|ft\.?|feet|foot)\s*(?:[\d.]+\s*(?:"|″|''|in)?)?""")
    return _numbers(tags, "|m|met(?:re|er)s?").fillna(feet * _FOOT_M)
