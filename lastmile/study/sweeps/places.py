"""Downloading each place of a sweep once, before any worker starts, as the servers' rules of use ask."""

from lastmile.annealing.monitor import Progress
from lastmile.roads import RoadNetwork, read_roads
from lastmile.roads.surroundings import buildings_of
from lastmile.study.scenario.schema import Scenario


def with_places_downloaded(scenarios: list[Scenario], say: Progress) -> list[Scenario]:
    """Return the scenarios with its streets in place of each `place`, to travel like any other input."""
    networks: dict[str, RoadNetwork] = {}
    ready = []
    for scenario in scenarios:
        if scenario.place:
            if scenario.place not in networks:
                say(f"reading the streets of {scenario.place}")
                networks[scenario.place] = read_roads(place=scenario.place)
            roads = networks[scenario.place]
            if scenario.demand.uses_buildings:
                buildings_of(roads)  # The network keeps them.
            scenario = scenario.replace({"place": None, "roads": roads})
        ready.append(scenario)
    return ready
