"""The location-routing problem, its plans, and the tours from a given set of sites."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from lastmile.siting.inputs.load_bounds import ROUNDING
from lastmile.tours.problem import FACILITY, FLEET, HOP, JOB, TERMS, Tour, TourProblem, records

SiteTour = tuple[int, np.ndarray]
"""A candidate, and the points that a tour from it calls at, in order."""


class HubSolution(NamedTuple):
    """`sites` are the existing ones, then those with a tour. `cost` leaves out the `overload` of sites."""

    cost: float
    overload: float
    sites: np.ndarray
    tours: list[SiteTour]


@dataclass(frozen=True)
class HubProblem:
    """Open at most `most` sites, and serve each point on one tour from one of them.

    Attributes:
        costs: (places, places) from row to column, with the candidates first; inf forbids a hop.
        site_capacity, opening: of each candidate.
    """

    costs: np.ndarray
    demand: np.ndarray
    vehicle_capacity: float
    tour_cost: float
    site_capacity: np.ndarray
    opening: np.ndarray
    existing: np.ndarray
    most: int

    @property
    def candidates(self) -> int:
        return len(self.opening)

    @cached_property
    def forbidden(self) -> float:
        """The cost that stands for a forbidden hop. It exceeds that of any plan without one."""
        longest = self.costs.max(where=np.isfinite(self.costs), initial=0)
        return float(len(self.demand) * (2 * longest + self.tour_cost) + self.opening.sum()) * 2 or 1.0

    @cached_property
    def round_trips(self) -> np.ndarray:
        """(candidates, points): there and back, by way of other points where the direct hop is forbidden."""
        count, total = self.candidates, np.zeros((self.candidates, len(self.demand)))
        for costs in (self.costs, self.costs.T):
            direct = costs[:count, count:]
            if np.isinf(direct).any():
                between = np.where(np.arange(len(costs)) < count, np.inf, costs)
                around = dijkstra(csgraph_from_dense(between, null_value=np.inf), indices=np.arange(count))
                direct = np.where(np.isinf(direct), around[:, count:], direct)
            total += direct
        return total

    @cached_property
    def matrix(self) -> np.ndarray:
        """`costs` as the tour search takes them: as metres that cost 1 each, and take no time."""
        costs = np.minimum(self.costs, self.forbidden)
        np.fill_diagonal(costs, 0)
        return records(HOP, (1, *costs.shape), metres=costs)

    def routing(self, sites: np.ndarray, overload_price: float) -> TourProblem:
        """The vehicle routing problem with a fleet at each of `sites`, whose opening costs count as paid."""
        points = np.arange(len(self.demand))
        vehicle = {"capacity": self.vehicle_capacity, "cost_per_tour": self.tour_cost, "cost_per_m": 1}
        return TourProblem(
            self.matrix,
            records(FLEET, len(sites), place=sites, **vehicle),
            records(JOB, len(points), place=self.candidates + points, size=self.demand),
            records(TERMS, (len(points), len(sites))),
            records(FACILITY, len(sites) + 1, room=np.append(np.inf, self.site_capacity[sites])),
            1 + np.arange(len(sites), dtype=np.int64).reshape(1, -1, 1),
            float(overload_price),
        )

    def hops(self, tour: SiteTour) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of a tour's entries in `costs`."""
        places = np.r_[tour[0], self.candidates + tour[1], tour[0]]
        return places[:-1], places[1:]

    def loads(self, tours: list[SiteTour]) -> np.ndarray:
        """The demand at each candidate."""
        loads = [self.demand[points].sum() for _, points in tours]
        return np.bincount([site for site, _ in tours], loads, self.candidates)

    def solution(self, tours: list[SiteTour]) -> HubSolution:
        """Cost the tours anew."""
        sites = np.append(self.existing, np.setdiff1d([site for site, _ in tours], self.existing))
        driving = sum(np.minimum(self.costs[self.hops(tour)], self.forbidden).sum() for tour in tours)
        cost = driving + self.tour_cost * len(tours) + self.opening[sites].sum()
        overload = np.maximum(self.loads(tours) - self.site_capacity * (1 + ROUNDING), 0).sum()
        return HubSolution(float(cost), float(overload), sites, tours)


def by_fleet(tours: list[SiteTour], sites: np.ndarray) -> list[Tour]:
    """Those of the tours that start at one of `sites`, numbered as in `HubProblem.routing`."""
    fleet = {site: row for row, site in enumerate(sites.tolist())}
    return [Tour(fleet[site], points) for site, points in tours if site in fleet]


def by_site(tours: list[Tour], sites: np.ndarray) -> list[SiteTour]:
    return [(int(sites[tour.fleet]), tour.jobs) for tour in tours]
