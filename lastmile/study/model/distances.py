"""Distances among the bases and the doors of a day, for each profile: a distinct way of travelling."""

import numpy as np

from lastmile.study.model.travel import TravelModel

MOST_KEPT = 7000
"""The most places whose whole matrix is kept. It then takes 200 MB for each profile."""

_DOORS_AT_ONCE = 25_000


class Distances:
    """Places are numbered with the bases first, and then the doors. Doors also have numbers from 0.

    Attributes:
        points: (places, 2) latitudes and longitudes.
        is_whole: whether the distances between all doors are kept, rather than measured for each district.
    """

    def __init__(
        self, profiles: list[TravelModel], is_used: np.ndarray, bases: np.ndarray, doors: np.ndarray
    ) -> None:
        """`is_used` is (profiles, bases): whether a fleet of that profile leaves that base."""
        self._profiles = profiles
        self._bases = len(bases)
        self.points = np.vstack([bases, doors])
        self.is_whole = len(self.points) <= MOST_KEPT
        if self.is_whole:
            self._whole = np.stack([profile.matrix(self.points, self.points) for profile in profiles])

        # Only the pairs in use are measured. Any other reads a profile that is in use at its base.
        measured = np.cumsum(is_used).reshape(is_used.shape) - 1
        stand_in = measured[is_used.argmax(axis=0), np.arange(len(bases))]
        self._column = np.where(is_used, measured, stand_in)
        self._out_m, self._back_m = np.empty((2, len(doors), is_used.sum()), np.float32)
        for first in range(0, len(doors), _DOORS_AT_ONCE):
            rows = slice(first, first + _DOORS_AT_ONCE)
            for profile, own, columns in zip(profiles, is_used, measured, strict=True):
                self._out_m[rows, columns[own]] = profile.matrix(bases[own], doors[rows]).T
                self._back_m[rows, columns[own]] = profile.matrix(doors[rows], bases[own])

    def out_m(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        """From bases to doors. The arrays broadcast."""
        return self._out_m[door, self._column[profile, base]]

    def back_m(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        """From doors to bases. The arrays broadcast."""
        return self._back_m[door, self._column[profile, base]]

    def among(self, places: np.ndarray, profiles: int) -> tuple[np.ndarray, np.ndarray]:
        """A matrix with at least so many profiles that covers `places`, and the row of each in it.

        No tour leads from one base to another, so those distances may be left at 0.
        """
        if self.is_whole:
            return self._whole, places
        distinct, rows = np.unique(places, return_inverse=True)
        first_door = np.searchsorted(distinct, self._bases)
        bases = distinct[:first_door]
        doors = distinct[first_door:] - self._bases
        points = self.points[distinct[first_door:]]
        metres = np.zeros((profiles, len(distinct), len(distinct)), np.float32)
        for profile, square in enumerate(metres):
            square[first_door:, first_door:] = self._profiles[profile].matrix(points, points)
            square[:first_door, first_door:] = self.out_m(profile, bases[:, None], doors)
            square[first_door:, :first_door] = self.back_m(profile, bases, doors[:, None])
        return metres, rows
