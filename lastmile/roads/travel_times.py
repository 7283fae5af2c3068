"""Metres and seconds between any places for one kind of vehicle: along the streets, or estimated without."""

from dataclasses import dataclass

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.roads.kerbs import Splice
from lastmile.roads.network import RoadNetwork
from lastmile.roads.paces import FlatSpeed, OwnPower, Pace, Traffic
from lastmile.roads.router import METRES, SECONDS
from lastmile.roads.ways import Ways
from planner_io.geodesy import DETOUR_FACTOR, EARTH_RADIUS_M, great_circle_m, on_sphere

# So many cells of a table are worked on at once, which keeps their copies small.
_BLOCK_CELLS = 250_000
# The length of a usual hop between doors.
_HOP_M = 100.0


@dataclass(frozen=True)
class TravelTimes:
    """Places are (count, 2) arrays of latitude and longitude.

    A leg runs from the vehicle's halt for one place to its halt for the next, and is never shorter than the
    straight line between the places. The walk from a halt to a door belongs to the time of the stop.
    """

    roads: RoadNetwork | None
    pace: Pace
    detour_factor: float = DETOUR_FACTOR

    def matrix(self, sources: np.ndarray, targets: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The float32 (sources, targets, 2) metres and seconds from each source to each target.

        They are written into `out` if that is given, which must be contiguous.
        """
        table = np.empty((len(sources), len(targets), 2), np.float32) if out is None else out
        is_flat = isinstance(self.pace, FlatSpeed)
        if self.roads is None:
            table[:] = 0
        else:
            wanted = [METRES, METRES if is_flat else SECONDS]
            self.pace.router(self._ways).fill(table, self._splice(sources, targets), wanted)
        here, there = (np.ascontiguousarray(on_sphere(*places.T).T) for places in (sources, targets))
        _raise_to_straight(table, here, there, self._least_detour, self._off_street_pace, is_flat)
        if isinstance(self.pace, Traffic):
            seconds = table.reshape(-1, 2)[:, 1]
            for first in range(0, len(seconds), _BLOCK_CELLS):
                block = seconds[first : first + _BLOCK_CELLS]
                block[:] = self.pace.slowed(block.copy())
        return table

    def pairs(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The metres and seconds from each start to its end."""
        on_streets = seconds = np.zeros(len(starts))
        if self.roads is not None and len(starts):
            router = self.pace.router(self._ways)
            on_streets, seconds = router.pairs(self._splice(starts, ends), len(starts))
        metres = np.maximum(on_streets, self._least_detour * great_circle_m(*starts.T, *ends.T))
        if isinstance(self.pace, FlatSpeed):
            return metres, metres * self._off_street_pace
        seconds = seconds + (metres - on_streets) * self._off_street_pace
        return metres, self.pace.slowed(seconds) if isinstance(self.pace, Traffic) else seconds

    def travel(
        self, from_lat: np.ndarray, from_lon: np.ndarray, to_lat: np.ndarray, to_lon: np.ndarray, weight: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """`pairs`, as `gtfs_import` asks its roads for them. The pace chooses the way, not `weight`."""
        return self.pairs(np.column_stack([from_lat, from_lon]), np.column_stack([to_lat, to_lon]))

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes of each way, from halt to halt."""
        if self.roads is None or not len(starts):
            return list(np.stack([starts, ends], axis=1)[:, :, ::-1])
        return self.pace.router(self._ways).paths(self._splice(starts, ends), len(starts))

    def mean_pace(self, starts: np.ndarray, ends: np.ndarray) -> float:
        """The seconds a metre over these legs. One more hop keeps it sound where they have no length."""
        if isinstance(self.pace, FlatSpeed):
            return self._off_street_pace
        metres, seconds = self.pairs(starts, ends)
        hop_s = np.array(_HOP_M * self._off_street_pace)
        if isinstance(self.pace, Traffic):
            hop_s = self.pace.slowed(hop_s)
        return float((seconds.sum() + hop_s) / (metres.sum() + _HOP_M))

    def off_street_m(self, places: np.ndarray) -> np.ndarray:
        """The straight metres from each place to the vehicle's halt for it."""
        return np.zeros(len(places)) if self.roads is None else self._ways.kerbs.halts(places).off_m

    @property
    def _ways(self) -> Ways:
        assert self.roads is not None
        may_push = isinstance(self.pace, OwnPower) and self.pace.network == "bike"
        return self.roads.ways.with_pushing if may_push else self.roads.ways

    @property
    def _least_detour(self) -> float:
        return self.detour_factor if self.roads is None else 1.0

    @property
    def _off_street_pace(self) -> float:
        return self.pace.off_street_pace(None if self.roads is None else self.roads.ways)

    def _splice(self, sources: np.ndarray, targets: np.ndarray) -> Splice:
        return self._ways.kerbs.join(sources, targets)[0]


@kernel
def _raise_to_straight(
    table: np.ndarray, here: np.ndarray, there: np.ndarray, factor: float, pace: float, is_flat: bool
) -> None:
    """Raise the metres of a `matrix` to `factor` times the great circle, and time what that adds at `pace`.

    With `is_flat`, all metres are timed so. `here` and `there` are (3, places) points in space.
    """
    least_m = np.empty(table.shape[1], np.float32)
    for row in range(len(table)):
        x, y, z = here[0, row], here[1, row], here[2, row]
        for column in range(len(least_m)):
            square = (x - there[0, column]) ** 2 + (y - there[1, column]) ** 2 + (z - there[2, column]) ** 2
            least_m[column] = factor * np.sqrt(square) * (1 + square / (24 * EARTH_RADIUS_M**2))
        for column in range(len(least_m)):
            on_streets = table[row, column, 0]
            metres = max(on_streets, least_m[column])
            table[row, column, 0] = metres
            if is_flat:
                table[row, column, 1] = metres * pace
            else:
                table[row, column, 1] += (metres - on_streets) * pace
