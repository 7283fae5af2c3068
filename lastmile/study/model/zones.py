"""Zones that are closed to vans and trucks, always or for some hours."""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas
import numpy as np
import pandas as pd
import shapely

CROSSING_S = 600  # allowed for driving between a zone's edge and a stop inside it


@dataclass(frozen=True, eq=False)
class Zones:
    """Places are (count, 2) arrays of latitude and longitude.

    Attributes:
        table: polygons with `name` and `hours`, as the user gave them. Each also has a speck around
            each place that it cuts off.
        closed: the area that is always closed.
        closures: `zone` (its row in `table`), `area`, `start` and `end` (the timetable's seconds) of
            each closure that falls into the planned day, the earliest first.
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

    def parking_s(self, places: np.ndarray) -> np.ndarray:
        """How long a van searches for parking at each place: the most of the zones that it lies in."""
        seconds = np.zeros(len(places))
        for area, own_s in zip(self.table.geometry, self.table["parking_s"], strict=True):
            seconds = np.maximum(seconds, own_s * covers(area, places))
        return seconds

    def window(
        self,
        inside: Iterable[np.ndarray],
        soonest: np.ndarray,
        opens: np.ndarray,
        due: np.ndarray,
        stop_s: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """A stop's window, narrowed so that it keeps clear of the closed hours.

        `inside` has a mask for each closure, which broadcasts with the others. The stop lasts `stop_s`, and
        can end no sooner than `soonest`. It goes before a closure or after it, whichever leaves more time.
        """
        starts = self.closures["start"] - CROSSING_S
        ends = self.closures["end"] + CROSSING_S
        for is_inside, start, end in zip(inside, starts, ends, strict=True):
            first_end = np.maximum(soonest, opens + stop_s)
            could_meet = is_inside & (first_end - stop_s < end) & (due > start)
            spare_before_s = start - first_end
            goes_after = could_meet & ((spare_before_s < 0) | (spare_before_s < due - end - stop_s))
            opens = np.where(goes_after, end, opens)
            due = np.where(could_meet & ~goes_after, start, due)
        return opens, due


def covers(area: shapely.Geometry, places: np.ndarray) -> np.ndarray:
    return shapely.intersects_xy(area, places[:, 1], places[:, 0])
