"""Feeder tours: the trucks that bring a design's parcels from the warehouses to their depots."""

import hashlib
import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lastmile.study.model.problem import DesignProblem
from lastmile.study.model.solution import Design
from lastmile.study.search.touring.sectors import sectors
from lastmile.study.search.workers import Workers
from lastmile.tours.problem import FACILITY, JOB, TERMS, Tour, TourProblem, records
from lastmile.tours.search import HOT, WARM, plan_tours

_PARTS_OF_A_TRUCK = 4
_GRAIN_S = 300
_STEPS, _THOROUGH_STEPS = 40, 600  # for each call
_MOST_THOROUGH_CALLS = 100
_MOST_REMEMBERED = 300


class FeederTour(NamedTuple):
    """A truck calls at `sites` in turn and leaves the `jobs` of each. `hops_m` ends with the way back."""

    warehouse: int
    sites: np.ndarray
    jobs: list[np.ndarray]
    hops_m: np.ndarray


class _Routed(NamedTuple):
    """The jobs `rows` of one warehouse as `loads` (see `Feeders._loads`), and each truck's order of those."""

    rows: np.ndarray
    loads: np.ndarray
    load_of: np.ndarray
    orders: list[np.ndarray]
    cost: float


class Feeders:
    """Plans feeder tours by sectors, and remembers them, since most changes of a design leave most alone."""

    def __init__(self, problem: DesignProblem, workers: Workers) -> None:
        self._problem, self._sector, self._workers = problem, sectors(problem), workers
        self._routes: dict[tuple[bytes, int, int], tuple[list[np.ndarray], float]] = {}
        self._recent: dict[bytes, _Routed] = {}

    def cost(self, design: Design) -> float:
        return sum(routed.cost for routed in self._by_sector(design))

    def plan(self, design: Design) -> list[FeederTour]:
        """The tours that have that cost. They are in time for all tours from the depots."""
        return [tour for routed in self._by_sector(design) for tour in self._tours(routed)]

    def polished(self, design: Design) -> list[FeederTour]:
        """Those tours after a longer search, in which a truck may serve several sectors."""
        sender = self._problem.jobs.warehouse
        groups = [list(own) for _, own in groupby(self._by_sector(design), lambda each: sender[each.rows[0]])]
        return [tour for routed in self._each(self._polished, groups) for tour in self._tours(routed)]

    def link_costs(self, tours: list[FeederTour]) -> np.ndarray:
        """(warehouses, sites) what a call at each site adds to these tours, or would add.

        The rest of their cost is that of `truck_costs` for each truck.
        """
        problem, metres = self._problem, self._problem.truck_m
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

    def _each(self, function: Callable[[Any], _Routed], items: list[Any]) -> list[_Routed]:
        """Threads only pay where a warehouse's trucks are many."""
        is_large = len(items) > 1 and self._sector.max() >= self._problem.warehouses
        return list((self._workers.map if is_large else map)(function, items))

    def _polished(self, parts: list[_Routed]) -> _Routed:
        """The sectors of one warehouse as a whole."""
        whole, warehouse = _joined(parts), int(self._problem.jobs.warehouse[parts[0].rows[0]])
        steps = max(_THOROUGH_STEPS * min(_MOST_THOROUGH_CALLS / _calls(whole.loads), 1), _STEPS)
        start = whole.orders if len(parts) > 1 else []
        orders, cost = self._known_route(warehouse, whole.loads, int(steps), start)
        return whole._replace(orders=orders) if cost < whole.cost else whole

    def _by_sector(self, design: Design) -> list[_Routed]:
        rows = np.flatnonzero(design.trucked)
        if not len(rows):
            return []
        warehouse, site, due = self._problem.jobs.warehouse, design.site, design.due_at_depot

        def plan(own: np.ndarray) -> _Routed:
            loads, load_of = self._loads(own, site[own], due[own])
            return _Routed(own, loads, load_of, *self._known_route(warehouse[own[0]], loads, _STEPS, []))

        sector = self._sector[warehouse[rows], site[rows]]
        order = np.argsort(sector, kind="stable")
        parts = {
            hashlib.sha1(np.r_[own, site[own], due[own]], usedforsecurity=False).digest(): own
            for own in np.split(rows[order], np.flatnonzero(np.diff(sector[order])) + 1)
        }
        found = {key: routed for key in parts if (routed := self._recent.pop(key, None))}
        new = [key for key in parts if key not in found]
        found.update(zip(new, self._each(plan, [parts[key] for key in new]), strict=True))
        self._recent.update(found)
        for old in list(self._recent)[:-_MOST_REMEMBERED]:
            self._recent.pop(old, None)
        return [found[key] for key in parts]

    def _tours(self, routed: _Routed) -> Iterator[FeederTour]:
        problem, warehouse = self._problem, self._problem.jobs.warehouse[routed.rows[0]]
        ends = np.cumsum(np.bincount(routed.load_of))
        in_load = np.split(routed.rows[np.argsort(routed.load_of, kind="stable")], ends[:-1])
        for order in routed.orders:
            site = routed.loads[order, 0].astype(int)
            calls = np.split(order, np.flatnonzero(np.diff(site)) + 1)
            sites = site[np.diff(site, prepend=-1) != 0]
            places = np.r_[warehouse, problem.warehouses + sites, warehouse]
            aboard = [np.sort(np.concatenate([in_load[load] for load in call])) for call in calls]
            yield FeederTour(warehouse, sites, aboard, problem.truck_m[places[:-1], places[1:]].astype(float))

    def _loads(
        self, rows: np.ndarray, site: np.ndarray, deadline: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Jobs gathered into loads that a truck never splits: (loads, 4) site, size, ready and deadline.

        Their sizes shrink towards the end of a depot's share, so that trucks can be filled.
        """
        problem, jobs = self._problem, self._problem.jobs
        size, capacity = jobs.size[rows], float(problem.truck["capacity"])
        ready, allowed = problem.truck_window(rows, site)
        deadline = np.minimum(deadline, allowed)
        soonest = ready + problem.truck_s[jobs.warehouse[rows], site]
        deadline = np.maximum(deadline // _GRAIN_S * _GRAIN_S, np.minimum(soonest + 1, deadline))
        is_one_truck = size.sum() <= capacity
        loads: list[list[float]] = []
        load_of, left = np.empty(len(rows), int), pd.Series(size).groupby(site).sum().to_dict()
        order = np.lexsort((deadline, ready, site))
        columns = (order, site[order], size[order], ready[order], deadline[order], soonest[order])
        most, lane = 0.0, jobs.lane[rows]
        last = [-1.0, 0.0, 0.0, 0.0]
        last_lane = -1
        for row, at, adds, starts, ends, earliest in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if at != last[0] or last[1] + adds > most or earliest > last[3] or lane[row] != last_lane:
                most = (
                    capacity
                    if is_one_truck
                    else min(capacity / _PARTS_OF_A_TRUCK, max(left[at] / 2, capacity / 32))
                )
                loads.append(last := [at, 0.0, starts, ends])
                last_lane = lane[row]
            last[1:] = last[1] + adds, starts, min(last[3], ends)
            left[at] -= adds
            load_of[row] = len(loads) - 1
        return np.array(loads), load_of

    def _known_route(
        self, warehouse: int, loads: np.ndarray, steps: int, start: list[np.ndarray]
    ) -> tuple[list[np.ndarray], float]:
        """The `start` must follow from the loads."""
        if (key := (loads.tobytes(), warehouse, steps)) not in self._routes:
            self._routes[key] = self._route(warehouse, loads, steps, start)
        return self._routes[key]

    def _route(
        self, warehouse: int, loads: np.ndarray, steps_a_call: int, start: list[np.ndarray]
    ) -> tuple[list[np.ndarray], float]:
        problem, (site, size, ready, deadline) = self._problem, loads.T
        fleet = problem.truck.reshape(1).copy()
        fleet["place"] = warehouse
        routing = TourProblem(
            problem.truck_m[None],
            fleet,
            records(JOB, len(loads), place=problem.warehouses + site, size=size),
            records(TERMS, (len(loads), 1), release=ready[:, None], due=deadline[:, None]),
            records(FACILITY, 1),
            np.zeros((1, 1, 0), np.int64),
            0.0,
        )
        steps, given = steps_a_call * _calls(loads) * (len(loads) > 1), [Tour(0, order) for order in start]
        heat = WARM if start else HOT
        tours, cost = plan_tours(routing, given, steps=steps, seed=problem.scenario.seed, heat=heat)
        return [tour.jobs for tour in tours], cost


def _calls(loads: np.ndarray) -> int:
    """The size of their search: between the number of loads and that of their sites."""
    return math.ceil((len(loads) + len(np.unique(loads[:, 0]))) / 2)


def _joined(parts: list[_Routed]) -> _Routed:
    firsts = list(zip(parts, np.cumsum([0, *(len(part.loads) for part in parts[:-1])]), strict=True))
    return _Routed(
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.loads for part in parts]),
        np.concatenate([part.load_of + first for part, first in firsts]),
        [order + first for part, first in firsts for order in part.orders],
        sum(part.cost for part in parts),
    )
