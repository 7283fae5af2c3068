"""Lots: the jobs of a solution as its moves see them, with their estimated costs."""

import numpy as np

from lastmile.study.model.solution import Solution
from lastmile.study.search.estimates import TRANSIT, Estimates
from lastmile.study.search.parameters import SearchParameters


class Lots:
    """A lot is the jobs of a block that share a fleet, and also a tour if that is a van's.

    Arrays have a value for each lot, and costs are those of one of its jobs.

    Attributes:
        of_job: each job's lot.
        job, jobs: a lot's first job, and how many it has.
        cost: what it costs where it is.
        direct, direct_fleet: its cost and its fleet with no depot.
        on_links: (warehouses, sites) how many lots each link carries.
        is_open: whether each site has any.
    """

    def __init__(
        self, solution: Solution, estimates: Estimates, truck_calls: np.ndarray, parameters: SearchParameters
    ) -> None:
        """`truck_calls` is (warehouses, sites): what a call at each site adds to the solution's trucks."""
        problem = self._problem = solution.problem
        self._estimates = estimates
        self._chains = solution.trunks.option.chains
        self._truck_calls = truck_calls
        vehicle = np.where(solution.by_van, len(problem.fleets) + solution.route, solution.fleet)
        key = estimates.blocks.of_job * (vehicle.max() + 1) + vehicle
        _, self.job, self.of_job, self.jobs = np.unique_all(key)
        self.rows = np.arange(len(self.job))
        self.block = estimates.blocks.of_job[self.job]
        self.warehouse = problem.jobs.warehouse[self.job]
        self.fleet = solution.fleet[self.job]
        self.site = solution.site[self.job]
        self.size = np.bincount(self.of_job, problem.jobs.size)
        self.direct, self.direct_fleet = (each[self.block] for each in estimates.best_direct(self._chains))
        self.on_links = self.counted_on_links(self.rows, self.fleet)
        self.is_open = np.asarray(self.on_links.any(axis=0))

        # A few stray parcels need a whole van, though their estimates charge them a share of a full one.
        estimated = self.costs_with(self.rows, self.fleet, solution.trunks.is_transit)
        real = (solution.timing.tours["cost"] / np.bincount(solution.route))[solution.route[self.job]]
        is_stray = solution.by_van[self.job] & (real > parameters.stray_factor * estimated)
        self.cost = np.where(is_stray, real, estimated)

    def costs_with(self, rows: np.ndarray, fleets: np.ndarray, is_transit: np.ndarray) -> np.ndarray:
        """What the lots `rows` would cost with these fleets. One that its depot cannot serve goes direct."""
        table = self._problem.fleets
        site = table.site[fleets]
        passes = site >= 0
        cost = self._estimates.direct[self.block[rows], np.where(passes, 0, table.column[fleets])]
        rows = rows[passes]
        trunk = is_transit[self.warehouse[rows], site[passes]].astype(int)
        via = self._estimates.via[trunk, self.block[rows], site[passes]]
        cost[passes] = np.where(np.isfinite(via), via, self.direct[rows])
        return cost

    def through(self, is_transit: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(lots, those sites) the cost and the fleet there."""
        via, fleets = self._estimates.through(self._chains, is_transit[:, sites], sites)
        return via[self.block], fleets[self.block]

    def counted_on_links(self, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """(warehouses, sites) how many of the lots `rows` each link would carry with these fleets."""
        problem = self._problem
        site = problem.fleets.site[fleets]
        link = (self.warehouse[rows] * problem.sites + site)[site >= 0]
        counts = np.bincount(link, minlength=problem.warehouses * problem.sites)
        return counts.reshape(problem.warehouses, problem.sites)

    def link_costs(self, is_transit: np.ndarray) -> np.ndarray:
        """(warehouses, sites) the fixed cost of each link with that trunk."""
        return np.where(is_transit, self._estimates.link[TRANSIT], self._truck_calls)

    def fixed_cost(self, on_links: np.ndarray, is_transit: np.ndarray) -> float:
        """The cost of the links that carry lots, and of their depots."""
        is_open = np.flatnonzero(on_links.any(axis=0))
        if self._problem.exceeds_depot_count(is_open):
            return np.inf
        return float(self.link_costs(is_transit)[on_links > 0].sum() + self._problem.opening[is_open].sum())
