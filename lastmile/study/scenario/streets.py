"""A scenario's streets. Those last read are kept for the next study or sweep."""

from functools import lru_cache
from pathlib import Path

from lastmile.roads import RoadNetwork, read_roads
from lastmile.study.scenario.schema import Scenario


def read_streets(scenario: Scenario) -> RoadNetwork | None:
    """The vans' network, from which `for_mode` gives the others; None if the scenario has no streets."""
    roads = scenario.roads
    if isinstance(roads, RoadNetwork):
        return roads.for_mode("drive")
    if roads is not None and roads.exists():
        status = roads.stat()
        return _read(roads, None, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    if roads is not None or scenario.place:
        return _read(roads, scenario.place, ())
    return None


@lru_cache(maxsize=1)  # a city's streets take hundreds of megabytes
def _read(path: Path | None, place: str | None, _version: tuple[int, ...]) -> RoadNetwork:
    """`_version` tells a file from an earlier one at the same path."""
    return read_roads(path, place=place)
