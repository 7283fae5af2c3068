"""Skims: what transit offers each link from a warehouse to a site, before any container is routed."""

from dataclasses import dataclass, fields, replace

import numpy as np

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Skims:
    """Arrays are (warehouses, sites) unless stated, and costs are in terms of the objective.

    Attributes:
        earliest: (lanes, sites) the first second at which a lane can be there; inf for never.
        largest: (warehouses,) the largest parcel that can ride.
        container: the size to which containers are packed.
        per_container, carriage: the cost of its moves, and of carrying a unit of size.
        per_run, run_load: the cost of using one run, with its first leg, and the size that can share it.
        corridor: a number that links share if they start on the same line at the same stop; -1 for none.
        price: what a unit of size would take from others on full vehicles.
        room: the most that is known to get through.
    """

    earliest: np.ndarray
    largest: np.ndarray
    container: np.ndarray
    per_container: np.ndarray
    carriage: np.ndarray
    per_run: np.ndarray
    run_load: np.ndarray
    corridor: np.ndarray
    price: np.ndarray
    room: np.ndarray

    @classmethod
    def empty(cls, lanes: int, warehouses: int, sites: int) -> "Skims":
        """Those of a transit that reaches no site."""
        links = warehouses, sites
        return cls(
            earliest=np.full((lanes, sites), np.inf),
            largest=np.zeros(warehouses),
            container=np.ones(links),
            per_container=np.zeros(links),
            carriage=np.zeros(links),
            per_run=np.zeros(links),
            run_load=np.ones(links),
            corridor=np.full(links, -1),
            price=np.zeros(links),
            room=np.full(links, np.inf),
        )

    @property
    def is_served(self) -> np.ndarray:
        """Whether transit gets through on each link."""
        return self.corridor >= 0

    @property
    def per_size(self) -> np.ndarray:
        """The cost of a unit of size on a full run, without its container's moves."""
        return self.carriage + self.price + self.per_run / self.run_load

    def at(self, sites: np.ndarray) -> "Skims":
        """For only these sites."""
        tables = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "largest"}
        return replace(self, **{name: table[:, sites] for name, table in tables.items()})

    def fixed_cost(self, loads: np.ndarray) -> float:
        """What the links' `loads` cost beyond `per_size`: container moves, and the empty room on runs."""
        used = loads > 0
        moves = np.ceil(loads[used] / self.container[used] - _ROUNDING) @ self.per_container[used]
        _, corridor = np.unique(self.corridor[used], return_inverse=True)
        runs = np.bincount(corridor, (loads / self.run_load)[used])
        per_run = np.bincount(corridor, self.per_run[used]) / np.bincount(corridor)
        return float(moves + (np.ceil(runs - _ROUNDING) - runs) @ per_run)
