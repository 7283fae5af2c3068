"""The travel model: ways between places, along the streets or estimated where there are none."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import shapely

from lastmile.annealing.compiled import kernel
from lastmile.roads import RoadNetwork
from lastmile.routing.model.rules import DETOUR_FACTOR
from lastmile.study.model.vehicles import vehicle_types
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.streets import read_streets
from lastmile.tours.problem import HOP, records
from planner_io.errors import Note
from planner_io.geodesy import EARTH_RADIUS_M, great_circle_m, on_sphere

_NETWORKS = {"van": "drive", "truck": "truck", "bike": "bike", "walk": "walk"}
_FAR_M = 500
_LINE_TOLERANCE, _LINE_DIGITS = 5e-5, 6  # in degrees: about 5 m and 0.1 m


@dataclass(frozen=True)
class TravelModel:
    """The metres and seconds between places for one type of vehicle.

    Places are (count, 2) arrays of latitude and longitude.
    """

    roads: RoadNetwork | None
    speed_kmh: float

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The `HOP` from each source to each target: between the nearest junctions, at least straight."""
        if self.roads is None:
            metres = np.zeros((len(sources), len(targets)), np.float32)
        else:
            starts = self.roads.snap(*sources.T)[0]
            ends = starts if targets is sources else self.roads.snap(*targets.T)[0]
            metres = self.roads.matrix(starts, ends, dtype=np.float32)
        here, there = (np.ascontiguousarray(on_sphere(*places.T).T) for places in (sources, targets))
        _raise_to_straight(metres, here, there, DETOUR_FACTOR if self.roads is None else 1.0)
        return self._hops(metres)

    def pairs(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The `HOP` from each start to its end, as routing measures a first leg."""
        if self.roads is None or not len(starts):
            return self._hops(DETOUR_FACTOR * great_circle_m(*starts.T, *ends.T))
        return self._hops(self.roads.travel(*starts.T, *ends.T)[0])

    def pace(self, starts: np.ndarray, ends: np.ndarray) -> float:
        """The seconds that a metre takes on ways like these, for estimates that know only a length."""
        return 3.6 / self.speed_kmh

    def _hops(self, metres: np.ndarray) -> np.ndarray:
        return records(HOP, metres.shape, metres=metres, seconds=metres * (3.6 / self.speed_kmh))

    def halts(self, places: np.ndarray) -> np.ndarray:
        """Where a vehicle stops for each place."""
        return places

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """The longitudes and latitudes along the streets between the junctions nearest to each pair."""
        if self.roads is None or not len(starts):
            return []
        return self.roads.paths(self.roads.snap(*starts.T)[0], self.roads.snap(*ends.T)[0])

    def lines(self, tours: list[np.ndarray]) -> list[shapely.LineString]:
        """A line through each tour's places."""
        if self.roads is None:
            return [shapely.LineString(places[:, ::-1].round(_LINE_DIGITS)) for places in tours]
        ends = np.concatenate([np.stack([places[:-1], places[1:]], axis=1) for places in tours])
        paths = zip(self.paths(ends[:, 0], ends[:, 1]), ends[:, 1, ::-1], strict=True)
        parts = (part for path, end in paths for part in (path, end[None]))
        points = (np.concatenate([places[:1, ::-1], *islice(parts, 2 * len(places) - 2)]) for places in tours)
        lines = [shapely.LineString(line.round(_LINE_DIGITS)) for line in points]
        return list(shapely.simplify(lines, _LINE_TOLERANCE, preserve_topology=False))

    def far_from_roads(self, places: pd.DataFrame, what: str, mode: str) -> list[Note]:
        """A note on the places that the road map hardly covers, if there are any."""
        metres = np.empty(0) if self.roads is None else self.roads.snap(places["lat"], places["lon"])[1]
        message = (
            f"some lie over {_FAR_M} m, and up to {metres.max(initial=0):,.0f} m, from the {mode} streets, "
            "so the distances to them come out too short; a wider road map mends it"
        )
        return [Note(what, message, far)] if (far := int((metres > _FAR_M).sum())) else []


@kernel
def _raise_to_straight(metres: np.ndarray, here: np.ndarray, there: np.ndarray, factor: float) -> None:
    """To `factor` times the great circle. `here` and `there` are (3, places) points in space."""
    for row in range(len(metres)):
        x, y, z = here[0, row], here[1, row], here[2, row]
        for column in range(metres.shape[1]):
            square = (x - there[0, column]) ** 2 + (y - there[1, column]) ** 2 + (z - there[2, column]) ** 2
            arc = np.sqrt(square) * (1 + square / (24 * EARTH_RADIUS_M**2))
            metres[row, column] = max(metres[row, column], factor * arc)


def read_travel(scenario: Scenario) -> dict[str, TravelModel]:
    """The travel model of each type of vehicle, by its section of the scenario."""
    roads = read_streets(scenario)
    return {
        section: TravelModel(
            roads and roads.for_mode(_NETWORKS[vehicle.mode]), getattr(scenario, section).speed_kmh
        )
        for section, vehicle in vehicle_types(scenario).items()
    }
