"""Feeders: the trucks that bring a solution's parcels from the warehouses to their depots."""

import hashlib
import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lastmile.study.model.problem import DayProblem
from lastmile.study.model.routes import Route
from lastmile.study.model.solution import Solution
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.touring.sectors import sectors
from lastmile.study.search.touring.truck_loads import TruckLoads, truck_loads
from lastmile.study.search.workers import Workers
from lastmile.tours.problem import FACILITY, Tour, TourProblem, records
from lastmile.tours.search import HOT, WARM, plan_tours


class TruckCosts(NamedTuple):
    """What trucks add at the margin.

    Attributes:
        call: (warehouses, sites) a call at a site, on the trucks that run or on one of its own.
        truck: (warehouses,) one more truck: its loading, and a trip to the nearest depot.
    """

    call: np.ndarray
    truck: np.ndarray


class TruckGroups(NamedTuple):
    """Links in groups, each of which has its own trucks and takes no more than they hold.

    Attributes:
        of_link: (warehouses, sites) each link's group, from 0.
        room: that of each group's trucks together; inf for a warehouse that has none.
    """

    of_link: np.ndarray
    room: np.ndarray


class _Trucks(NamedTuple):
    """The trucks for the jobs `rows` of one warehouse. `orders` has each truck's loads, as it calls."""

    warehouse: int
    rows: np.ndarray
    loads: TruckLoads
    orders: list[np.ndarray]
    cost: float


