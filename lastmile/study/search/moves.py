"""Local changes to a design: a depot opened, closed or moved, another trunk, another vehicle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lastmile.study.model.options import COURIER, KINDS, VAN
from lastmile.study.model.solution import Design
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.proposals import Proposal, cheaper_trunks

_OPENINGS, _RELOCATIONS = 8, 2
_STRAY = 3  # times its estimate
_TILT = 1.15  # an estimate may be this far out, so a job that seems to lose less may still gain


class _Move(NamedTuple):
    """The lots `rows` go to `fleets`. Only the links that this loads take their trunk from `by_transit`."""

    label: tuple[object, ...]
    rows: np.ndarray
    fleets: np.ndarray
    by_transit: np.ndarray
    closed: int = -1


class Moves:
    """All moves from one design, each with the gain that the estimates expect.

    They move *lots*: the jobs of a block that share a fleet, and a tour if that is a van's. Arrays have a
    value for each lot, and costs are those of one of its jobs.
    """

    def __init__(self, design: Design, estimates: Estimates, link_costs: np.ndarray) -> None:
        self._design, self._estimates, self._problem = design, estimates, design.problem
        problem, self._chains = design.problem, design.trunks.chains
        by_van = (design.site < 0) & (design.fleet % len(KINDS) == VAN)
        vehicle = np.where(by_van, len(problem.fleets) + design.tour, design.fleet)
        _, self._job, self._of_job, self._jobs = np.unique(
            estimates.blocks.of_job * (vehicle.max() + 1) + vehicle, True, True, True
        )
        self._block, self._warehouse = estimates.blocks.of_job[self._job], problem.jobs.warehouse[self._job]
        self._fleet, self._site = design.fleet[self._job], design.site[self._job]
        self._size, self._rows = np.bincount(self._of_job, problem.jobs.size), np.arange(len(self._job))
        self._link = np.stack([link_costs, estimates.link[1]])
        self._direct, self._direct_fleet = (each[self._block] for each in estimates.best_direct(self._chains))
        self._now = self._costs(self._rows, self._fleet, design.trunks.by_transit)
        # A few stray parcels need a whole van, though their estimates charge them a share of a full one.
        real = (design.timing.cost / np.bincount(design.tour))[design.tour[self._job]]
        self._now = np.where(by_van[self._job] & (real > _STRAY * self._now), real, self._now)
        self._link_lots = self._on_links(self._rows, self._fleet)
        self._is_open = np.isin(np.arange(problem.sites), design.open_sites)

    def ranked(self, tried: set[tuple[object, ...]]) -> Iterator[Proposal]:
        """Those not yet tried, the most promising for its size first."""
        design, ranks = self._design, {}
        before = self._fixed(self._link_lots, design.trunks.by_transit)
        for move in (
            *self._openings(),
            *self._closings(),
            *self._trunk_changes(),
            *self._first_loads(),
            *self._vehicle_changes(),
        ):
            if move.label in tried or not len(rows := move.rows):
                continue
            loaded = self._on_links(rows, move.fleets)
            by_transit = np.where(loaded > 0, move.by_transit, design.trunks.by_transit)
            rise = self._fixed(self._link_lots - self._on_links(rows, self._fleet[rows]) + loaded, by_transit)
            rise += ((self._costs(rows, move.fleets, by_transit) - self._now[rows]) * self._jobs[rows]).sum()
            if np.isfinite(rise):
                rank = (rise - before) / np.sqrt(self._jobs[rows].sum())
                ranks[move.label] = rank, move._replace(by_transit=by_transit)
        return (self._proposal(move) for _, move in sorted(ranks.values(), key=lambda each: each[0]))

    def _proposal(self, move: _Move) -> Proposal:
        target, site = np.full(len(self._rows), -1), self._problem.site_of(move.fleets)
        target[move.rows] = move.fleets
        sites = np.setdiff1d(np.union1d(self._design.open_sites, site[site >= 0]), move.closed)
        return Proposal(move.label, target[self._of_job], move.by_transit, sites)

    def _costs(self, rows: np.ndarray, fleets: np.ndarray, by_transit: np.ndarray) -> np.ndarray:
        site = self._problem.site_of(fleets)
        cost = self._estimates.direct[self._block[rows], np.minimum(fleets % len(KINDS), COURIER)]
        passes = site >= 0
        rows, site = rows[passes], site[passes]
        via = self._estimates.via[
            by_transit[self._warehouse[rows], site].astype(int), self._block[rows], site
        ]
        cost[passes] = np.where(np.isfinite(via), via, self._direct[rows])
        return cost

    def _on_links(self, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """(warehouses, sites) how many of those lots each link carries."""
        site, shape = self._problem.site_of(fleets), self._link.shape[1:]
        link = (self._warehouse[rows] * shape[1] + site)[site >= 0]
        return np.bincount(link, minlength=shape[0] * shape[1]).reshape(shape)

    def _fixed(self, link_lots: np.ndarray, by_transit: np.ndarray) -> float:
        """The cost of the links and depots in use."""
        problem, is_open = self._problem, link_lots.any(axis=0)
        if problem.is_new[is_open].sum() > (problem.scenario.depots.count or np.inf):
            return np.inf
        links = np.where(by_transit, self._link[1], self._link[0])[link_lots > 0]
        return float(links.sum() + problem.opening[is_open].sum())

    def _through(self, by_transit: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(lots, those sites) the cost and fleet there."""
        via, fleet = self._estimates.through(self._chains, by_transit[:, sites], sites)
        return via[self._block], fleet[self._block]

    def _ways(self) -> list[np.ndarray]:
        """The ways to feed a site that is not open: as estimated best, by transit where it can, by truck."""
        problem, chains = self._problem, self._chains
        ways = [cheaper_trunks(problem, self._estimates, chains)]
        if chains.trucks and chains.transit:
            reached = self._design.trunks.reach.corridor >= 0
            ways = [ways[0], reached, np.zeros_like(reached)]
        return [np.where(self._link_lots > 0, self._design.trunks.by_transit, way) for way in ways]

    def _openings(self) -> Iterator[_Move]:
        """A site draws the jobs that would gain by it, or takes the place of one that is open."""
        problem, sites, passes = self._problem, np.arange(self._problem.sites), self._site >= 0
        if not (problem.sites and (self._chains.trucks or self._chains.transit)):
            return
        is_used, is_open = self._link_lots > 0, self._is_open
        own = [self._warehouse == each for each in range(problem.warehouses)]
        now = (np.where(passes | self._chains.must_ride, 1, _TILT) * self._now).astype(np.float32)
        for way, by_transit in enumerate(self._ways()):
            via, fleet = self._through(by_transit, sites)
            link = np.where(by_transit, self._link[1], self._link[0])
            gains = np.maximum(now[:, None] - via, 0) * self._jobs[:, None].astype(np.float32)
            gains[passes, self._site[passes]] = 0
            by_link = np.array([gains[rows].sum(axis=0) for rows in own]) - link * ~is_used / 2
            total, taken = by_link.clip(0).sum(axis=0) - problem.opening * ~is_open, np.zeros(len(now), bool)
            found = 0
            for site in np.argsort(-total, kind="stable")[: 10 * _OPENINGS]:
                drawn = np.flatnonzero((gains[:, site] > 0) & (by_link[self._warehouse, site] > 0))
                is_distinct = len(sites) <= _OPENINGS or taken[drawn].sum() < 0.5 * len(drawn)
                if len(drawn) and is_distinct:
                    taken[drawn], found = True, found + 1
                    label = "open", site, by_transit[:, site].tobytes()
                    yield _Move(label, drawn, fleet[drawn, site], by_transit)
                    if found == _OPENINGS:
                        break
            if way < 2:
                yield from self._relocations(via, fleet, link, by_transit)

    def _relocations(
        self, via: np.ndarray, fleet: np.ndarray, link: np.ndarray, by_transit: np.ndarray
    ) -> Iterator[_Move]:
        is_used, is_open = self._link_lots > 0, self._is_open
        for old in self._design.open_sites:
            rows = np.flatnonzero(self._site == old)
            elsewhere = np.minimum(via[rows], self._direct[rows, None] * (1 if self._chains.must_ride else 2))
            cost = (elsewhere * self._jobs[rows, None]).sum(axis=0) + link[is_used[:, old]].sum(axis=0)
            cost = np.where(is_open, np.inf, cost + self._problem.opening)
            for site in np.argsort(cost, kind="stable")[:_RELOCATIONS]:
                if not is_open[site] and (reaches := np.isfinite(via[rows, site])).any():
                    fleets = np.where(reaches, fleet[rows, site], self._direct_fleet[rows])
                    label = "move", old, site, by_transit[:, site].tobytes()
                    yield _Move(label, rows, fleets, by_transit, old)

    def _first_loads(self) -> Iterator[_Move]:
        """While nothing rides: one run's load on the links where transit would lose least, if it loses."""
        problem, reach, estimates = self._problem, self._design.trunks.reach, self._estimates
        if not self._chains.transit or self._design.rides.any():
            return
        found, is_open = [], self._is_open
        for warehouse in range(problem.warehouses):
            rows = np.flatnonzero(self._warehouse == warehouse)
            for site in np.flatnonzero((reach.corridor[warehouse] >= 0) & (self._link_lots[warehouse] == 0)):
                loss = (estimates.via[1, self._block[rows], site] - self._now[rows]) * self._jobs[rows]
                fits = np.isfinite(loss) & (self._size[rows] <= reach.run_load[warehouse, site])
                loss, lots, size = loss[fits], rows[fits], self._size[rows[fits]]
                order = np.argsort(loss / size, kind="stable")
                order = order[size[order].cumsum() <= reach.run_load[warehouse, site]]
                fixed = problem.opening[site] * ~is_open[site] + self._link[1, warehouse, site]
                if len(order):
                    found.append(((loss[order].sum() + fixed) / size[order].sum(), site, lots[order]))
        for _, site, rows in sorted(found, key=lambda each: each[0])[:_RELOCATIONS]:
            fleets = problem.fleet_at(site, 0) + estimates.kind[1, self._block[rows], site]
            label = "first load", site, self._job[rows[0]]
            yield _Move(label, rows, fleets, np.ones(reach.room.shape, bool))

    def _closings(self) -> Iterator[_Move]:
        """A depot, a link or all links of a warehouse hand their jobs to the next best chain."""
        sites, by_transit = self._design.open_sites, self._design.trunks.by_transit
        via, fleet = self._through(by_transit, sites)
        via = np.c_[np.where(self._site[:, None] == sites, np.inf, via), self._direct]
        next_best = np.c_[fleet, self._direct_fleet][self._rows, via.argmin(axis=1)]
        for site in sites:
            here, senders = np.flatnonzero(self._site == site), np.flatnonzero(self._link_lots[:, site])
            yield _Move(("close", site), here, next_best[here], by_transit, site)
            for sender in senders if len(senders) > 1 else ():
                rows = here[self._warehouse[here] == sender]
                yield _Move(("cut", site, sender), rows, next_best[rows], by_transit)
        trucked = self._design.trucked[self._job]
        for sender in np.unique(self._warehouse[trucked]):
            rows = np.flatnonzero(trucked & (self._warehouse == sender))
            yield _Move(("no trucks", sender), rows, self._direct_fleet[rows], by_transit)

    def _trunk_changes(self) -> Iterator[_Move]:
        """The other trunk for a link, for all links of a depot, or for all of a warehouse."""
        trunks, is_used = self._design.trunks, self._link_lots > 0
        if not (self._chains.trucks and self._chains.transit):
            return
        passing, seen = np.flatnonzero(self._site >= 0), set()
        link = self._warehouse[passing], self._site[passing]
        can_ride = ~trunks.by_transit & (trunks.reach.corridor >= 0)
        for rides, links in ((True, is_used & can_ride), (False, is_used & trunks.by_transit)):
            among, pairs = passing[links[link]], set(map(tuple, np.argwhere(links).tolist()))
            senders, sites = self._warehouse[among], self._site[among]
            for sender, site in sorted({*pairs, *((w, -1) for w, _ in pairs), *((-1, s) for _, s in pairs)}):
                rows = among[((senders == sender) | (sender < 0)) & ((sites == site) | (site < 0))]
                if rows.tobytes() not in seen:
                    seen.add(rows.tobytes())
                    label = "trunk", sender, site, rides
                    yield _Move(label, rows, self._fleet[rows], np.full(is_used.shape, rides))

    def _vehicle_changes(self) -> Iterator[_Move]:
        """A van's tour goes to the next best chains, or a van takes over from a warehouse's couriers."""
        design, problem, by_transit = self._design, self._problem, self._design.trunks.by_transit
        direct, (via, fleet) = (
            self._estimates.direct[self._block],
            self._through(by_transit, design.open_sites),
        )
        via = np.c_[via, direct[:, COURIER] if self._chains.couriers else np.full(len(via), np.inf)]
        other = np.c_[fleet, self._warehouse * len(KINDS) + COURIER][self._rows, via.argmin(axis=1)]
        kind, tour = np.where(self._site < 0, self._fleet % len(KINDS), -1), design.tour[self._job]
        leaving = np.flatnonzero((kind == VAN) & np.isfinite(via.min(axis=1)))
        leaving = leaving[np.argsort(tour[leaving], kind="stable")]
        for rows in np.split(leaving, np.flatnonzero(np.diff(tour[leaving], prepend=-1)))[1:]:
            jobs = design.tours[tour[rows[0]]].jobs
            yield _Move(("no van", jobs.min(), len(jobs)), rows, other[rows], by_transit)
        gain = direct[:, COURIER] - direct[:, VAN]
        for sender in np.unique(self._warehouse[kind == COURIER]):
            rows = np.flatnonzero((kind == COURIER) & (self._warehouse == sender))
            points = problem.jobs.doors[problem.jobs.door[self._job[rows]]]
            rows = rows[np.argsort(((points - points[gain[rows].argmax()]) ** 2).sum(axis=1), kind="stable")]
            rows = rows[self._size[rows].cumsum() <= problem.scenario.vans.capacity]
            yield _Move(("van", sender), rows, np.full(len(rows), sender * len(KINDS) + VAN), by_transit)
