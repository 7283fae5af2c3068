"""Exploration: annealing over the moves of a solution, which finds changes that pay only together."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.solution import Solution
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import Scored, Search, better
from lastmile.study.search.moves import Neighbourhood
from lastmile.study.search.proposals import Proposal
from lastmile.study.search.touring.districts import TourSearch, replan
from lastmile.study.search.touring.subproblems import Context


def explore(search: Search, starts: list[Scored], estimates: Estimates, to_beat: float = np.inf) -> Scored:
    """The best solution of a race between annealing chains, one from each start that is near the best.

    After each round the better half of the chains go on from their best, and share the round's iterations.
    The last one left is run twice over. The race is given up once no chain is near the score `to_beat`.
    """
    parameters = search.parameters
    share = min(1, parameters.explored_jobs / len(search.problem.jobs))
    budget = parameters.exploration_iterations * search.effort * share / parameters.exploration_rounds
    runners = sorted(starts, key=lambda start: start.score)
    for turn in range(parameters.exploration_rounds):
        margin = parameters.worth_improving if turn else parameters.worth_exploring
        near = [runner for runner in runners if runner.score <= margin * min(to_beat, runners[0].score)]
        if not near:
            break
        chains = near if len(near) > 1 else 2 * near
        run = partial(_run_chain, search, estimates, chains, budget / len(chains), turn)
        found = sorted(search.workers.map(run, range(len(chains))), key=lambda each: each.score)
        is_stuck = found[0].score >= runners[0].score * (1 - parameters.least_gain)
        runners = found[: (len(found) + 1) // 2]
        if is_stuck and len(search.problem.jobs) < 2 * parameters.exploration_patience:
            break  # the chains of so small a problem ended for want of gains, not of iterations
    return runners[0]


def _run_chain(
    search: Search, estimates: Estimates, starts: list[Scored], budget: float, turn: int, number: int
) -> Scored:
    random = np.random.default_rng([search.problem.scenario.seed, turn, number])
    return _Chain(search, estimates, random).run(starts[number], budget)


class _Chain:
    """One Markov chain. Each step tries a move or plans some tours anew, and may accept a loss."""

    def __init__(self, search: Search, estimates: Estimates, random: np.random.Generator) -> None:
        self._search = search
        self._problem = search.problem
        self._parameters = search.parameters
        self._estimates = estimates
        self._random = random
        self._tried: set[tuple[object, ...]] = set()
        self._moves: list[Proposal] = []
        self._spent = 0.0

    def run(self, start: Scored, budget: float) -> Scored:
        """The best solution that the chain meets within so many iterations of the tour search."""
        parameters = self._parameters
        patience = min(len(self._problem.jobs) // 2, parameters.exploration_patience)
        best = current = start
        idle_steps = 0
        while self._spent < budget and idle_steps < patience and not self._search.workers.is_stopped():
            trial = self._step(current.solution)
            left = max(1 - self._spent / budget, 0)
            temperature = parameters.exploration_temperature * left * current.solution.tour_cost
            if trial.score < current.score + self._random.exponential(temperature):
                if not _have_same_links(trial.solution, current.solution):
                    self._moves = []
                current = trial
            idle_steps = 0 if trial.score < best.score * (1 - parameters.least_gain) else idle_steps + 1
            best = better(best, trial)
        return best

    def _step(self, solution: Solution) -> Scored:
        parameters = self._parameters
        context = Context.of(solution, solution.open_sites, self._search.feeders)
        move = None if self._random.random() < parameters.retouring_share else self._drawn_move(context)
        if solution.by_truck.any() and self._random.random() < parameters.whole_trucks_share:
            context = replace(context, truck_groups=self._search.feeders.groups(solution))
        if move is None:
            is_moved = solution.route == self._random.integers(len(solution.routes))
        else:
            is_moved = move.target != NO_FLEET
            changed = solution.with_trunks(is_transit=move.is_transit)
            context = replace(context, solution=changed, sites=move.sites)
        rows = self._search.around(solution, is_moved)
        doors = len(np.unique(self._problem.jobs.door[rows]))
        least = min(parameters.step_iterations, parameters.step_iterations_a_door * doors)
        iterations = max(least, parameters.move_iterations * len(rows))
        self._spent += iterations + parameters.step_overhead
        tour_search = TourSearch(
            iterations=iterations / (len(rows) + parameters.padding_jobs),
            temperature=parameters.final_temperature if move is None else parameters.move_temperature,
            seed=int(self._random.integers(2**31)),
            workers=self._search.workers.on_one_thread(),
            parameters=parameters,
        )
        return self._search.scored(replan(context, rows, move and move.target, tour_search))

    def _drawn_move(self, context: Context) -> Proposal | None:
        """One of the most promising moves that the chain has not tried lately; None if there is none."""
        parameters = self._parameters
        if not self._moves:
            neighbourhood = Neighbourhood(context.solution, self._estimates, context.trucks.call, parameters)
            self._moves = list(islice(neighbourhood.ranked(self._tried), parameters.ranked_moves))
            self._spent += parameters.step_overhead
        if not self._moves:
            self._tried.clear()
            return None
        rank = self._random.geometric(parameters.rank_bias) - 1
        move = self._moves.pop(rank % len(self._moves))
        self._tried.add(move.label)
        return move


def _have_same_links(one: Solution, other: Solution) -> bool:
    """Whether both use the same links with the same trunks, so that the moves of one fit the other."""
    is_used = np.array_equal(one.loads.all > 0, other.loads.all > 0)
    return is_used and np.array_equal(one.trunks.is_transit, other.trunks.is_transit)
