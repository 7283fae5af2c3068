"""Where facilities may stand and what hops cost: anywhere in the plane, or at candidates.

An entry is where a point's first hop ends: each facility, then the destination if there is one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastmile.siting.continuous.gibbs import squared_distances
from lastmile.siting.continuous.positions import STAY, balance_springs, centroids
from lastmile.siting.inputs.cells import aggregate
from lastmile.siting.inputs.load_bounds import LoadBounds


@dataclass(frozen=True)
class PlaneCosts:
    """Facilities anywhere, and hops that cost their squared length.

    Positions are (facilities, d). Depots have no `destination`.
    """

    points: np.ndarray
    weights: np.ndarray
    destination: np.ndarray | None = None
    relay_rate: float = 1.0

    @cached_property
    def axes(self) -> np.ndarray:
        return np.ascontiguousarray(self.points.T)

    @property
    def chained(self) -> bool:
        return self.destination is not None

    def coarse(self, cells: int) -> "PlaneCosts":
        return PlaneCosts(*aggregate(self.points, self.weights, cells), self.destination, self.relay_rate)

    def bounds_at(self, _positions: np.ndarray, load_bounds: LoadBounds) -> LoadBounds:
        return load_bounds

    def first_hops(self, positions: np.ndarray) -> np.ndarray:
        """(entries, points) cost of a unit of weight."""
        return squared_distances(self._entries(positions), self.axes)

    def hops(self, positions: np.ndarray) -> np.ndarray:
        """(relays, entries) cost of a unit of weight."""
        return self.relay_rate * squared_distances(positions, self._entries(positions).T.copy())

    def recentre(
        self, positions: np.ndarray, served: np.ndarray, carried: np.ndarray | None, fixed: int
    ) -> np.ndarray:
        """The best positions for these flows: centroids for depots, a linear system for relays."""
        moved, masses = centroids(positions, served, self.axes, STAY * self.weights[0])
        moved[:fixed] = positions[:fixed]
        if carried is not None and self.destination is not None:
            balance_springs(moved, masses, self.relay_rate * carried, self.destination, fixed)
        return moved

    def perturbed(
        self, positions: np.ndarray, size: float, fixed: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Coincident facilities only part if something tells them apart."""
        shift = rng.normal(scale=size, size=positions.shape)
        shift[:fixed] = 0
        return positions + shift

    def on_first_hop(self, positions: np.ndarray, point: int, entry: int) -> np.ndarray:
        """A place for one more facility: at the point for a depot, half way for a relay."""
        return (
            (self.points[point] + self._entries(positions)[entry]) / 2 if self.chained else self.points[point]
        )

    def on_hop(self, positions: np.ndarray, relay: int, entry: int) -> np.ndarray:
        return (positions[relay] + self._entries(positions)[entry]) / 2

    def _entries(self, positions: np.ndarray) -> np.ndarray:
        return positions if self.destination is None else np.concatenate([positions, self.destination[None]])


@dataclass(frozen=True)
class CandidateCosts:
    """Relays at given places, with any costs. Positions are distinct indices of candidates.

    Attributes:
        first: (candidates + 1, points) cost of a first hop; the last row is the destination.
        between: (candidates, candidates + 1) cost of a hop from a relay.
        site_capacity: each candidate's capacity.
    """

    first: np.ndarray
    between: np.ndarray
    weights: np.ndarray
    site_capacity: np.ndarray
    chained = True

    @cached_property
    def _rough(self) -> tuple[np.ndarray, float]:
        """Single precision halves the time of the product in `recentre`; scaled so as not to overflow."""
        unit = self.first.max() or 1.0
        return (self.first[:-1] / unit).astype(np.float32), unit

    def bounds_at(self, positions: np.ndarray, load_bounds: LoadBounds) -> LoadBounds:
        return LoadBounds(
            np.minimum(load_bounds.capacity, self.site_capacity[positions]), load_bounds.minimum
        )

    def first_hops(self, positions: np.ndarray) -> np.ndarray:
        return self.first[np.append(positions, -1)]

    def hops(self, positions: np.ndarray) -> np.ndarray:
        return self.between[np.ix_(positions, np.append(positions, -1))]

    def recentre(
        self, positions: np.ndarray, served: np.ndarray, carried: np.ndarray | None, fixed: int
    ) -> np.ndarray:
        """Move each relay in turn to the free candidate at which its flows cost least."""
        assert carried is not None
        rough, unit = self._rough
        total, moved = self.weights.sum(), positions.copy()
        shares = np.where(served[:-1] > 1e-15 * total, served[:-1] / total, 0).astype(np.float32)
        gathering = (shares @ rough.T).astype(float) * (unit * total)
        for j in range(fixed, len(moved)):
            if (load := carried[j].sum()) > 1e-9 * total:
                costs = gathering[j] + carried[:, j] @ self.between[moved, :-1]
                costs += self.between[:, np.append(moved, -1)] @ carried[j]
                costs[self.site_capacity < min(load, self.site_capacity[moved[j]])] = costs[
                    np.delete(moved, j)
                ] = np.inf
                moved[j] = costs.argmin()
        return moved

    def perturbed(self, positions: np.ndarray, *_: object) -> np.ndarray:
        return positions

    def on_first_hop(self, positions: np.ndarray, point: int, entry: int) -> np.ndarray:
        return self._best_stop(positions, self.first[:-1, point], entry)

    def on_hop(self, positions: np.ndarray, relay: int, entry: int) -> np.ndarray:
        return self._best_stop(positions, self.between[positions[relay], :-1], entry)

    def _best_stop(self, positions: np.ndarray, there: np.ndarray, entry: int) -> np.ndarray:
        costs = there + self.between[:, np.append(positions, -1)[entry]]
        costs[positions] = np.inf
        return np.asarray(costs.argmin())


CostModel = PlaneCosts | CandidateCosts
