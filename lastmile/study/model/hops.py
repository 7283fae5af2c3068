"""The hops among the bases and the doors of a day, for each profile: a distinct way of travelling."""

import numpy as np

from lastmile.study.model.travel import TravelModel
from lastmile.tours.problem import HOP

MOST_KEPT = 6500
"""The most places whose whole matrix is kept. It then takes 340 MB for each profile."""

_DOORS_AT_ONCE = 25_000


class Hops:
    """Places are numbered with the bases first, and then the doors. Doors also have numbers from 0.

    Attributes:
        points: (places, 2) latitudes and longitudes.
        is_whole: whether the hops between all doors are kept, rather than measured for each district.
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
            self._whole = np.empty((len(profiles), len(self.points), len(self.points)), HOP)
            for square, profile in zip(self._whole, profiles, strict=True):
                profile.matrix(self.points, self.points, out=square)
            self._out = self._whole[:, : len(bases), len(bases) :]
            self._back = self._whole[:, len(bases) :, : len(bases)].transpose(0, 2, 1)
            self._row = np.tile(np.arange(len(bases)), (len(profiles), 1))
            self._table = np.repeat(np.arange(len(profiles))[:, None], len(bases), axis=1)
            return
        # Only the pairs in use are measured. Any other reads a profile that is in use at its base.
        measured = np.cumsum(is_used).reshape(is_used.shape) - 1
        stand_in = measured[is_used.argmax(axis=0), np.arange(len(bases))]
        self._row = np.where(is_used, measured, stand_in)
        self._table = np.zeros_like(self._row)
        self._out, self._back = np.empty((2, 1, len(doors), is_used.sum()), HOP).transpose(0, 1, 3, 2)
        for first in range(0, len(doors), _DOORS_AT_ONCE):
            part = slice(first, first + _DOORS_AT_ONCE)
            for profile, own, rows in zip(profiles, is_used, measured, strict=True):
                self._out[0, rows[own], part] = profile.matrix(bases[own], doors[part])
                self._back[0, rows[own], part] = profile.matrix(doors[part], bases[own]).T

    def out(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        """The `HOP` from bases to doors. The arrays broadcast."""
        return self._out[self._table[profile, base], self._row[profile, base], door]

    def back(self, profile: np.ndarray | int, base: np.ndarray, door: np.ndarray) -> np.ndarray:
        """The `HOP` from doors to bases. The arrays broadcast."""
        return self._back[self._table[profile, base], self._row[profile, base], door]

    def among(self, places: np.ndarray, profiles: int) -> tuple[np.ndarray, np.ndarray]:
        """A matrix with at least so many profiles that covers `places`, and the row of each in it.

        No tour leads from one base to another, so those hops may be left at 0.
        """
        if self.is_whole:
            return self._whole, places
        distinct, rows = np.unique(places, return_inverse=True)
        first_door = np.searchsorted(distinct, self._bases)
        bases = distinct[:first_door]
        doors = distinct[first_door:] - self._bases
        points = self.points[distinct[first_door:]]
        hops = np.zeros((profiles, len(distinct), len(distinct)), HOP)
        for profile, square in enumerate(hops):
            square[first_door:, first_door:] = self._profiles[profile].matrix(points, points)
            square[:first_door, first_door:] = self.out(profile, bases[:, None], doors)
            square[first_door:, :first_door] = self.back(profile, bases, doors[:, None])
        return hops, rows
