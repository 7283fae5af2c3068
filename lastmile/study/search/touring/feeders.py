"""Feeders: the trucks that bring a solution's parcels from the warehouses to their depots."""

import hashlib
import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lastmile.study.model.problem import DayProblem
from lastmile.study.model.solution import Solution
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.touring.sectors import sectors
from lastmile.study.search.touring.truck_loads import truck_loads
from lastmile.study.search.workers import Workers
from lastmile.tours.problem import FACILITY, JOB, TERMS, Tour, TourProblem, records
from lastmile.tours.search import HOT, WARM, plan_tours


class FeederTour(NamedTuple):
    """A truck calls at `sites` in turn and leaves the `jobs` of each. `hops_m` ends with the way back."""

    warehouse: int
    sites: np.ndarray
    jobs: list[np.ndarray]
    hops_m: np.ndarray


class _Trucks(NamedTuple):
    """The trucks for some jobs of one warehouse.

    Attributes:
        rows, load_of: the jobs, and the load of each.
        orders: the loads of each truck, in the order of its calls.
    """

    warehouse: int
    rows: np.ndarray
    loads: np.ndarray
    load_of: np.ndarray
    orders: list[np.ndarray]
    cost: float


class Feeders:
    """Plans trucks by sectors and remembers them, since most changes of a solution leave most alone."""

    def __init__(self, problem: DayProblem, workers: Workers, parameters: SearchParameters) -> None:
        self._problem = problem
        self._workers = workers
        self._parameters = parameters
        self._sector = sectors(problem, parameters)
        self._by_loads: dict[tuple[bytes, int, int], tuple[list[np.ndarray], float]] = {}
        self._by_jobs: dict[bytes, _Trucks] = {}

    def cost(self, solution: Solution) -> float:
        """That of the trucks of `plan`."""
        return sum(trucks.cost for trucks in self._by_sector(solution))

    def plan(self, solution: Solution) -> list[FeederTour]:
        """Trucks that are in time for all tours from the depots."""
        return [tour for trucks in self._by_sector(solution) for tour in self._tours(trucks)]

    def polished(self, solution: Solution) -> list[FeederTour]:
        """Those trucks after a longer search, in which one may serve several sectors."""
        groups = [list(own) for _, own in groupby(self._by_sector(solution), lambda each: each.warehouse)]
        return [tour for trucks in self._each(self._polished, groups) for tour in self._tours(trucks)]

    def call_costs(self, tours: list[FeederTour]) -> np.ndarray:
        """(warehouses, sites) what a call at each site adds to these tours, or would add.

        The rest of their cost is that of `truck_costs` for each truck.
        """
        problem = self._problem
        metres = problem.truck_m
        sites = problem.warehouses + np.arange(problem.sites)
        detour_m = np.full((problem.warehouses, problem.sites), np.inf)
        for tour in tours:
            places = np.r_[tour.warehouse, sites[tour.sites], tour.warehouse]
            via_m = metres[np.ix_(places[:-1], sites)] + metres[np.ix_(sites, places[1:])].T
            added_m = (via_m - tour.hops_m[:, None]).min(axis=0)
            skipped_m = tour.hops_m[:-1] + tour.hops_m[1:] - metres[places[:-2], places[2:]]
            added_m[tour.sites] = skipped_m if len(tour.sites) > 1 else 0
            detour_m[tour.warehouse] = np.minimum(detour_m[tour.warehouse], added_m)
        detour_m = np.where(np.isfinite(detour_m), detour_m.clip(0), problem.truck_round_m)
        return problem.truck["cost_per_stop"] + detour_m * problem.truck["cost_per_m"]

    def truck_costs(self, tours: list[FeederTour]) -> np.ndarray:
        """What one more truck would cost each warehouse: its loading, and a trip to the nearest depot."""
        nearest_m = np.full(self._problem.warehouses, np.inf)
        for tour in tours:
            round_m = self._problem.truck_round_m[tour.warehouse, tour.sites].min()
            nearest_m[tour.warehouse] = min(nearest_m[tour.warehouse], round_m)
        truck = self._problem.truck
        return truck["cost_per_tour"] + np.nan_to_num(nearest_m, posinf=0) * truck["cost_per_m"]

    def _each(self, function: Callable[[Any], _Trucks], items: list[Any]) -> list[_Trucks]:
        """Threads pay only where some warehouse has several sectors."""
        if len(items) > 1 and self._sector.max() >= self._problem.warehouses:
            return list(self._workers.map(function, items))
        return [function(item) for item in items]

    def _polished(self, parts: list[_Trucks]) -> _Trucks:
        """The sectors of one warehouse as a whole."""
        parameters = self._parameters
        whole = _joined(parts)
        share = min(parameters.final_truck_calls / _calls(whole.loads), 1)
        iterations = int(max(parameters.final_truck_iterations * share, parameters.truck_iterations))
        start = whole.orders if len(parts) > 1 else []
        orders, cost = self._routed(whole.warehouse, whole.loads, iterations, start)
        return whole._replace(orders=orders) if cost < whole.cost else whole

    def _by_sector(self, solution: Solution) -> list[_Trucks]:
        rows = np.flatnonzero(solution.by_truck)
        if not len(rows):
            return []
        warehouse = self._problem.jobs.warehouse
        site = solution.site
        due = solution.due_at_depot

        def plan(own: np.ndarray) -> _Trucks:
            sender = int(warehouse[own[0]])
            loads, load_of = truck_loads(self._problem, own, site[own], due[own], self._parameters)
            orders, cost = self._routed(sender, loads, self._parameters.truck_iterations, [])
            return _Trucks(sender, own, loads, load_of, orders, cost)

        sector = self._sector[warehouse[rows], site[rows]]
        order = np.argsort(sector, kind="stable")
        parts = {
            hashlib.sha1(np.r_[own, site[own], due[own]], usedforsecurity=False).digest(): own
            for own in np.split(rows[order], np.flatnonzero(np.diff(sector[order])) + 1)
        }
        # What is used is put back at the end, so that the oldest entries are the first.
        found = {key: trucks for key in parts if (trucks := self._by_jobs.pop(key, None))}
        new = [key for key in parts if key not in found]
        found.update(zip(new, self._each(plan, [parts[key] for key in new]), strict=True))
        self._by_jobs.update(found)
        for old in list(self._by_jobs)[: -self._parameters.remembered_sectors]:
            self._by_jobs.pop(old, None)
        return [found[key] for key in parts]

    def _tours(self, trucks: _Trucks) -> Iterator[FeederTour]:
        problem = self._problem
        ends = np.cumsum(np.bincount(trucks.load_of))
        in_load = np.split(trucks.rows[np.argsort(trucks.load_of, kind="stable")], ends[:-1])
        for order in trucks.orders:
            site = trucks.loads["site"][order]
            calls = np.split(order, np.flatnonzero(np.diff(site)) + 1)
            sites = site[np.diff(site, prepend=-1) != 0]
            places = np.r_[trucks.warehouse, problem.warehouses + sites, trucks.warehouse]
            jobs = [np.sort(np.concatenate([in_load[load] for load in call])) for call in calls]
            hops_m = problem.truck_m[places[:-1], places[1:]].astype(float)
            yield FeederTour(trucks.warehouse, sites, jobs, hops_m)

    def _routed(
        self, warehouse: int, loads: np.ndarray, iterations: int, start: list[np.ndarray]
    ) -> tuple[list[np.ndarray], float]:
        """Each truck's order of the loads, and the cost of all. The `start` must follow from the loads."""
        key = loads.tobytes(), warehouse, iterations
        if key not in self._by_loads:
            tours, cost = plan_tours(
                self._tour_problem(warehouse, loads),
                [Tour(0, order) for order in start],
                steps=iterations * _calls(loads) if len(loads) > 1 else 0,
                seed=self._problem.scenario.seed,
                heat=WARM if start else HOT,
            )
            self._by_loads[key] = [tour.jobs for tour in tours], cost
        return self._by_loads[key]

    def _tour_problem(self, warehouse: int, loads: np.ndarray) -> TourProblem:
        problem = self._problem
        terms = records(TERMS, len(loads), release=loads["ready"], due=loads["deadline"])
        return TourProblem(
            metres=problem.truck_m[None],
            fleets=problem.vehicles[problem.fleets.feeders[[warehouse]]],
            jobs=records(JOB, len(loads), place=problem.warehouses + loads["site"], size=loads["size"]),
            terms=terms.reshape(-1, 1),
            facilities=records(FACILITY, 1),
            uses=np.zeros((1, 1, 0), np.int64),
            overload_price=0.0,
        )


def _calls(loads: np.ndarray) -> int:
    """The size of their search: between the number of loads and that of their sites."""
    return math.ceil((len(loads) + len(np.unique(loads["site"]))) / 2)


def _joined(parts: list[_Trucks]) -> _Trucks:
    firsts = np.cumsum([0, *(len(part.loads) for part in parts[:-1])])
    return _Trucks(
        warehouse=parts[0].warehouse,
        rows=np.concatenate([part.rows for part in parts]),
        loads=np.concatenate([part.loads for part in parts]),
        load_of=np.concatenate([part.load_of + first for part, first in zip(parts, firsts, strict=True)]),
        orders=[order + first for part, first in zip(parts, firsts, strict=True) for order in part.orders],
        cost=sum(part.cost for part in parts),
    )
