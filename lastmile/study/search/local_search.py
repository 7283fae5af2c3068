"""The search for a design: proposals, then local moves, each judged on real tours."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from lastmile.study.model.options import KINDS, VAN
from lastmile.study.model.problem import DesignProblem, Trunks
from lastmile.study.model.solution import Design
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.moves import Moves
from lastmile.study.search.proposals import Proposal, proposals
from lastmile.study.search.scoring import score
from lastmile.study.search.touring.districts import replan, steps_for
from lastmile.study.search.touring.feeders import Feeders
from lastmile.study.search.touring.subproblems import Setting
from lastmile.study.search.workers import Workers
from lastmile.tours.search import WARM
from planner_io.geodesy import on_sphere

# Steps of the tour search for each job, for each of `tours.iterations_per_parcel`.
_PROPOSAL, _DRAFT, _MOVE, _ALL_MOVES, _POLISH = 1.5, 4, 5, 18, 22
_POLISH_HEAT = 3.0
_BATCH = 4  # moves tried side by side; the same on any number of cores, so that the result is
# Beyond this many jobs, a design is judged on so many tours that the luck of each evens out. Drafts and
# moves then get steps by the square root of the jobs. The final search of the tours keeps all of its own.
_MANY_JOBS = 6000
_FEWEST_AROUND, _CONTACTS = 120, 6
_FEWEST_JOBS = 800  # a smaller problem has as many steps for its moves, and so tries all or most of them
_PATIENCE, _TRIFLE = 0.25, 2e-4  # the share of those steps that may pass with no gain above that share


class Scored(NamedTuple):
    score: float
    design: Design


class DesignSearch:
    """Every option is searched by the same steps, with the same effort."""

    def __init__(self, problem: DesignProblem, workers: Workers) -> None:
        self.problem, self.feeders = problem, Feeders(problem, workers)
        self._workers, self._is_stopped = workers, workers.is_stopped
        self._seed, self._rows = problem.scenario.seed, np.arange(len(problem.jobs))
        self._thrift = min(math.sqrt(_MANY_JOBS / len(self._rows)), 1)
        points = on_sphere(*problem.jobs.doors[problem.jobs.door].T)
        self._contacts = cKDTree(points).query(points, list(range(1, min(_CONTACTS, len(points)) + 1)))[1]

    @property
    def _effort(self) -> float:
        return 0 if self._is_stopped() else self.problem.scenario.tours.iterations_per_parcel

    def scored(self, design: Design) -> Scored:
        return Scored(score(design, self.feeders), design)

    def draft(self, trunks: Trunks, estimates: Estimates, most: int | None = None) -> Scored | None:
        """The best of the first `most` proposals, with a short search of its tours; None if there is none."""

        def build(proposal: Proposal) -> Scored:
            design = Design(self.problem, trunks._replace(by_transit=proposal.by_transit))
            setting = Setting(design, proposal.sites, estimates.link[0], self.feeders.truck_costs([]))
            steps = _PROPOSAL * self._thrift * self._effort
            return self.scored(
                replan(setting, self._rows, proposal.target, steps, self._seed, WARM, self._workers)
            )

        proposed = islice(proposals(self.problem, estimates, trunks), 1 if self._is_stopped() else most)
        best = min(map(build, proposed), key=_score, default=None)
        return best and self._replanned(best, self._rows, _DRAFT * self._thrift, 2 * WARM)

    def improve(
        self,
        start: Scored,
        estimates: Estimates,
        wanted: Callable[[Design, Proposal], bool] = lambda *_: True,
        seen: Callable[[Scored], None] = lambda _: None,
        is_draft: bool = False,
    ) -> Scored:
        """Try the `wanted` moves, the most promising first, until they cease to gain or the effort is spent.

        The outcome of each is passed to `seen`. The moves from a draft get as rough a search as it had, or
        they would gain by their tours alone.
        """
        best, has_gained, spent = start, False, 0
        tried: set[tuple[object, ...]] = set()
        budget = _ALL_MOVES * self._thrift * self._effort * max(len(self._rows), _FEWEST_JOBS)
        steps_a_job, at_once = _MOVE * (self._thrift if is_draft else 1), round(_BATCH / self._thrift)
        limit = _PATIENCE * budget
        while spent < limit and not self._is_stopped():
            design = best.design
            setting = Setting.of(design, design.open_sites, self.feeders, self.feeders.plan(design))
            ranked = Moves(design, estimates, setting.link_costs).ranked(tried)
            queue = filter(partial(wanted, design), ranked)
            if not (batch := list(islice(queue, at_once))):
                if not has_gained:
                    break
                tried, has_gained = set(), False
            while batch and best.design is design and spent < limit and not self._is_stopped():
                tried |= {move.label for move in batch}
                trials = self._workers.map(partial(self._try, setting, steps_a_job * self._effort), batch)
                results, steps = zip(*trials, strict=True)
                for found in results:
                    seen(found)
                before, best = best.score, self._merged(best, sorted(results, key=_score))
                spent, has_gained = spent + sum(steps), has_gained or best.design is not design
                if best.score < before * (1 - _TRIFLE):
                    limit = min(budget, spent + _PATIENCE * budget)
                batch = list(islice(queue, at_once))
        return best

    def grafted(self, start: Scored, draft: Design) -> Scored:
        """One large move, if it gains: the jobs that `draft` takes off vans get its chains.

        Depots that pay only together, such as lockers that share a truck, open by no smaller move.
        """
        design = start.design
        moved = (draft.fleet % len(KINDS) != VAN) & (draft.fleet != design.fleet)
        if not moved.any() or self._is_stopped():
            return start
        sites = np.union1d(design.open_sites, draft.open_sites)
        setting = Setting.of(design, sites, self.feeders, self.feeders.plan(draft))
        target, steps = np.where(moved, draft.fleet, -1), _MOVE * self._thrift * self._effort
        found = replan(setting, self._around(design, moved), target, steps, self._seed, WARM, self._workers)
        return min([start, self.scored(found)], key=_score)

    def polish(self, design: Design, polished: Design | None = None) -> Design:
        """A long search of the tours with the links held, and a short one that may change them.

        The tours that the design shares with `polished` have had theirs.
        """
        done = {id(tour) for tour in polished.tours} if polished else set()
        rows = np.flatnonzero(np.array([id(tour) not in done for tour in design.tours])[design.tour])
        if not len(rows):
            return design
        best = self._replanned(self.scored(design), rows, _POLISH * 0.8, _POLISH_HEAT, keeps_links=True)
        best = self._replanned(best, rows, _POLISH * 0.1, WARM / 2, keeps_links=True, turn=1)
        return self._replanned(best, rows, _POLISH * 0.1, WARM / 2, turn=2).design

    def refitted(self, design: Design, left: np.ndarray | bool = False) -> Scored:
        """After a change of trunks: the design with new tours where that broke a limit, or `left` a job."""
        moved, loads = design.is_broken | left, design.loads.riding
        if design.trunks.settled is None and (is_full := loads > design.trunks.reach.room).any():
            moved |= design.rides & is_full[self.problem.jobs.warehouse, design.site.clip(0)]
        if not moved.any():
            return self.scored(design)
        link_costs = self.feeders.link_costs([])
        setting = Setting(design, design.open_sites, link_costs, self.feeders.truck_costs([]))
        rows = self._around(design, moved)
        steps = _MOVE * min(math.sqrt(_MANY_JOBS / len(rows)), 1) * self._effort
        return self.scored(replan(setting, rows, None, steps, self._seed, WARM, self._workers))

    def _replanned(
        self,
        start: Scored,
        rows: np.ndarray,
        steps: float,
        heat: float,
        keeps_links: bool = False,
        turn: int = 0,
    ) -> Scored:
        design = start.design
        setting = Setting.of(design, design.open_sites, self.feeders, self.feeders.plan(design))
        setting = replace(setting, keeps_links=keeps_links)
        found = replan(setting, rows, None, steps * self._effort, self._seed + 7 + turn, heat, self._workers)
        return min([start, self.scored(found)], key=_score)

    def _try(self, setting: Setting, steps_a_job: float, move: Proposal) -> tuple[Scored, int]:
        """The design after a move, and the steps that it took."""
        design, moved = setting.design.under(by_transit=move.by_transit), move.target >= 0
        overhead = steps_for(0, steps_a_job) * len(move.sites)
        if (move.target == design.fleet)[moved].all() and not design.is_broken.any():
            return self.scored(design), overhead
        rows = self._around(design, moved)
        setting = replace(setting, design=design, sites=move.sites)
        seed, workers = self._seed + len(rows), self._workers.on_one_thread()
        found = replan(setting, rows, move.target, steps_a_job, seed, WARM, workers)
        return self.scored(found), overhead + steps_for(len(rows), steps_a_job)

    def _around(self, design: Design, moved: np.ndarray) -> np.ndarray:
        """The jobs on the tours of those moved, and on the tours that touch them most."""
        sizes = np.bincount(design.tour)
        chosen = np.bincount(design.tour[moved], minlength=len(sizes)) > 0
        contacts = np.bincount(design.tour[self._contacts[moved]].ravel(), minlength=len(sizes)) * ~chosen
        order = np.argsort(-contacts / sizes, kind="stable")
        room = max(_FEWEST_AROUND, moved.sum() // 2)
        order = order if (sizes * ~chosen).sum() <= room else order[contacts[order] > 0]
        chosen[order[np.cumsum(sizes[order] * ~chosen[order]) - sizes[order] < room]] = True
        return np.flatnonzero(chosen[design.tour])

    def _merged(self, start: Scored, results: list[Scored]) -> Scored:
        """The best result, with those of the others that changed other tours and still gain."""
        best, before = start, {id(tour) for tour in start.design.tours}
        for result in results:
            if not result.score < start.score - 1e-6:
                break
            if best is start:
                best = result
                continue
            dropped = before - {id(tour) for tour in result.design.tours}
            changed = result.design.trunks.by_transit != start.design.trunks.by_transit
            if not dropped <= {id(tour) for tour in best.design.tours}:
                continue
            tours = [tour for tour in best.design.tours if id(tour) not in dropped]
            tours += [tour for tour in result.design.tours if id(tour) not in before]
            merged = replace(best.design, tours=tuple(tours))
            merged = merged.under(
                by_transit=np.where(changed, result.design.trunks.by_transit, merged.trunks.by_transit)
            )
            if not merged.is_broken.any():
                best = min([best, self.scored(merged)], key=_score)
        return best


def _score(scored: Scored) -> float:
    return scored.score
