"""Street networks, and travel over them."""

from lastmile.roads.network import RoadNetwork
from lastmile.roads.reading import read_roads

__all__ = ["RoadNetwork", "read_roads"]
