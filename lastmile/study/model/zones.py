"""Zones that are closed to vans and trucks, always or for some hours."""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas
import numpy as np
import pandas as pd
import shapely

from lastmile.roads import RoadNetwork
from lastmile.roads.closures import without_area
from lastmile.study.model.travel import TravelModel

CROSSING_S = 600  # allowed for driving between a zone's edge and a stop inside it
_EDGE_DEGREES = 1e-4


@dataclass(frozen=True, eq=False)
class Zones:
    """Places are (count, 2) arrays of latitude and longitude.

    Attributes:
        table: polygons with `name` and `hours`, as the user gave them.
        closed: the area that is always closed.
        closures: `area`, `start` and `end` (the timetable's seconds) of each closure that falls into the
            planned day, the earliest first.
    """

    table: geopandas.GeoDataFrame
    closed: shapely.Geometry
    closures: pd.DataFrame

    @property
    def restricted(self) -> shapely.Geometry:
        """The area that is closed at some time of the planned day."""
        return shapely.union_all([self.closed, *self.closures["area"]])

    def in_closures(self, places: np.ndarray) -> np.ndarray:
        """(closures, places) whether each lies in the area of each."""
        return np.array([covers(area, places) for area in self.closures["area"]], bool).reshape(
            -1, len(places)
        )

    def window(
        self,
        inside: Iterable[np.ndarray],
        ready: np.ndarray,
        due: np.ndarray,
        there_s: np.ndarray,
        stop_s: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The start and due time with which a vehicle's stop keeps clear of the closed hours.

        `inside` has a mask for each closure, which broadcasts with the others. A stop ends `there_s` after
        the start at the soonest. It goes before a closure or after it, whichever leaves more time.
        """
        closures = list(
            zip(inside, self.closures["start"] - CROSSING_S, self.closures["end"] + CROSSING_S, strict=True)
        )
        for within, start, end in closures:
            soonest = ready + there_s
            waits = (
                within
                & (soonest - stop_s < end)
                & (np.minimum(due, start) - soonest < np.maximum(due - end, 0))
            )
            waits &= (due > start) | (soonest > start)
            ready = np.where(waits, end + stop_s - there_s, ready)
            due = np.where(within & ~waits & (soonest - stop_s < end), np.minimum(due, start), due)
        return ready, due


def covers(area: shapely.Geometry, places: np.ndarray) -> np.ndarray:
    return shapely.intersects_xy(area, places[:, 1], places[:, 0])


@dataclass(frozen=True)
class ZonedTravel(TravelModel):
    """Ways that go round all zones, unless they lead to or from a place in one that opens for some hours.

    `inner` has the streets for those, and `timed` is their area.
    """

    closed: shapely.Geometry
    timed: shapely.Geometry
    inner: TravelModel

    @classmethod
    def of(cls, ways: TravelModel, zones: Zones) -> "ZonedTravel":
        def outside(area: shapely.Geometry) -> RoadNetwork | None:
            return ways.roads if ways.roads is None or area.is_empty else without_area(ways.roads, area)

        timed = shapely.union_all(zones.closures["area"].to_numpy())
        roads = outside(zones.restricted)
        return cls(
            roads, zones.closed, timed, TravelModel(roads if timed.is_empty else outside(zones.closed))
        )

    def halts(self, places: np.ndarray) -> np.ndarray:
        """A vehicle gets no nearer to a place in a closed zone than its edge."""
        halts, inside = places.copy(), covers(self.closed, places)
        if inside.any():
            edge = self.closed.buffer(_EDGE_DEGREES).boundary
            to_edge = shapely.shortest_line(shapely.points(places[inside, ::-1]), edge)
            halts[inside] = shapely.get_coordinates(to_edge)[1::2, ::-1].round(7)
        return halts

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        sources, targets = self.halts(sources), self.halts(targets)
        metres = super().matrix(sources, targets)
        if (rows := covers(self.timed, sources)).any():
            metres[rows] = self.inner.matrix(sources[rows], targets)
        if (columns := covers(self.timed, targets)).any():
            metres[:, columns] = self.inner.matrix(sources, targets[columns])
        return metres

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        enters = covers(self.timed, starts) | covers(self.timed, ends)
        inner, outer = (
            iter(self.inner.paths(starts[enters], ends[enters])),
            iter(super().paths(starts[~enters], ends[~enters])),
        )
        return [next(inner if each else outer) for each in enters]
