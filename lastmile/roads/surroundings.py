"""The buildings and the landmarks around a network's streets, read on first use and then kept with it."""

from typing import TYPE_CHECKING

from lastmile.roads.buildings import Buildings, read_buildings
from lastmile.roads.landmarks import read_landmarks
from lastmile.roads.network import RoadNetwork

if TYPE_CHECKING:
    import geopandas


def buildings_of(roads: RoadNetwork) -> Buildings | None:
    """Those of the file or the place that the streets were read from; None for a graph in memory."""
    source = roads.source
    if source.path is None and source.place is None:
        return None
    if "buildings" not in source.surroundings:
        source.surroundings["buildings"] = read_buildings(source.path, source.place)
    return source.surroundings["buildings"]


def landmarks_of(roads: RoadNetwork) -> "geopandas.GeoDataFrame | None":
    """Those of the file that the streets were read from; None for a place or a graph."""
    source = roads.source
    if "landmarks" not in source.surroundings:
        source.surroundings["landmarks"] = read_landmarks(source.path)
    return source.surroundings["landmarks"]
