"""Metres and seconds between any places for one kind of vehicle: along the streets, or estimated without."""

from dataclasses import dataclass

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.roads.kerbs import Splice
from lastmile.roads.network import RoadNetwork
from lastmile.roads.paces import FlatSpeed, Pace, Traffic
from lastmile.roads.router import METRES, SECONDS
from planner_io.geodesy import EARTH_RADIUS_M, great_circle_m, on_sphere

# Street distance over straight-line distance, where no roads are given.
DETOUR_FACTOR = 1.3
# So many cells of a table are worked on at once, which keeps their copies small.
_BLOCK_CELLS = 250_000


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """Places are (count, 2) arrays of latitude and longitude.

    A leg runs from the vehicle's halt for one place to its halt for the next, and is never shorter than the
    straight line between the places. The walk from a halt to a door belongs to the time of the stop.
    """

    roads: RoadNetwork | None
    pace: Pace

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The float32 metres and seconds from each source to each target."""
        is_flat = isinstance(self.pace, FlatSpeed)
        wanted = [METRES] if is_flat else [METRES, SECONDS]
        if self.roads is None:
            tables = np.zeros((len(wanted), len(sources), len(targets)), np.float32)
        else:
            router = self.pace.router(self.roads.ways)
            tables = router.tables(self._splice(sources, targets), len(sources), wanted, np.float32)
        here, there = (np.ascontiguousarray(on_sphere(*places.T).T) for places in (sources, targets))
        _raise_to_straight(tables, here, there, self._least_detour, self._off_street_pace)
        if is_flat:
            return tables[0], tables[0] * np.float32(self._off_street_pace)
        if isinstance(self.pace, Traffic):
            cells = tables[1].reshape(-1)
            for first in range(0, len(cells), _BLOCK_CELLS):
                block = cells[first : first + _BLOCK_CELLS]
                block[:] = self.pace.slowed(block)
        return tables[0], tables[1]

    def pairs(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The metres and seconds from each start to its end."""
        on_streets = seconds = np.zeros(len(starts))
        if self.roads is not None and len(starts):
            router = self.pace.router(self.roads.ways)
            on_streets, seconds = router.pairs(self._splice(starts, ends), len(starts))
        metres = np.maximum(on_streets, self._least_detour * great_circle_m(*starts.T, *ends.T))
        if isinstance(self.pace, FlatSpeed):
            return metres, metres * self._off_street_pace
        seconds = seconds + (metres - on_streets) * self._off_street_pace
        return metres, self.pace.slowed(seconds) if isinstance(self.pace, Traffic) else seconds

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes of each way, from halt to halt."""
        if self.roads is None or not len(starts):
            return list(np.stack([starts, ends], axis=1)[:, :, ::-1])
        return self.pace.router(self.roads.ways).paths(self._splice(starts, ends), len(starts))

    def off_street_m(self, places: np.ndarray) -> np.ndarray:
        """The straight metres from each place to the vehicle's halt for it."""
        return np.zeros(len(places)) if self.roads is None else self.roads.ways.kerbs.halts(places).off_m

    @property
    def _least_detour(self) -> float:
        return DETOUR_FACTOR if self.roads is None else 1.0

    @property
    def _off_street_pace(self) -> float:
        return self.pace.off_street_pace(None if self.roads is None else self.roads.ways)

    def _splice(self, sources: np.ndarray, targets: np.ndarray) -> Splice:
        assert self.roads is not None
        return self.roads.ways.kerbs.join(sources, targets)[0]


@kernel
def _raise_to_straight(
    tables: np.ndarray, here: np.ndarray, there: np.ndarray, factor: float, seconds_a_metre: float
) -> None:
    """Raise the metres in `tables[0]` to `factor` times the great circle, and any seconds in `tables[1]` too.

    `here` and `there` are (3, places) points in space.
    """
    added = np.empty(tables.shape[2], np.float32)
    for row in range(tables.shape[1]):
        x, y, z = here[0, row], here[1, row], here[2, row]
        metres = tables[0, row]
        for column in range(len(added)):
            square = (x - there[0, column]) ** 2 + (y - there[1, column]) ** 2 + (z - there[2, column]) ** 2
            arc = np.sqrt(square) * (1 + square / (24 * EARTH_RADIUS_M**2))
            added[column] = max(factor * arc - metres[column], 0)
            metres[column] = max(metres[column], factor * arc)
        if len(tables) > 1:
            seconds = tables[1, row]
            for column in range(len(added)):
                seconds[column] += added[column] * seconds_a_metre
