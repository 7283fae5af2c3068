"""A road network with an area closed, and the places that this cuts off."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from lastmile.roads.lines import EdgeLines
from lastmile.roads.network import RoadNetwork
from lastmile.roads.streets import StreetMap

# Streets end so many degrees, about a metre, before a closed area.
_CLEARANCE = 1e-5
# A driver whose way to a door is closed walks at most so many metres farther than from the door's own street.
# Nor does any driver walk farther than that through a closed area.
LONGEST_WALK_M = 100.0


def without_area(roads: RoadNetwork, area: shapely.Geometry, bases: np.ndarray) -> RoadNetwork:
    """The network with its streets ending at `area`, which is in degrees of longitude and latitude.

    Where that splits it, it keeps the part with the most `bases`, (count, 2) latitudes and longitudes.
    """
    closed = area.buffer(_CLEARANCE)
    shapely.prepare(closed)
    anchors = _anchors(roads, closed, bases)
    streets = replace(_clipped(roads.source.street_map, closed), anchors=anchors)
    return RoadNetwork(streets, roads.network, f"{roads.source.name} outside the zones", roads.source.notes)


def cut_off(roads: RoadNetwork, rest: RoadNetwork, area: shapely.Geometry, places: np.ndarray) -> np.ndarray:
    """Which places outside `area` can no longer be reached. `rest` is what `without_area` left of `roads`.

    Such a place has lost its own street, and the nearest that is left lies far off or across the area.
    """
    before = roads.ways.kerbs.halts(places)
    after = rest.ways.kerbs.halts(places)
    extra_m = after.off_m - before.off_m
    walks = shapely.linestrings(np.stack([after.places, places], axis=1)[:, :, ::-1])
    is_across = ((extra_m > 1) | (after.off_m > LONGEST_WALK_M)) & shapely.intersects(area, walks)
    is_outside = ~shapely.intersects_xy(area, places[:, 1], places[:, 0])
    return is_outside & (is_across | (extra_m > LONGEST_WALK_M))


def _clipped(streets: StreetMap, area: shapely.Geometry) -> StreetMap:
    """The street map with each segment that touches the area replaced by its pieces outside it."""
    segments = streets.segments
    lines = EdgeLines(streets.nodes[["x", "y"]].to_numpy(), segments.assign(is_turned=False))
    shapes = lines.shapes()
    touches = shapely.intersects(area, shapes)
    rows = np.flatnonzero(touches)
    pieces, owner = shapely.get_parts(shapely.difference(shapes[rows], area), return_index=True)
    has_length = shapely.length(pieces) > 0
    pieces = pieces[has_length]
    rows = rows[owner[has_length]]
    # A piece keeps the node of its segment at an end that it shares with it. Both directions of a street
    # share a new one, which rounding lets them find.
    tips = np.column_stack([shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1)])
    tips = tips.reshape(-1, 2, 2)
    own_tips = lines.points[np.column_stack([lines.first[rows], lines.first[rows + 1] - 1])]
    is_new = (tips != own_tips).any(axis=2)
    places, number = np.unique(tips[is_new].round(9), axis=0, return_inverse=True)
    ends = lines.ends[rows]
    ends[is_new] = len(streets.nodes) + number.ravel()
    share = shapely.length(pieces) / shapely.length(shapes[rows])
    cut = segments.iloc[rows].assign(tail=ends[:, 0], head=ends[:, 1], geometry=pieces)
    cut[["length", "travel_time"]] *= share[:, None]
    nodes = pd.concat([streets.nodes, pd.DataFrame(places, columns=["x", "y"])], ignore_index=True)
    return replace(streets, nodes=nodes, segments=pd.concat([segments[~touches], cut], ignore_index=True))


def _anchors(roads: RoadNetwork, area: shapely.Geometry, bases: np.ndarray) -> tuple[complex, ...]:
    """The ends of the bases' streets that they reach without crossing the area."""
    lines = roads.ways.lines
    halts = roads.ways.kerbs.halts(bases)
    nodes = lines.nodes[lines.ends[halts.edge].ravel()]
    ways = shapely.linestrings(np.stack([halts.places[:, ::-1].repeat(2, axis=0), nodes], axis=1))
    return tuple(complex(x, y) for x, y in nodes[~shapely.intersects(area, ways)])
