"""The travel model: ways between places, along the streets or estimated where there are none."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import shapely

from lastmile.roads import RoadNetwork
from lastmile.roads.paces import Pace
from lastmile.roads.travel_times import TravelTimes
from lastmile.tours.problem import HOP, records
from planner_io.errors import Note

_NETWORKS = {"van": "drive", "truck": "truck", "bike": "bike", "walk": "walk"}

_FAR_M = 500
"""A place farther than this from the streets gets a note."""

_LINE_TOLERANCE = 5e-5
"""A drawn line may stray so many degrees, about 5 m, from its way."""

_LINE_DIGITS = 6
"""Its coordinates are rounded to about 0.1 m."""


@dataclass(frozen=True)
class TravelModel:
    """The metres and seconds between places for one type of vehicle.

    Places are (count, 2) arrays of latitude and longitude.
    """

    times: TravelTimes

    @classmethod
    def for_mode(cls, mode: str, roads: RoadNetwork | None, pace: Pace) -> "TravelModel":
        """The model of a van, a truck, a bike or a walker on those of the streets that are open to it."""
        return cls(TravelTimes(roads and roads.for_mode(_NETWORKS[mode]), pace))

    @property
    def roads(self) -> RoadNetwork | None:
        return self.times.roads

    def matrix(self, sources: np.ndarray, targets: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The `HOP` from each source to each target, in the contiguous array `out` if that is given."""
        floats = None if out is None else out[:, :, None].view(np.float32)
        return self.times.matrix(sources, targets, floats).view(HOP)[:, :, 0]

    def pairs(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The `HOP` from each start to its end."""
        metres, seconds = self.times.pairs(starts, ends)
        return records(HOP, metres.shape, metres=metres, seconds=seconds)

    def pace(self, starts: np.ndarray, ends: np.ndarray) -> float:
        """The seconds that a metre takes on ways like these, for estimates that know only a length."""
        return self.times.mean_pace(starts, ends)

    def halts(self, places: np.ndarray) -> np.ndarray:
        """Where a vehicle calls for each place."""
        return places

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """The longitudes and latitudes along the streets for each pair."""
        return self.times.paths(starts, ends)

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
        metres = self.times.off_street_m(places[["lat", "lon"]].to_numpy(float))
        message = (
            f"some lie over {_FAR_M} m, and up to {metres.max(initial=0):,.0f} m, from the {mode} streets, "
            "so the distances to them come out too short; a wider road map mends it"
        )
        return [Note(what, message, far)] if (far := int((metres > _FAR_M).sum())) else []
