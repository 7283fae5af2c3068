"""What a job would cost with each chain, by continuous approximation. These propose; real tours decide."""

import numpy as np
from scipy.spatial import cKDTree

from lastmile.routing.model.rules import DETOUR_FACTOR
from lastmile.study.model.options import COURIER, KINDS, LOCKER, VAN, Chains
from lastmile.study.model.problem import DesignProblem, Trunks
from lastmile.study.model.skims import Reach
from lastmile.study.search.blocks import Blocks
from planner_io.geodesy import on_sphere

_NEIGHBOURS = 5
_SPACING = 0.75 * np.sqrt(np.pi / _NEIGHBOURS) * DETOUR_FACTOR  # 0.75 / √density, from the fifth-nearest door
_RINGS_M = 250.0 * 2 ** np.arange(9)
_MOST_COUNTED = 1500
_CELLS_AT_ONCE = 500_000


class Estimates:
    """A job pays its stop, the way from the last door, and its share of a full tour's way out and back.

    Depots pool all warehouses, so their doors lie closer together than those of a direct tour.

    Costs are those of one job of a block.

    Attributes:
        direct: (blocks, 2) by van and by courier from its warehouse.
        via, kind: (2, blocks, sites) through a depot fed by truck (0) or transit (1), without the fixed costs
            of depot and link; and whether that is by `COURIER` or `LOCKER`.
        link: (2, warehouses, sites) those fixed costs of a link.
    """

    def __init__(self, problem: DesignProblem, blocks: Blocks, reach: Reach, must_ride: bool) -> None:
        self._problem, self.blocks, jobs = problem, blocks, problem.jobs
        self._points = on_sphere(*jobs.doors.T)
        self._own = self._surroundings(jobs.warehouse)
        self._pooled = self._surroundings(np.zeros(len(jobs), int))
        chains, rows = Chains(True, True, True, must_ride), np.arange(len(blocks))
        trunks = [Trunks(chains, reach, np.full(reach.room.shape, way)) for way in (False, True)]
        own_fleets = blocks.warehouse[:, None] * len(KINDS) + [VAN, COURIER]
        self.direct = self._last_leg(trunks[0], rows, own_fleets, self._own)
        truck, round_m = problem.truck, problem.truck_round_m
        detour_m = np.minimum(round_m, 0.7 * problem.scenario.depots.radius_m)
        self.link = np.stack(
            [
                truck["cost_per_stop"] + truck["cost_per_m"] * detour_m,
                reach.per_run / 4 + reach.per_container / 2,
            ]
        )
        aboard = np.clip(self._near_sites(), jobs.size.mean(), truck["capacity"])
        per_size = np.stack(
            [
                (truck["cost_per_tour"] + truck["cost_per_m"] * (round_m - detour_m)) / aboard,
                reach.per_container / reach.container,
            ]
        )
        self.via = np.empty((2, len(blocks), problem.sites), np.float32)
        self.kind = np.full(self.via.shape, COURIER, np.int8)
        sites = np.arange(problem.sites)
        for part in np.array_split(rows, 1 + len(rows) * problem.sites // _CELLS_AT_ONCE):
            typical = blocks.typical[part, None]
            for way, trunk in enumerate(trunks):
                cost = self._last_leg(trunk, part, problem.fleet_at(sites, COURIER)[None], self._pooled)
                cost[:, problem.is_locker] = np.inf
                if jobs.collects[typical].any():
                    collected = problem.terms(trunk, typical, problem.fleet_at(sites, LOCKER))["cost"]
                    self.kind[way, part] = np.where(collected < cost, LOCKER, COURIER)
                    cost = np.minimum(cost, collected)
                self.via[way, part] = cost + jobs.size[typical] * per_size[way, blocks.warehouse[part]]

    def best_direct(self, chains: Chains, van_bias: float = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each block's cost and fleet with no depot."""
        kind = np.where(
            chains.couriers & (self.direct[:, COURIER] < van_bias * self.direct[:, VAN]), COURIER, VAN
        )
        return self.direct[np.arange(len(kind)), kind], self.blocks.warehouse * len(KINDS) + kind

    def through(
        self, chains: Chains, by_transit: np.ndarray, sites: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(blocks, those sites) the cost and fleet there; `by_transit` is (warehouses, those sites)."""
        rides, via, kind = (
            by_transit[self.blocks.warehouse],
            self.via[:, :, sites],
            self.kind[:, :, sites],
        )
        cost = np.where(rides, via[1] if chains.transit else np.inf, via[0] if chains.trucks else np.inf)
        return cost, self._problem.fleet_at(sites, 0) + np.where(rides, kind[1], kind[0])

    def _last_leg(
        self, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray, surroundings: tuple[np.ndarray, ...]
    ) -> np.ndarray:
        problem, column = self._problem, self.blocks.typical[rows, None]
        fleet, terms = problem.fleets[fleets], problem.terms(trunks, column, fleets)
        round_m = np.add(*problem.metres(column, fleets))
        spacing_m, door_size, within = (each[rows] for each in surroundings)
        spacing_m, door_size = np.minimum(spacing_m[:, None], round_m), door_size[:, None]
        # Few parcels far out need a whole tour, however few they are.
        nearby = np.take_along_axis(within, _ring(round_m / 4), axis=1)
        free_s = np.minimum(
            fleet["longest_s"], terms["due"] - terms["release"] + round_m / 2 * fleet["seconds_per_m"]
        )
        free_s = free_s - fleet["loading_s"] - round_m * fleet["seconds_per_m"]
        doors = np.maximum(free_s / np.maximum(fleet["stop_s"] + spacing_m * fleet["seconds_per_m"], 1), 1)
        size = problem.jobs.size[column]
        aboard = np.maximum(np.minimum(np.minimum(doors * door_size, nearby), fleet["capacity"]), size)
        stem = fleet["cost_per_tour"] + (round_m - spacing_m) * fleet["cost_per_m"]
        at_door = fleet["cost_per_stop"] + spacing_m * fleet["cost_per_m"]
        return terms["cost"] + size * (stem / aboard + at_door / np.minimum(door_size, aboard))

    def _surroundings(self, group: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each block, in its jobs' group: the spacing of doors, the size at a door, and in each ring."""
        jobs, blocks = self._problem.jobs, self.blocks
        spacing_m, door_size, within = (
            np.empty(len(jobs)),
            np.empty(len(jobs)),
            np.empty((len(blocks), len(_RINGS_M))),
        )
        for rows in (np.flatnonzero(group == each) for each in np.unique(group)):
            doors, door = np.unique(jobs.door[rows], return_inverse=True)
            points, sizes = self._points[doors], np.bincount(door, jobs.size[rows])
            metres = cKDTree(points).query(points, list(range(1, min(_NEIGHBOURS + 1, len(doors)) + 1)))[0]
            # In a small, lone cluster the fifth-nearest door lies in the next town.
            nearest_m = np.minimum(metres[:, -1], 3 * metres[:, min(2, len(doors) - 1)])
            spacing_m[rows], door_size[rows] = _SPACING * nearest_m[door], sizes[door]
            own = np.flatnonzero(group[blocks.typical] == group[rows[0]])
            typical = door[np.searchsorted(rows, blocks.typical[own])]
            within[own] = np.maximum(_within(points, sizes, points[typical]), sizes[typical, None])
        return blocks.mean(spacing_m), blocks.mean(door_size), within

    def _near_sites(self) -> np.ndarray:
        """(warehouses, sites) the size of its parcels that a truck to that site might also carry."""
        problem, jobs = self._problem, self._problem.jobs
        sites = on_sphere(
            *problem.distances.points[problem.warehouses : problem.warehouses + problem.sites].T
        )
        near = np.zeros((problem.warehouses, problem.sites))
        for warehouse in np.unique(jobs.warehouse):
            own = jobs.warehouse == warehouse
            within = _within(self._points[jobs.door[own]], jobs.size[own], sites)
            radius_m = np.maximum(problem.truck_round_m[warehouse] / 4, problem.scenario.depots.radius_m)
            near[warehouse] = within[np.arange(problem.sites), _ring(radius_m)]
        return near


def _ring(radius_m: np.ndarray) -> np.ndarray:
    return np.searchsorted(_RINGS_M, radius_m).clip(max=len(_RINGS_M) - 1)


def _within(points: np.ndarray, sizes: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(centres, rings) the size within each of `_RINGS_M`, counted on an even sample of many points."""
    tree = cKDTree(points[:: 1 + len(points) // _MOST_COUNTED])
    counts = [tree.query_ball_point(centres, radius_m, return_length=True) for radius_m in _RINGS_M]
    return np.column_stack(counts) * (sizes.sum() / tree.n)
