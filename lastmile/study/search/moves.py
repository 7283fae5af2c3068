"""The moves of the local search: a depot opened, closed or moved, another trunk, another vehicle."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from lastmile.study.model.fleets import NO_FLEET, NO_SITE
from lastmile.study.model.solution import Solution
from lastmile.study.model.vehicles import Role
from lastmile.study.search.estimates import TRANSIT, Estimates
from lastmile.study.search.lots import Lots
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.proposals import Proposal, cheaper_trunks

_ANY = -1


class _Move(NamedTuple):
    """The lots `rows` go to `fleets`. Only the links that this loads take their trunk from `is_transit`."""

    label: tuple[object, ...]
    rows: np.ndarray
    fleets: np.ndarray
    is_transit: np.ndarray
    closes: int = NO_SITE


class Neighbourhood:
    """All moves from one solution, each with the gain that the estimates expect of it."""

    def __init__(
        self, solution: Solution, estimates: Estimates, truck_calls: np.ndarray, parameters: SearchParameters
    ) -> None:
        self._solution = solution
        self._problem = solution.problem
        self._option = solution.trunks.option
        self._is_transit = solution.trunks.is_transit
        self._estimates = estimates
        self._parameters = parameters
        self._lots = Lots(solution, estimates, truck_calls, parameters)

    def ranked(self, tried: set[tuple[object, ...]]) -> Iterator[Proposal]:
        """The moves whose labels are not among those `tried`, the most promising for its size first."""
        lots = self._lots
        fixed_before = lots.fixed_cost(lots.on_links, self._is_transit)
        ranks = {}
        for move in chain(
            self._openings(),
            self._closings(),
            self._trunk_changes(),
            self._truck_removals(),
            self._first_loads(),
            self._van_removals(),
            self._van_additions(),
        ):
            rows = move.rows
            if move.label in tried or not len(rows):
                continue
            loaded = lots.counted_on_links(rows, move.fleets)
            on_links = lots.on_links - lots.counted_on_links(rows, lots.fleet[rows]) + loaded
            is_transit = np.where(loaded > 0, move.is_transit, self._is_transit)
            rises = lots.costs_with(rows, move.fleets, is_transit) - lots.cost[rows]
            rise = lots.fixed_cost(on_links, is_transit) + (rises * lots.jobs[rows]).sum()
            if np.isfinite(rise):
                rank = (rise - fixed_before) / np.sqrt(lots.jobs[rows].sum())
                ranks[move.label] = rank, move._replace(is_transit=is_transit)
        return (self._proposal(move) for _, move in sorted(ranks.values(), key=lambda each: each[0]))

    def _proposal(self, move: _Move) -> Proposal:
        target = np.full(len(self._lots.rows), NO_FLEET)
        target[move.rows] = move.fleets
        site = self._problem.fleets.site[move.fleets]
        sites = np.setdiff1d(np.union1d(self._solution.open_sites, site[site >= 0]), move.closes)
        return Proposal(move.label, target[self._lots.of_job], move.is_transit, sites)

    def _trunk_choices(self) -> list[np.ndarray]:
        """The trunks of links that are not in use: as estimated best, by transit where it can, by truck."""
        chains = self._option.chains
        choices = [cheaper_trunks(self._problem, self._estimates, chains, self._parameters)]
        if chains.trucks and chains.transit:
            is_served = self._solution.trunks.skims.is_served
            choices += [is_served, np.zeros_like(is_served)]
        return [np.where(self._lots.on_links > 0, self._is_transit, choice) for choice in choices]

    def _openings(self) -> Iterator[_Move]:
        """A site draws the jobs that would gain by it, or takes the place of one that is open."""
        if not (self._problem.sites and self._option.chains.has_depots):
            return
        for choice, is_transit in enumerate(self._trunk_choices()):
            via, fleets = self._lots.through(is_transit, np.arange(self._problem.sites))
            yield from self._additions(via, fleets, is_transit)
            if choice < 2:
                yield from self._relocations(via, fleets, is_transit)

    def _additions(self, via: np.ndarray, fleets: np.ndarray, is_transit: np.ndarray) -> Iterator[_Move]:
        """The sites that promise most, as long as each draws other jobs than those before it."""
        problem = self._problem
        lots = self._lots
        most = self._parameters.openings
        passes = lots.site >= 0
        bias = np.where(passes | self._option.all_parcels, 1, self._parameters.opening_bias)
        cost = (bias * lots.cost).astype(np.float32)
        gains = np.maximum(cost[:, None] - via, 0) * lots.jobs[:, None].astype(np.float32)
        gains[passes, lots.site[passes]] = 0
        link_gains = np.array(
            [gains[lots.warehouse == each].sum(axis=0) for each in range(problem.warehouses)]
        )
        link_gains = link_gains - lots.link_costs(is_transit) * (lots.on_links == 0) / 2
        site_gains = link_gains.clip(0).sum(axis=0) - problem.opening * ~lots.is_open
        is_drawn = np.zeros(len(cost), bool)
        found = 0
        for site in np.argsort(-site_gains, kind="stable")[: 10 * most]:
            rows = np.flatnonzero((gains[:, site] > 0) & (link_gains[lots.warehouse, site] > 0))
            is_distinct = problem.sites <= most or is_drawn[rows].sum() < 0.5 * len(rows)
            if len(rows) and is_distinct:
                label = "open", site, is_transit[:, site].tobytes()
                yield _Move(label, rows, fleets[rows, site], is_transit)
                is_drawn[rows] = True
                found += 1
                if found == most:
                    return

    def _relocations(self, via: np.ndarray, fleets: np.ndarray, is_transit: np.ndarray) -> Iterator[_Move]:
        """All jobs of a depot go to a site that is not open, and those out of its reach go direct."""
        lots = self._lots
        link_costs = lots.link_costs(is_transit)
        # Jobs that are left over cost more than a job on a full direct tour.
        left_over = lots.direct * (1 if self._option.all_parcels else 2)
        for old in self._solution.open_sites:
            rows = np.flatnonzero(lots.site == old)
            job_costs = np.minimum(via[rows], left_over[rows, None]) * lots.jobs[rows, None]
            cost = job_costs.sum(axis=0) + link_costs[lots.on_links[:, old] > 0].sum(axis=0)
            cost = np.where(lots.is_open, np.inf, cost + self._problem.opening)
            for site in np.argsort(cost, kind="stable")[: self._parameters.relocations]:
                is_reached = np.isfinite(via[rows, site])
                if not lots.is_open[site] and is_reached.any():
                    label = "move", old, site, is_transit[:, site].tobytes()
                    targets = np.where(is_reached, fleets[rows, site], lots.direct_fleet[rows])
                    yield _Move(label, rows, targets, is_transit, closes=old)

    def _first_loads(self) -> Iterator[_Move]:
        """While nothing goes by transit: one run's load on the links where it would lose least."""
        skims = self._solution.trunks.skims
        lots = self._lots
        if not self._option.chains.transit or self._solution.by_transit.any():
            return
        found = []
        for warehouse in range(self._problem.warehouses):
            rows = np.flatnonzero(lots.warehouse == warehouse)
            for site in np.flatnonzero(skims.is_served[warehouse] & (lots.on_links[warehouse] == 0)).tolist():
                loss, loaded = self._first_load(rows, warehouse, site)
                if len(loaded):
                    found.append((loss / lots.size[loaded].sum(), site, loaded))
        for _, site, rows in sorted(found, key=lambda each: each[0])[: self._parameters.relocations]:
            fleets = self._estimates.fleets_via(TRANSIT, lots.block[rows], site)
            yield _Move(("first load", site, lots.job[rows[0]]), rows, fleets, np.ones_like(self._is_transit))

    def _first_load(self, rows: np.ndarray, warehouse: int, site: int) -> tuple[float, np.ndarray]:
        """The loss of filling one run of a link with the lots that lose least, and those lots."""
        lots = self._lots
        room = self._solution.trunks.skims.run_load[warehouse, site]
        losses = (self._estimates.via[TRANSIT, lots.block[rows], site] - lots.cost[rows]) * lots.jobs[rows]
        can_ride = np.isfinite(losses) & (lots.size[rows] <= room)
        losses = losses[can_ride]
        rows = rows[can_ride]
        order = np.argsort(losses / lots.size[rows], kind="stable")
        order = order[lots.size[rows[order]].cumsum() <= room]
        opening = self._problem.opening[site] * ~lots.is_open[site]
        return losses[order].sum() + (opening + self._estimates.link[TRANSIT, warehouse, site]), rows[order]

    def _closings(self) -> Iterator[_Move]:
        """A depot, a link or all trucks of a warehouse hand their jobs to the next best chain."""
        lots = self._lots
        sites = self._solution.open_sites
        via, fleets = lots.through(self._is_transit, sites)
        elsewhere = np.c_[np.where(lots.site[:, None] == sites, np.inf, via), lots.direct]
        next_best = np.c_[fleets, lots.direct_fleet][lots.rows, elsewhere.argmin(axis=1)]
        for site in sites:
            here = np.flatnonzero(lots.site == site)
            yield _Move(("close", site), here, next_best[here], self._is_transit, closes=site)
            senders = np.flatnonzero(lots.on_links[:, site])
            if len(senders) > 1:
                for sender in senders:
                    rows = here[lots.warehouse[here] == sender]
                    yield _Move(("cut", site, sender), rows, next_best[rows], self._is_transit)
        by_truck = self._solution.by_truck[lots.job]
        for sender in np.unique(lots.warehouse[by_truck]):
            rows = np.flatnonzero(by_truck & (lots.warehouse == sender))
            yield _Move(("no trucks", sender), rows, lots.direct_fleet[rows], self._is_transit)

    def _trunk_changes(self) -> Iterator[_Move]:
        """The other trunk for a link, for all links of a depot, or for all of a warehouse."""
        chains = self._option.chains
        if not (chains.trucks and chains.transit):
            return
        lots = self._lots
        is_used = lots.on_links > 0
        could_be_transit = is_used & ~self._is_transit & self._solution.trunks.skims.is_served
        passing = np.flatnonzero(lots.site >= 0)
        seen = set()
        for to_transit, links in ((True, could_be_transit), (False, is_used & self._is_transit)):
            among = passing[links[lots.warehouse[passing], lots.site[passing]]]
            pairs = set(map(tuple, np.argwhere(links).tolist()))
            pairs |= {(sender, _ANY) for sender, _ in pairs} | {(_ANY, site) for _, site in pairs}
            for sender, site in sorted(pairs):
                is_sent = (lots.warehouse[among] == sender) | (sender == _ANY)
                rows = among[is_sent & ((lots.site[among] == site) | (site == _ANY))]
                if rows.tobytes() not in seen:
                    seen.add(rows.tobytes())
                    label = "trunk", sender, site, to_transit
                    yield _Move(label, rows, lots.fleet[rows], np.full(is_used.shape, to_transit))

    def _truck_removals(self) -> Iterator[_Move]:
        """A warehouse sends no truck: its jobs ride to the open depots that transit reaches, or go direct."""
        if not self._option.chains.transit:
            return
        lots = self._lots
        by_transit = np.ones_like(self._is_transit)
        via, fleets = lots.through(by_transit, self._solution.open_sites)
        next_best = np.c_[fleets, lots.direct_fleet][lots.rows, np.c_[via, lots.direct].argmin(axis=1)]
        by_truck = self._solution.by_truck[lots.job]
        for sender in np.unique(lots.warehouse[by_truck]):
            rows = np.flatnonzero(by_truck & (lots.warehouse == sender))
            yield _Move(("transit only", sender), rows, next_best[rows], by_transit)

    def _van_removals(self) -> Iterator[_Move]:
        """The jobs of a van's tour go to their next best chains."""
        solution = self._solution
        lots = self._lots
        costs, fleets = lots.through(self._is_transit, solution.open_sites)
        if self._option.chains.couriers:
            costs = np.c_[costs, self._estimates.direct[lots.block, 1:]]
            fleets = np.c_[fleets, self._problem.fleets.direct[lots.warehouse, 1:]]
        if not costs.shape[1]:
            return
        next_best = fleets[lots.rows, costs.argmin(axis=1)]
        route = solution.route[lots.job]
        leaving = np.flatnonzero(solution.by_van[lots.job] & np.isfinite(costs.min(axis=1)))
        leaving = leaving[np.argsort(route[leaving], kind="stable")]
        firsts = np.flatnonzero(np.diff(route[leaving], prepend=-1))
        for rows in np.split(leaving, firsts)[1:]:
            jobs = solution.routes[route[rows[0]]].jobs
            yield _Move(("no van", jobs.min(), len(jobs)), rows, next_best[rows], self._is_transit)

    def _van_additions(self) -> Iterator[_Move]:
        """A van takes over a full load from a warehouse's couriers, around the door where it gains most."""
        problem = self._problem
        lots = self._lots
        by_courier = self._solution.role[lots.job] == Role.COURIER
        for sender in np.unique(lots.warehouse[by_courier]):
            rows = np.flatnonzero(by_courier & (lots.warehouse == sender))
            gain = lots.cost[rows] - self._estimates.direct[lots.block[rows], 0]
            points = problem.jobs.doors[problem.jobs.door[lots.job[rows]]]
            away = ((points - points[gain.argmax()]) ** 2).sum(axis=1)
            rows = rows[np.argsort(away, kind="stable")]
            van = problem.fleets.vans[sender]
            rows = rows[lots.size[rows].cumsum() <= problem.vehicles["capacity"][van]]
            yield _Move(("van", sender), rows, np.full(len(rows), van), self._is_transit)
