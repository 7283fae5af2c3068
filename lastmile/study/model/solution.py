"""A design: the tours to the doors, and the trunk of each link from a warehouse to a depot."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lastmile.study.model.options import COURIER, KINDS, LOCKER, Chains
from lastmile.study.model.problem import DesignProblem, Trunks

ROUNDING_S = 0.1  # times in a tour search have single precision


class DoorTour(NamedTuple):
    """`hops_m` leads to each job in turn, and then back. A job that is collected is a tour of its own."""

    fleet: int
    jobs: np.ndarray
    hops_m: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """Arrays that the properties return have a value for each job, unless they say otherwise.

    While a design is being changed, some jobs may be on no tour. Only `fleet` and `tour` then mean anything.
    """

    problem: DesignProblem
    trunks: Trunks
    tours: tuple[DoorTour, ...] = ()

    def under(self, **changes: object) -> "Design":
        """The same tours with other fields of `trunks`."""
        return replace(self, trunks=self.trunks._replace(**changes))  # type: ignore[arg-type]

    @cached_property
    def _order(self) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *(tour.jobs for tour in self.tours)])

    @cached_property
    def tour(self) -> np.ndarray:
        """-1 for none."""
        tour = np.full(len(self.problem.jobs), -1)
        tour[self._order] = np.repeat(np.arange(len(self.tours)), [len(each.jobs) for each in self.tours])
        return tour

    @cached_property
    def fleet(self) -> np.ndarray:
        """-1 for none."""
        return np.array([*(tour.fleet for tour in self.tours), -1])[self.tour]

    @cached_property
    def site(self) -> np.ndarray:
        """Negative for a job that passes no depot."""
        return self.problem.site_of(self.fleet)

    @cached_property
    def open_sites(self) -> np.ndarray:
        return np.unique(self.site[self.site >= 0])

    @cached_property
    def rides(self) -> np.ndarray:
        return self.problem.rides(self.trunks, np.arange(len(self.fleet)), self.fleet)

    @cached_property
    def trucked(self) -> np.ndarray:
        return (self.site >= 0) & ~self.rides

    @cached_property
    def is_collected(self) -> np.ndarray:
        return (self.fleet % len(KINDS) == LOCKER) & (self.site >= 0)

    @property
    def uses(self) -> Chains:
        couriers = (self.site < 0) & (self.fleet % len(KINDS) == COURIER)
        return Chains(bool(couriers.any()), bool(self.trucked.any()), bool(self.rides.any()))

    @cached_property
    def terms(self) -> np.ndarray:
        return self.problem.terms(self.trunks, np.arange(len(self.fleet)), self.fleet)

    @cached_property
    def loads(self) -> "Loads":
        return self.loads_of(np.arange(len(self.site)))

    def loads_of(self, rows: np.ndarray) -> "Loads":
        """Those of the jobs `rows` alone."""
        problem, rows = self.problem, rows[self.site[rows] >= 0]
        link, size = problem.jobs.warehouse[rows] * problem.sites + self.site[rows], problem.jobs.size[rows]
        shape = problem.warehouses, problem.sites
        shares = True, self.trucked[rows], self.rides[rows], self.is_collected[rows]
        return Loads(*(np.bincount(link, size * each, shape[0] * shape[1]).reshape(shape) for each in shares))

    @cached_property
    def timing(self) -> "Timing":
        problem, order, tour = self.problem, self._order, self.tour[self._order]
        fleets = problem.fleets[[each.fleet for each in self.tours]]
        is_first = np.diff(tour, prepend=-1) > 0
        first = np.flatnonzero(is_first)
        is_stop = is_first | (np.diff(problem.jobs.door[order], prepend=-1) != 0)
        hops_m = np.concatenate([each.hops_m[:-1] for each in self.tours])
        step_s = hops_m * fleets["seconds_per_m"][tour] + is_stop * fleets["stop_s"][tour]
        running_s, offset_s = np.cumsum(step_s), np.empty(len(order))
        offset_s[order] = running_s + (fleets["loading_s"] - (running_s - step_s)[first])[tour]
        metres = np.add.reduceat(hops_m, first) + [each.hops_m[-1] for each in self.tours]
        stops = np.add.reduceat(is_stop.astype(int), first)
        return Timing(
            offset_s=offset_s,
            seconds=fleets["loading_s"] + metres * fleets["seconds_per_m"] + stops * fleets["stop_s"],
            earliest=np.maximum.reduceat(self.terms["release"][order].astype(float), first),
            latest=np.minimum.reduceat((self.terms["due"] - offset_s)[order], first),
            cost=fleets["cost_per_tour"] + metres * fleets["cost_per_m"] + stops * fleets["cost_per_stop"],
        )

    @property
    def is_broken(self) -> np.ndarray:
        """Whether a job's tour cannot run under these trunks, as may happen after they were changed."""
        is_barred = np.bincount(self.tour, np.isinf(self.terms["cost"])) > 0
        return (is_barred | (self.timing.earliest > self.timing.latest + ROUNDING_S))[self.tour]

    @property
    def due_at_depot(self) -> np.ndarray:
        """When a job must be at its depot for its tour to keep every due time."""
        return self.timing.latest[self.tour] - self.problem.handling_s


class Loads(NamedTuple):
    """(warehouses, sites) the size of the jobs that pass each link."""

    all: np.ndarray
    trucked: np.ndarray
    riding: np.ndarray
    collected: np.ndarray


class Timing(NamedTuple):
    """`offset_s` runs from the start of loading to each job's handover. The others have a value a tour:
    its length in time, the earliest and latest start of its loading, and its cost."""

    offset_s: np.ndarray
    seconds: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    cost: np.ndarray
