"""The published siting instances: their best known values, their files, and a check of a plan for each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import distance_matrix

import lastmile

SMALL_MEDIANS = {
    "pmedcap1_01.txt": 713,
    "pmedcap1_03.txt": 751,
    "pmedcap1_05.txt": 664,
    "pmedcap1_07.txt": 787,
    "pmedcap1_09.txt": 715,
    "pmedcap1_11.txt": 1006,
    "pmedcap1_13.txt": 1026,
    "pmedcap1_15.txt": 1091,
    "pmedcap1_17.txt": 1034,
    "pmedcap1_19.txt": 1031,
    "pmed1.txt": 5819,
    "pmed10.txt": 1255,
    "pmed20.txt": 1789,
    "pmed30.txt": 1989,
    "SJC1.dat": 17288.994,
    "SJC2.dat": 33270.944,
    "SJC3a.dat": 45335.17,
}
LARGE = {
    "u724_125.dat": 38976.76,
    "rl1304_200.dat": 276977.6,
    "pr2392_300.dat": 458145.29,
    "P3038_600.dat": 122711.17,
    "fnl4461_0100.dat": 548909.01,
    "fnl4461_1000.dat": 145862.38,
    "capa1.txt": 19241056.93,
    "capb2.txt": 13362529.34,
    "i300_1.plc": 16555.77,
    "i300_11.plc": 10046.94,
    "coord50-5-1.dat": 90111,
    "coord50-5-2b.dat": 67308,
    "coord100-5-1.dat": 274814,
    "coord100-5-3b.dat": 152441,
    "coord100-10-1.dat": 287661,
    "coord100-10-2b.dat": 203988,
    "coord200-10-1.dat": 474702,
    "coord200-10-2b.dat": 373696,
}


@dataclass(frozen=True)
class Sites:
    """Each point goes whole to one site. `costs` is (points, sites); `n` sites open, or any number."""

    costs: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray | None = None
    n: int | None = None
    opening: np.ndarray | None = None

    def solve(self, **options: Any) -> Any:
        if self.opening is not None:
            options |= {"candidate_capacity": self.capacity, "opening_cost": self.opening}
        elif self.capacity is not None:
            options |= {"capacity": self.capacity[0]}
        return lastmile.choose_sites(self.costs, self.n, demand=self.demand, **options)

    def cost_of(self, plan: Any) -> float:
        return self.cost_of_assignment(np.asarray(plan.assignment))

    def cost_of_assignment(self, site: np.ndarray) -> float:
        """Recomputed from each point's site; inf if a limit is broken."""
        loads, used = np.bincount(site, self.demand, self.costs.shape[1]), np.unique(site)
        if len(used) > (self.n or np.inf) or (self.capacity is not None and (loads > self.capacity).any()):
            return np.inf
        opening = 0 if self.opening is None else self.opening[used].sum()
        return float(self.costs[np.arange(len(site)), site].sum() + opening)


@dataclass(frozen=True)
class Hubs:
    """Location-routing. `costs` is between all places, the sites first."""

    costs: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    opening: np.ndarray
    vehicle_capacity: float
    tour_cost: float

    def solve(self, **options: Any) -> Any:
        return lastmile.choose_hubs(
            self.costs,
            len(self.capacity),
            demand=self.demand,
            vehicle_capacity=self.vehicle_capacity,
            candidate_capacity=self.capacity,
            opening_cost=self.opening,
            tour_cost=self.tour_cost,
            **options,
        )

    def cost_of(self, plan: Any) -> float:
        return self.cost_of_tours([(site, list(points)) for site, points in plan.tours])

    def cost_of_tours(self, tours: list[tuple[int, list[int]]]) -> float:
        """Recomputed from each tour's site and points; inf if a limit is broken or a point is missed."""
        sites, carried = [site for site, _ in tours], [self.demand[points].sum() for _, points in tours]
        visited = sorted(point for _, points in tours for point in points)
        if (
            visited != list(range(len(self.demand)))
            or max(carried) > self.vehicle_capacity
            or (np.bincount(sites, carried, len(self.capacity)) > self.capacity).any()
        ):
            return np.inf
        ways = [[site, *(len(self.capacity) + point for point in points), site] for site, points in tours]
        travel = sum(self.costs[way[:-1], way[1:]].sum() for way in ways)
        return float(travel + self.tour_cost * len(tours) + self.opening[np.unique(sites)].sum())


def read_instance(data: Path, name: str) -> Sites | Hubs:
    """The file's name tells its layout."""
    numbers = np.array((data / "data/siting" / name).read_text().split(), float)
    readers = {
        "pmedcap": _osman_christofides,
        "pmed": _beasley_graph,
        "cap": _beasley_warehouses,
        "i300": _avella_boccia,
        "coord": _prins,
        "": _lorena_senne,
    }
    return next(reader for start, reader in readers.items() if name.startswith(start))(numbers)


def _osman_christofides(numbers: np.ndarray) -> Sites:
    """The published values round each distance down."""
    (n, capacity), table = numbers[3:5], numbers[5:].reshape(-1, 4)
    costs = np.floor(distance_matrix(table[:, 1:3], table[:, 1:3]))
    return Sites(costs, table[:, 3], np.full(len(table), capacity), int(n))


def _beasley_graph(numbers: np.ndarray) -> Sites:
    """Of an edge that is listed twice, the later length counts."""
    nodes, _, n = numbers[:3].astype(int)
    lengths = np.zeros((nodes, nodes))
    for *ends, length in numbers[3:].astype(int).reshape(-1, 3):
        lengths[min(ends) - 1, max(ends) - 1] = length
    return Sites(dijkstra(lengths, directed=False), np.ones(nodes), n=int(n))


def _lorena_senne(numbers: np.ndarray) -> Sites:
    table = numbers[2:].reshape(-1, 4)
    return Sites(distance_matrix(table[:, :2], table[:, :2]), table[:, 3], table[:, 2], int(numbers[1]))


def _beasley_warehouses(numbers: np.ndarray) -> Sites:
    sites, points = numbers[:2].astype(int)
    offers, table = numbers[2 : 2 + 2 * sites], numbers[2 + 2 * sites :].reshape(points, sites + 1)
    return Sites(table[:, 1:], table[:, 0], offers[::2], opening=offers[1::2])


def _avella_boccia(numbers: np.ndarray) -> Sites:
    """The file's costs are for one unit of demand."""
    points, sites = numbers[:2].astype(int)
    demand, table = numbers[2 : 2 + points], numbers[2 + points :]
    unit_costs = table[2 * sites :].reshape(sites, points)
    return Sites((unit_costs * demand).T, demand, table[:sites], opening=table[sites : 2 * sites])


def _prins(numbers: np.ndarray) -> Hubs:
    """The published values take 100 times each distance, rounded up."""
    points, sites = numbers[:2].astype(int)
    end = 2 + 2 * (sites + points)
    places, limits = numbers[2:end].reshape(-1, 2), numbers[end + 1 : -2]
    costs = np.ceil(100 * distance_matrix(places, places))
    return Hubs(costs, limits[sites:-sites], limits[:sites], limits[-sites:], numbers[end], numbers[-2])