class Feeders:
    """Plans trucks by sectors and remembers them, since most changes of a solution leave most alone."""

    def __init__(self, problem: DayProblem, workers: Workers, parameters: SearchParameters) -> None:
        self._problem = problem
        self._workers = workers
        self._parameters = parameters
        self._sector = sectors(problem, parameters)
        self._by_loads: dict[tuple[bytes, int], tuple[list[np.ndarray], float]] = {}
        self._by_jobs: dict[bytes, _Trucks] = {}

    def cost(self, solution: Solution) -> float:
        """That of trucks which are in time for all tours from the depots."""
        return sum(trucks.cost for trucks in self._by_sector(solution))

    def routes(self, solution: Solution) -> list[Route]:
        """Those trucks after a longer search, in which one may serve several sectors."""
        groups = [list(own) for _, own in groupby(self._by_sector(solution), lambda each: each.warehouse)]
        return [route for trucks in self._each(self._polished, groups) for route in self._routes(trucks)]

    def marginal_costs(self, solution: Solution | None) -> TruckCosts:
        """Those beside the trucks of a solution, or beside none."""
        problem = self._problem
        cost = problem.truck_hop_costs
        round_trip = problem.truck_round_costs
        sites = problem.warehouses + np.arange(problem.sites)
        detour = np.full((problem.warehouses, problem.sites), np.inf)
        nearest = np.full(problem.warehouses, np.inf)
        for trucks in self._by_sector(solution) if solution else ():
            home = trucks.warehouse
            for order in trucks.orders:
                places = np.r_[home, trucks.loads.jobs["place"][order], home]
                places = places[np.diff(places, prepend=-1) != 0]
                called = places[1:-1] - problem.warehouses
                hops = cost[places[:-1], places[1:]]
                via = cost[np.ix_(places[:-1], sites)] + cost[np.ix_(sites, places[1:])].T
                added = (via - hops[:, None]).min(axis=0)
                added[called] = hops[:-1] + hops[1:] - cost[places[:-2], places[2:]] if len(called) > 1 else 0
                detour[home] = np.minimum(detour[home], added)
                nearest[home] = min(nearest[home], round_trip[home, called].min())
        truck = problem.truck
        detour = np.where(np.isfinite(detour), detour.clip(0), round_trip)
        loading = truck["cost_per_tour"] + truck["cost_per_s"] * truck["loading_s"]
        return TruckCosts(
            truck["cost_per_s"] * truck["stop_s"] + detour, loading + np.nan_to_num(nearest, posinf=0)
        )

    def groups(self, solution: Solution) -> TruckGroups:
        """The solution's trucks with no load split between two of them, unless a depot fills several.

        A site belongs to the truck that brings it most, and any other to that of the nearest such site. A
        truck that gets no site in this way joins the group of the site to which it brings most.
        """
        problem = self._problem
        of_link = np.repeat(np.arange(problem.warehouses)[:, None], problem.sites, axis=1)
        room = [np.inf] * problem.warehouses
        between = problem.truck_hop_costs[problem.warehouses :, problem.warehouses :]
        for warehouse, sectors_trucks in groupby(self._by_sector(solution), lambda each: each.warehouse):
            whole = _joined(list(sectors_trucks))
            site = whole.loads.jobs["place"] - problem.warehouses
            size = whole.loads.jobs["size"]
            brought = np.array([np.bincount(site[own], size[own], problem.sites) for own in whole.orders])
            served = np.flatnonzero(brought.any(axis=0))
            truck_of_site = brought.argmax(axis=0)[served[between[served].argmin(axis=0)]]
            has_site = np.isin(np.arange(len(brought)), truck_of_site)
            group = np.where(has_site, np.arange(len(brought)), truck_of_site[brought.argmax(axis=1)])
            of_link[warehouse] = len(room) + truck_of_site
            room += (np.bincount(group, minlength=len(group)) * problem.truck["capacity"]).tolist()
        return TruckGroups(of_link, np.array(room))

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
            loads = truck_loads(self._problem, own, site[own], due[own], self._parameters)
            orders, cost = self._routed(sender, loads, self._parameters.truck_iterations, [])
            return _Trucks(sender, own, loads, orders, cost)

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

    def _routes(self, trucks: _Trucks) -> Iterator[Route]:
        problem = self._problem
        load = trucks.loads.of_job
        in_load = np.split(np.argsort(load, kind="stable"), np.cumsum(np.bincount(load))[:-1])
        for order in trucks.orders:
            aboard = np.concatenate([in_load[each] for each in order])
            places = np.r_[trucks.warehouse, trucks.loads.jobs["place"][load[aboard]], trucks.warehouse]
            hops = problem.truck_hops[places[:-1], places[1:]]
            yield Route(problem.fleets.feeders[trucks.warehouse], trucks.rows[aboard], hops)

    def _routed(
        self, warehouse: int, loads: TruckLoads, iterations: int, start: list[np.ndarray]
    ) -> tuple[list[np.ndarray], float]:
        """Each truck's order of the loads, and the cost of all. The `start` must follow from the loads."""
        problem = self._problem
        fields = [loads.jobs[name] for name in ("sender", "place", "size", "parcels", "goods", "is_pickup")]
        key = np.column_stack(fields).tobytes() + loads.terms.tobytes(), iterations
        if key not in self._by_loads:
            jobs = loads.jobs.copy()
            jobs["sender"] = 0
            routing = TourProblem(
                hops=problem.truck_hops[None],
                fleets=problem.vehicles[problem.fleets.feeders[[warehouse]]],
                jobs=jobs,
                terms=loads.terms.reshape(-1, 1),
                facilities=records(FACILITY, 1),
                uses=np.zeros((1, 1, 0), np.int64),
                overload_price=0.0,
            )
            tours, cost = plan_tours(
                routing,
                [Tour(0, order) for order in start],
                iterations=iterations * _calls(loads) if len(jobs) > 1 else 0,
                seed=problem.scenario.seed,
                temperature=WARM if start else HOT,
            )
            self._by_loads[key] = [tour.jobs for tour in tours], cost
        return self._by_loads[key]


def _calls(loads: TruckLoads) -> int:
    """The size of their search: between the number of loads and that of their sites."""
    return math.ceil((len(loads.jobs) + len(np.unique(loads.jobs["place"]))) / 2)


def _joined(parts: list[_Trucks]) -> _Trucks:
    firsts = np.cumsum([0, *(len(part.loads.jobs) for part in parts[:-1])])
    loads = TruckLoads(
        jobs=np.concatenate([part.loads.jobs for part in parts], dtype=parts[0].loads.jobs.dtype),
        terms=np.concatenate([part.loads.terms for part in parts]),
        of_job=np.concatenate([part.loads.of_job + first for part, first in zip(parts, firsts, strict=True)]),
    )
    return _Trucks(
        warehouse=parts[0].warehouse,
        rows=np.concatenate([part.rows for part in parts]),
        loads=loads,
        orders=[order + first for part, first in zip(parts, firsts, strict=True) for order in part.orders],
        cost=sum(part.cost for part in parts),
    )
