"""The search for a solution: construction, local search and a final search, each judged on real tours."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.solution import Solution
from lastmile.study.model.trunks import Trunks
from lastmile.study.search.estimates import TRUCK, Estimates
from lastmile.study.search.moves import Neighbourhood
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.proposals import Proposal, proposals
from lastmile.study.search.scoring import score
from lastmile.study.search.touring.districts import TourSearch, iterations_for, replan
from lastmile.study.search.touring.feeders import Feeders
from lastmile.study.search.touring.subproblems import Context
from lastmile.study.search.workers import Workers
from lastmile.tours.search import WARM
from planner_io.geodesy import on_sphere


class Scored(NamedTuple):
    """A solution with its score."""

    score: float
    solution: Solution


def better(*scored: Scored) -> Scored:
    """The one with the lowest score, and between equals the first."""
    return min(scored, key=lambda each: each.score)


class Search:
    """The steps by which every option of one problem is searched."""

    def __init__(self, problem: DayProblem, workers: Workers, parameters: SearchParameters) -> None:
        self.problem = problem
        self.parameters = parameters
        self.workers = workers
        self.feeders = Feeders(problem, workers, parameters)
        self._seed = problem.scenario.seed
        self._size_factor = self._size_factor_of(len(problem.jobs))
        points = on_sphere(*problem.jobs.doors[problem.jobs.door].T)
        ranks = list(range(1, min(parameters.contacts, len(points)) + 1))
        self._contacts = KDTree(points).query(points, ranks)[1]

    def scored(self, solution: Solution) -> Scored:
        return Scored(score(solution, self.feeders), solution)

    def construct(self, trunks: Trunks, estimates: Estimates, most: int | None = None) -> list[Scored]:
        """Rough solutions from the first `most` proposals. The best comes first, and is searched longer."""
        parameters = self.parameters
        no_trucks = self.feeders.marginal_costs(None)

        def toured(proposal: Proposal) -> Scored:
            empty = Solution(self.problem, trunks._replace(is_transit=proposal.is_transit))
            context = Context(empty, proposal.sites, no_trucks._replace(call=estimates.link[TRUCK]))
            search = self._tour_search(parameters.proposal_iterations * self._size_factor)
            return self.scored(replan(context, self.problem.jobs.rows, proposal.target, search))

        most = 1 if self.workers.is_stopped() else most
        proposed = islice(proposals(self.problem, estimates, trunks, parameters), most)
        found = sorted(map(toured, proposed), key=lambda each: each.score)
        iterations = parameters.construction_iterations * self._size_factor
        return [
            self._replanned(best, self.problem.jobs.rows, iterations, 2 * WARM) for best in found[:1]
        ] + found[1:]

    def improve(
        self,
        start: Scored,
        estimates: Estimates,
        *,
        is_wanted: Callable[[Solution, Proposal], bool] = lambda *_: True,
        on_trial: Callable[[Scored], None] = lambda _: None,
        is_rough: bool = False,
    ) -> Scored:
        """Try the wanted moves, the most promising first, until they cease to gain or the effort is spent.

        The result of each is passed to `on_trial`. If the tours of the start are rough, those of the moves
        get as short a search, or moves would gain by their tours alone.
        """
        parameters = self.parameters
        jobs = max(len(self.problem.jobs), parameters.least_budget_jobs)
        budget = parameters.local_search_iterations * self._size_factor * self.effort * jobs
        limit = parameters.patience * budget
        spent = 0
        iterations = parameters.move_iterations * (self._size_factor if is_rough else 1)
        batch_size = round(parameters.moves_at_once / self._size_factor)
        incumbent = start
        tried: set[tuple[object, ...]] = set()
        has_gained = False
        while spent < limit and not self.workers.is_stopped():
            solution = incumbent.solution
            context = Context.of(solution, solution.open_sites, self.feeders)
            moves = Neighbourhood(solution, estimates, context.trucks.call, parameters).ranked(tried)
            queue = filter(partial(is_wanted, solution), moves)
            batch = list(islice(queue, batch_size))
            if not batch:
                if not has_gained:
                    break
                # Moves that failed before the last gain may succeed now.
                tried = set()
                has_gained = False
            while (
                batch and incumbent.solution is solution and spent < limit and not self.workers.is_stopped()
            ):
                tried |= {move.label for move in batch}
                trials = self.workers.map(partial(self._try, context, iterations), batch)
                results, costs = zip(*trials, strict=True)
                spent += sum(costs)
                for result in results:
                    on_trial(result)
                score_before = incumbent.score
                incumbent = self._merged(incumbent, list(results))
                has_gained = has_gained or incumbent.solution is not solution
                if incumbent.score < score_before * (1 - parameters.least_gain):
                    limit = min(budget, spent + parameters.patience * budget)
                batch = list(islice(queue, batch_size))
        return incumbent

    def cross(self, start: Scored, other: Solution) -> Scored:
        """One large move, if it gains: the jobs that `other` takes off vans get its chains.

        Depots that pay only together, such as lockers that share a truck, open by no smaller move.
        """
        solution = start.solution
        is_moved = ~other.by_van & (other.fleet != solution.fleet)
        if not is_moved.any() or self.workers.is_stopped():
            return start
        context = Context.of(other, np.union1d(solution.open_sites, other.open_sites), self.feeders)
        context = replace(context, solution=solution)
        target = np.where(is_moved, other.fleet, NO_FLEET)
        search = self._tour_search(self.parameters.move_iterations * self._size_factor)
        return better(start, self.scored(replan(context, self.around(solution, is_moved), target, search)))

    def polish(self, solution: Solution, polished: Solution | None = None) -> Solution:
        """The final search: a long one with the links held, and a short one that may change them.

        The routes that the solution shares with `polished` have had theirs.
        """
        done = {id(route) for route in polished.routes} if polished else set()
        is_new = np.array([id(route) not in done for route in solution.routes])
        rows = np.flatnonzero(is_new[solution.route])
        if not len(rows):
            return solution
        iterations = self.parameters.final_iterations
        temperature = self.parameters.final_temperature
        best = self._replanned(self.scored(solution), rows, 0.8 * iterations, temperature, keeps_links=True)
        # Each turn cuts the districts elsewhere, so that tours across the last cuts can improve.
        best = self._replanned(best, rows, 0.1 * iterations, WARM / 2, keeps_links=True, turn=1)
        return self._replanned(best, rows, 0.1 * iterations, WARM / 2, turn=2).solution

    def repair(self, solution: Solution, is_left: np.ndarray | bool = False) -> Scored:
        """After a change of trunks: new tours wherever that broke a limit, or left a job without a trunk."""
        is_moved = solution.is_infeasible | is_left
        is_full = solution.loads.by_transit > solution.trunks.skims.room
        if solution.trunks.arrivals is None and is_full.any():
            is_moved |= solution.by_transit & is_full[self.problem.jobs.warehouse, solution.site.clip(0)]
        if not is_moved.any():
            return self.scored(solution)
        context = Context(solution, solution.open_sites, self.feeders.marginal_costs(None))
        rows = self.around(solution, is_moved)
        search = self._tour_search(self.parameters.move_iterations * self._size_factor_of(len(rows)))
        return self.scored(replan(context, rows, None, search))

    @property
    def effort(self) -> float:
        return 0 if self.workers.is_stopped() else self.problem.scenario.tours.iterations_per_parcel

    def _size_factor_of(self, jobs: int) -> float:
        return min(math.sqrt(self.parameters.many_jobs / jobs), 1)

    def _tour_search(self, iterations: float, temperature: float = WARM, seed: int = 0) -> TourSearch:
        return TourSearch(
            iterations * self.effort, temperature, self._seed + seed, self.workers, self.parameters
        )

    def _replanned(
        self,
        start: Scored,
        rows: np.ndarray,
        iterations: float,
        temperature: float,
        *,
        keeps_links: bool = False,
        turn: int = 0,
    ) -> Scored:
        """The better of the start and a further search of the tours of the jobs `rows`."""
        solution = start.solution
        context = replace(Context.of(solution, solution.open_sites, self.feeders), keeps_links=keeps_links)
        search = self._tour_search(iterations, temperature, seed=7 + turn)
        return better(start, self.scored(replan(context, rows, None, search)))

    def _try(self, context: Context, iterations: float, move: Proposal) -> tuple[Scored, int]:
        """The solution after a move, and the iterations that it counts for."""
        solution = context.solution.with_trunks(is_transit=move.is_transit)
        is_moved = move.target != NO_FLEET
        overhead = iterations_for(0, self._tour_search(iterations)) * len(move.sites)
        if (move.target == solution.fleet)[is_moved].all() and not solution.is_infeasible.any():
            return self.scored(solution), overhead
        rows = self.around(solution, is_moved)
        search = self._tour_search(iterations, seed=len(rows))._replace(workers=self.workers.on_one_thread())
        found = replan(replace(context, solution=solution, sites=move.sites), rows, move.target, search)
        return self.scored(found), overhead + iterations_for(len(rows), search)

    def around(self, solution: Solution, is_moved: np.ndarray) -> np.ndarray:
        """The jobs on the routes of those that move, and on the routes that touch them most."""
        lengths = np.bincount(solution.route)
        is_chosen = np.bincount(solution.route[is_moved], minlength=len(lengths)) > 0
        touched = solution.route[self._contacts[is_moved]].ravel()
        contacts = np.bincount(touched, minlength=len(lengths)) * ~is_chosen
        order = np.argsort(-contacts / lengths, kind="stable")
        room = max(self.parameters.least_jobs_around, is_moved.sum() // 2)
        if lengths[~is_chosen].sum() > room:
            order = order[contacts[order] > 0]
        jobs_before = np.cumsum(lengths[order] * ~is_chosen[order]) - lengths[order]
        is_chosen[order[jobs_before < room]] = True
        return np.flatnonzero(is_chosen[solution.route])

    def _merged(self, start: Scored, results: list[Scored]) -> Scored:
        """The best result, with those of the others that changed other routes and still gain."""
        gains = [result for result in results if result.score < start.score - 1e-6]
        if not gains:
            return start
        best, *others = sorted(gains, key=lambda result: result.score)
        for other in others:
            merged = _with_change(best.solution, start.solution, other.solution)
            if merged is not None and not merged.is_infeasible.any():
                best = better(best, self.scored(merged))
        return best


def _with_change(solution: Solution, before: Solution, after: Solution) -> Solution | None:
    """The solution with the change from `before` to `after`; None if it lacks a route that this replaces."""
    old = {id(route) for route in before.routes}
    dropped = old - {id(route) for route in after.routes}
    if not dropped <= {id(route) for route in solution.routes}:
        return None
    kept = [route for route in solution.routes if id(route) not in dropped]
    added = [route for route in after.routes if id(route) not in old]
    is_changed = after.trunks.is_transit != before.trunks.is_transit
    is_transit = np.where(is_changed, after.trunks.is_transit, solution.trunks.is_transit)
    return replace(solution, routes=(*kept, *added)).with_trunks(is_transit=is_transit)
