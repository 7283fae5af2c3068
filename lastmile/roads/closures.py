"""A road network with an area closed."""

from dataclasses import replace

import numpy as np
import shapely

from lastmile.roads.network import RoadNetwork, network_of
from lastmile.roads.source import RoadSource


def without_area(roads: RoadNetwork, area: shapely.Geometry) -> RoadNetwork:
    """The network without the streets that touch `area`, which is in degrees of longitude and latitude."""
    streets = roads.source.street_map
    segments = streets.segments
    lines = segments["geometry"].to_numpy(copy=True)
    is_straight = shapely.is_missing(lines)
    ends = segments[["tail", "head"]].to_numpy()[is_straight]
    lines[is_straight] = shapely.linestrings(streets.nodes[["x", "y"]].to_numpy()[ends])
    shapely.prepare(area)
    kept = segments.iloc[np.flatnonzero(~shapely.intersects(area, lines))].reset_index(drop=True)
    name = f"{roads.source.name} outside the zones"
    return network_of(RoadSource(replace(streets, segments=kept), name, roads.source.notes), roads.network)
