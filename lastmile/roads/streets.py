"""The street map that every source is read into, and the edges of it that one kind of traffic may use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastmile.roads import access, ground, speeds
from lastmile.roads.access import SIDES, Tags, may_pass, may_use, road_class
from lastmile.roads.profiles import FERRY, Profile
from planner_io.geodesy import great_circle_m

TAG_KEYS = access.KEYS | ground.KEYS | speeds.KEYS
# The elements of a file that have none of these tags are neither streets nor barriers.
STREET_KEYS = ("highway", "route", "barrier", *(key for key, _ in access.WALKWAYS))
BOTH_SIDES = -1
_BARRIER_GAP_M = 0.5
_TRAITS = [
    ("kmh", float),
    ("is_assumed", bool),
    ("aversion", float),
    ("handicap_m", float),
    ("is_off_ground", bool),
]


@dataclass(frozen=True, eq=False)
class StreetMap:
    """All ways of a source, with their tags, whoever may use them.

    Attributes:
        nodes: `x` and `y` in degrees, indexed by id.
        barriers: row of `nodes` -> its tags.
        segments: `tail` and `head` (rows of `nodes`), `length` in metres, `travel_time` in seconds by car
            (NaN unless stated), `geometry` (None where straight), `tags` (a position in `tag_sets`), and
            `side`. That is `BOTH_SIDES` for a piece of a way. Where a graph lists each direction as an edge
            of its own, it is the position in `SIDES` of the direction that this one stands for. `name` is
            that of its street, or "".
        tag_sets: the distinct tags of the segments. An edge that merges several ways has a set for each.
        anchors: the places, as x + iy, of nodes that mark the part to use where the streets fall apart.
            With none, it is the largest.
    """

    nodes: pd.DataFrame
    barriers: Mapping[int, Tags]
    segments: pd.DataFrame
    tag_sets: list[tuple[Tags, ...]]
    anchors: tuple[complex, ...] = ()


def usable_edges(streets: StreetMap, profile: Profile) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nodes and the directed edges that are open to a profile.

    Edges have `tail`, `head`, `length`, `travel_time`, `is_assumed` (whether that time rests on the road
    class), `highway`, `geometry` and `is_turned` (whether that line runs from head to tail). They also
    have `segment` (its row), `aversion` (see `speeds`), `handicap_m` and `is_off_ground` (see `ground`).
    """
    segments = streets.segments
    tags, side = segments["tags"].to_numpy(), segments["side"].to_numpy()
    traits = _traits(streets, profile)
    kmh = traits["kmh"]
    along = np.flatnonzero(kmh[tags, side.clip(0)] > 0)
    against = np.flatnonzero((side == BOTH_SIDES) & (kmh[tags, 1] > 0))
    rows = np.r_[along, against]
    is_turned = np.arange(len(rows)) >= len(along)
    rule = tags[rows], np.where(is_turned, 1, side[rows].clip(0))
    tail, head, length, stated_s = (
        segments[name].to_numpy()[rows] for name in ("tail", "head", "length", "travel_time")
    )
    is_stated = ~np.isnan(stated_s) & profile.is_motorised
    stated_s = np.maximum(stated_s, length * 3.6 / profile.kmh)
    classes = [
        ";".join(sorted({part.get("highway") or road_class(part) for part in parts}))
        for parts in streets.tag_sets
    ]
    edges = pd.DataFrame(
        {
            "tail": np.where(is_turned, head, tail),
            "head": np.where(is_turned, tail, head),
            "length": length,
            "travel_time": np.where(is_stated, stated_s, length * 3.6 / kmh[rule]),
            "is_assumed": traits["is_assumed"][rule] & ~is_stated,
            "highway": pd.array(classes, dtype=str).take(tags[rows]),
            "geometry": pd.Series(segments["geometry"].to_numpy()[rows], dtype=object),
            "is_turned": is_turned,
            "segment": rows,
            **{name: traits[name][rule] for name in ("aversion", "handicap_m", "is_off_ground")},
        }
    )
    # A graph may list the way back already.
    edges = edges[~(edges.duplicated(["tail", "head", "length", "travel_time"]) & is_turned)]
    closed = [node for node, marks in streets.barriers.items() if not may_pass(marks, profile)]
    return _cut_at(closed, streets.nodes, edges)


def _traits(streets: StreetMap, profile: Profile) -> np.ndarray:
    """The `_TRAITS` of each (tag set, side). Its `kmh` is 0 where it is closed."""
    segments = streets.segments
    share = np.where(segments["side"] == BOTH_SIDES, 1, 0.5)
    way_m = np.bincount(segments["tags"], segments["length"] * share, len(streets.tag_sets))
    traits = np.zeros((len(streets.tag_sets), len(SIDES)), _TRAITS)
    for row, parts in enumerate(streets.tag_sets):
        for column, side in enumerate(SIDES):
            if all(may_use(tags, side, profile) for tags in parts):
                kmh, is_assumed = zip(
                    *(speeds.speed_kmh(tags, side, profile, way_m[row]) for tags in parts), strict=True
                )
                traits[row, column] = (
                    math.fsum(kmh) / len(parts),
                    any(is_assumed),
                    math.fsum(speeds.aversion(tags, side, profile) for tags in parts) / len(parts),
                    min(ground.handicap_m(tags, profile) for tags in parts),
                    any(map(ground.is_off_ground, parts)),
                )
    return traits


def tag_key(tags: Tags, way: object) -> tuple[tuple[str, str], ...]:
    """What tells one tag set from another. Each ferry has its own, as its `duration` is that of one way."""
    own = [("way", str(way))] if road_class(tags) == FERRY else []
    return (*sorted(tags.items()), *own)


def _cut_at(closed: list[int], nodes: pd.DataFrame, edges: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each street that meets a closed barrier a dead end of its own.

    That end lies a step before the barrier, so that a point near it snaps to the side that it is on.
    """
    ends = edges[["tail", "head"]].to_numpy(copy=True)
    at_barrier = np.isin(ends, closed)
    if not at_barrier.any():
        return nodes, edges
    pairs, copy = np.unique(
        np.column_stack([ends[at_barrier], ends[:, ::-1][at_barrier]]), axis=0, return_inverse=True
    )
    ends[at_barrier] = len(nodes) + copy.ravel()
    barrier, neighbour = nodes.to_numpy()[pairs.T]
    apart_m = great_circle_m(*barrier.T[::-1], *neighbour.T[::-1])
    places = barrier + (neighbour - barrier) * (_BARRIER_GAP_M / apart_m.clip(3 * _BARRIER_GAP_M))[:, None]
    if pd.api.types.is_integer_dtype(nodes.index):
        ids = list(nodes.index.max() + 1 + np.arange(len(pairs)))
    else:
        ids = [f"{nodes.index[node]} towards {nodes.index[other]}" for node, other in pairs]
    return pd.concat([nodes, pd.DataFrame(places, ids, nodes.columns)]), edges.assign(
        tail=ends[:, 0], head=ends[:, 1]
    )
