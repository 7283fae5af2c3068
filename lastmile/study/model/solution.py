"""A solution, as the search holds it: the routes to the doors, and the trunk of each link."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.options import Chains
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.trunks import Trunks
from lastmile.study.model.vehicles import Role

ROUNDING_S = 0.1
"""Times in the tour search have single precision."""

NO_ROUTE = -1


class Route(NamedTuple):
    """The jobs of one tour in their order. A job that is collected is a route of its own.

    Attributes:
        hops_m: the way to each job in turn, and then back.
    """

    fleet: int
    jobs: np.ndarray
    hops_m: np.ndarray


class Loads(NamedTuple):
    """(warehouses, sites) the size of the jobs that pass each link: all, and those of three kinds."""

    all: np.ndarray
    by_truck: np.ndarray
    by_transit: np.ndarray
    collected: np.ndarray


class Timing(NamedTuple):
    """The times of a solution's routes. All but `offset_s` have a value for each route.

    Attributes:
        offset_s: from the start of loading to each job's handover.
        seconds: from the start of loading until the vehicle is back.
        earliest, latest: when loading can start.
    """

    offset_s: np.ndarray
    seconds: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    cost: np.ndarray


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
        problem = self.problem
        order = self._order
        route = self.route[order]
        fleets = problem.vehicles[[each.fleet for each in self.routes]]
        is_first = np.diff(route, prepend=-1) > 0
        first = np.flatnonzero(is_first)
        is_stop = is_first | (np.diff(problem.jobs.door[order], prepend=-1) != 0)
        hops_m = np.concatenate([each.hops_m[:-1] for each in self.routes])
        step_s = hops_m * fleets["seconds_per_m"][route] + is_stop * fleets["stop_s"][route]
        running_s = np.cumsum(step_s)
        offset_s = np.empty(len(order))
        offset_s[order] = running_s + (fleets["loading_s"] - (running_s - step_s)[first])[route]
        metres = np.add.reduceat(hops_m, first) + [each.hops_m[-1] for each in self.routes]
        stops = np.add.reduceat(is_stop.astype(int), first)
        return Timing(
            offset_s=offset_s,
            seconds=fleets["loading_s"] + metres * fleets["seconds_per_m"] + stops * fleets["stop_s"],
            earliest=np.maximum.reduceat(self.terms["release"][order].astype(float), first),
            latest=np.minimum.reduceat((self.terms["due"] - offset_s)[order], first),
            cost=fleets["cost_per_tour"] + metres * fleets["cost_per_m"] + stops * fleets["cost_per_stop"],
        )

    @property
    def is_infeasible(self) -> np.ndarray:
        """Whether its route cannot run under these trunks, as may happen after they were changed."""
        is_barred = np.bincount(self.route, np.isinf(self.terms["cost"])) > 0
        return (is_barred | (self.timing.earliest > self.timing.latest + ROUNDING_S))[self.route]

    @property
    def due_at_depot(self) -> np.ndarray:
        """When it must be at its depot for its route to keep every due time."""
        return self.timing.latest[self.route] - self.problem.handling_s

    @cached_property
    def _order(self) -> np.ndarray:
        """The jobs of all routes, one route after the other."""
        return np.concatenate([np.empty(0, int), *(route.jobs for route in self.routes)])
