"""Small towns that are drawn in metres east and north of one corner."""

import networkx as nx
import numpy as np

from lastmile.roads import read_roads
from planner_io.geodesy import EARTH_RADIUS_M
from tests.roads.block import tags_of

DEGREE_M = np.radians(EARTH_RADIUS_M)


def at(*points):
    """The (points, 2) latitudes and longitudes of (east, north) metres, on the equator."""
    return np.array(points, float)[:, ::-1] / DEGREE_M


def town(*ways, network="drive"):
    """Each way is its tags and then its points. Ways meet where they share a point."""
    graph = nx.MultiGraph(crs="epsg:4326")
    for tags, *points in ways:
        for point, (lat, lon) in zip(points, at(*points), strict=True):
            graph.add_node(point, x=lon, y=lat)
        for tail, head in zip(points, points[1:], strict=False):  # noqa: RUF007
            graph.add_edge(tail, head, **{"highway": "residential", "from": tail, "to": head} | tags_of(tags))
    return read_roads(graph, network=network)
