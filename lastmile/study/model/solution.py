"""A solution, as the search holds it: the routes to the doors, and the trunk of each link."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.options import Chains
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.rosters import roster
from lastmile.study.model.routes import Route, Timing, time_routes
from lastmile.study.model.trunks import Trunks
from lastmile.study.model.vehicles import Role

NO_ROUTE = -1


class Loads(NamedTuple):
    """(warehouses, sites) the size of the jobs that pass each link: all, and those of three kinds."""

    all: np.ndarray
    by_truck: np.ndarray
    by_transit: np.ndarray
    collected: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    """The properties have a value for each job, unless they say otherwise.

    While a solution is being changed, some jobs may be on no route. Only `route`, `fleet` and `site` mean
    anything then.
    """

    problem: DayProblem
    trunks: Trunks
    routes: tuple[Route, ...] = ()

    def with_trunks(self, **changes: Any) -> "Solution":
        """The same routes with other fields of `trunks`."""
        return replace(self, trunks=self.trunks._replace(**changes))

    @cached_property
    def route(self) -> np.ndarray:
        """The position of its route among `routes`, or `NO_ROUTE`."""
        route = np.full(len(self.problem.jobs), NO_ROUTE)
        route[self._order] = np.repeat(np.arange(len(self.routes)), [len(each.jobs) for each in self.routes])
        return route

    @cached_property
    def fleet(self) -> np.ndarray:
        """The fleet that brings it to its door, or `NO_FLEET`."""
        return np.array([*(route.fleet for route in self.routes), NO_FLEET])[self.route]

    @cached_property
    def role(self) -> np.ndarray:
        """The `Role` of that fleet."""
        return self.problem.fleets.role[self.fleet]

    @cached_property
    def site(self) -> np.ndarray:
        """The depot that it passes through, or `NO_SITE`."""
        return self.problem.fleets.site[self.fleet]

    @cached_property
    def open_sites(self) -> np.ndarray:
        """The sites that any job passes through."""
        return np.unique(self.site[self.site >= 0])

    @cached_property
    def by_transit(self) -> np.ndarray:
        return rules.goes_by_transit(self.problem, self.trunks, self.problem.jobs.rows, self.fleet)

    @cached_property
    def by_truck(self) -> np.ndarray:
        return (self.site >= 0) & ~self.by_transit

    @property
    def by_van(self) -> np.ndarray:
        return self.role == Role.VAN

    @property
    def is_collected(self) -> np.ndarray:
        return self.role == Role.LOCKER

    @property
    def chains(self) -> Chains:
        """Those that any job takes."""
        return Chains(
            couriers=bool((self.role == Role.COURIER).any()),
            trucks=bool(self.by_truck.any()),
            transit=bool(self.by_transit.any()),
        )

    @cached_property
    def terms(self) -> np.ndarray:
        """Its `TERMS` with its fleet."""
        return rules.terms(self.problem, self.trunks, self.problem.jobs.rows, self.fleet)

    @cached_property
    def loads(self) -> Loads:
        """Those of all jobs."""
        return self.loads_of(self.problem.jobs.rows)

    def loads_of(self, rows: np.ndarray) -> Loads:
        """Those of the jobs `rows` alone."""
        problem = self.problem
        rows = rows[self.site[rows] >= 0]
        link = problem.jobs.warehouse[rows] * problem.sites + self.site[rows]

        def summed(counts: np.ndarray | bool) -> np.ndarray:
            loads = np.bincount(link, problem.jobs.size[rows] * counts, problem.warehouses * problem.sites)
            return loads.reshape(problem.warehouses, problem.sites)

        return Loads(
            all=summed(True),
            by_truck=summed(self.by_truck[rows]),
            by_transit=summed(self.by_transit[rows]),
            collected=summed(self.is_collected[rows]),
        )

    @cached_property
    def timing(self) -> Timing:
        """That of all routes, each from the first start at which it costs least."""
        return time_routes(self.problem, self.routes, self.problem.jobs.door, self.terms)

    @cached_property
    def tour_cost(self) -> float:
        """That of all routes together, with the vehicles and the least paid hours that their rosters need."""
        problem = self.problem
        tours = self.timing.tours
        fleet = np.array([route.fleet for route in self.routes])
        vehicles = problem.vehicles[fleet]
        running = tours["metres"] * vehicles["cost_per_m"] + tours["duration_s"] * vehicles["cost_per_s"]
        rostered = problem.pays_by_the_day[fleet]
        by_the_day = roster(problem, fleet[rostered], tours[rostered], tours["latest"][rostered]).cost
        return float((problem.tour_fees[fleet] + running).sum() + by_the_day)

    @cached_property
    def is_infeasible(self) -> np.ndarray:
        """Whether its route breaks a limit that it could keep, as it may after a change of trunks."""
        broken = self.timing.tours["broken"]
        has_nearer_job = np.bincount(self.route, ~self.is_too_far) > 0
        return (np.where(has_nearer_job, broken, broken & ~rules.TOO_FAR.value) != 0)[self.route]

    @property
    def is_too_far(self) -> np.ndarray:
        """Whether it is on a van, although even a van of its own would be out too long or too far."""
        if not (self.timing.tours["broken"] & rules.TOO_FAR).any():
            return np.zeros(len(self.route), bool)
        broken = rules.alone(self.problem, self.problem.jobs.rows, self.fleet).broken
        return self.by_van & ((broken & rules.TOO_FAR) > 0)

    @property
    def due_at_depot(self) -> np.ndarray:
        """When it must be at its depot for its route to keep every due time; inf for a pickup."""
        latest = self.timing.tours["latest"][self.route]
        return np.where(self.problem.jobs.is_pickup, np.inf, latest - self.problem.handling_s)

    @cached_property
    def _order(self) -> np.ndarray:
        """The jobs of all routes, one route after the other."""
        return np.concatenate([np.empty(0, int), *(route.jobs for route in self.routes)])
