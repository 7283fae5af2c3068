"""Distances among the bases and doors of a study, for vans (profile 0) and couriers."""

import numpy as np

from lastmile.study.model.travel import Ways

_MOST_KEPT = 7000  # places whose whole matrix is kept: 200 MB for each profile
_DOORS_AT_ONCE = 25_000


class Distances:
    """Places are numbered with the warehouses first, then the sites, and then the doors.

    No van starts from a site, so its distances to the doors are the couriers' in either profile.

    Attributes:
        points: (places, 2) latitudes and longitudes.
        is_whole: whether the distances between all doors are kept, rather than measured for each district.
    """

    def __init__(self, ways: list[Ways], warehouses: int, bases: np.ndarray, doors: np.ndarray) -> None:
        self._ways, self._bases, self.points = ways, len(bases), np.vstack([bases, doors])
        self.is_whole = len(self.points) <= _MOST_KEPT
        self._column = np.tile(np.arange(len(bases)), (len(ways), 1))
        starts = [(len(ways) - 1, len(bases))]
        if len(ways) > 1:
            self._column[0, :warehouses] += len(bases)
            starts.append((0, warehouses))
        self._out_m, self._back_m = np.empty((2, len(doors), self._column.max() + 1), np.float32)
        if self.is_whole:
            self._whole = np.stack([each.matrix(self.points, self.points) for each in ways])
        for first in range(0, len(doors), _DOORS_AT_ONCE):
            rows = slice(first, first + _DOORS_AT_ONCE)
            for profile, count in starts:
                columns = self._column[profile, :count]
                self._out_m[rows, columns] = ways[profile].matrix(bases[:count], doors[rows]).T
                self._back_m[rows, columns] = ways[profile].matrix(doors[rows], bases[:count])

    def out_m(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        """From bases to doors, which count from 0. The arrays broadcast."""
        return self._out_m[door, self._column[profile, base]]

    def back_m(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        return self._back_m[door, self._column[profile, base]]

    def among(self, places: np.ndarray, profiles: int) -> tuple[np.ndarray, np.ndarray]:
        """A matrix with at least so many profiles that covers `places`, and the row of each in it.

        No tour leads from one base to another, so those distances may be left at 0.
        """
        if self.is_whole:
            return self._whole, places
        distinct, rows = np.unique(places, return_inverse=True)
        first = np.searchsorted(distinct, self._bases)
        bases, doors, points = distinct[:first], distinct[first:] - self._bases, self.points[distinct[first:]]
        metres = np.zeros((profiles, len(distinct), len(distinct)), np.float32)
        for profile, square in enumerate(metres):
            square[first:, first:] = self._ways[profile].matrix(points, points)
            square[:first, first:] = self.out_m(profile, bases[:, None], doors)
            square[first:, :first] = self.back_m(profile, bases, doors[:, None])
        return metres, rows
