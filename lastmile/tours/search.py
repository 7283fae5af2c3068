"""Simulated annealing over ruin-and-recreate steps, in which a job may change its tour, base and vehicle."""

import math
from collections.abc import Sequence

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.tours.exchanges import join, join_gain, rebase
from lastmile.tours.inner import inner_kernel
from lastmile.tours.problem import Tour, TourProblem
from lastmile.tours.recreate import place_job
from lastmile.tours.ruin import draw, ruin
from lastmile.tours.state import NONE, State, empty_state, end_move, insert, open_tour

HOT, WARM = 4.0, 0.7
"""Starting temperatures for new tours and for good ones, as shares of a tour's driving cost for each stop."""

_COLD = 0.05
_NEIGHBOURS, _TRIED_BESIDE, _TRIED_TO_JOIN = 64, 16, 8
_JOINS_A_STEP = 6


def plan_tours(
    problem: TourProblem,
    given: Sequence[Tour] = (),
    *,
    steps: int,
    seed: int,
    heat: float = HOT,
    neighbours: np.ndarray | None = None,
) -> tuple[list[Tour], float]:
    """The cheapest tours found, and their cost with that of supply, facilities and overload.

    The search starts from the `given` tours, which must keep their limits, and first inserts the jobs that
    they lack. It releases the GIL, and the same arguments give the same tours. `neighbours` are those of
    `nearest_jobs`, for a caller that searches the same jobs twice.

    Raises:
        ValueError: if no fleet may take some job.
    """
    jobs = len(problem.jobs)
    if not jobs:
        return [], 0.0
    allowed = np.isfinite(problem.terms["cost"])
    if not allowed.any(axis=1).all():
        raise ValueError(f"no fleet may take job {allowed.any(axis=1).argmin()}")
    order = np.concatenate([np.empty(0, int), *(tour.jobs for tour in given)])
    heads = np.array([(tour.fleet, len(tour.jobs)) for tour in given], np.int64).reshape(-1, 2)
    neighbours = nearest_jobs(problem) if neighbours is None else neighbours
    missing = np.setdiff1d(np.arange(jobs), order)
    away_m = problem.metres[0][np.ix_(problem.fleets["place"], problem.jobs["place"][missing])].T
    farthest_first = np.argsort(-away_m.min(axis=1, where=allowed[missing], initial=np.inf), kind="stable")
    start = heads, order, missing[farthest_first]
    settings = int(steps), float(heat), int(seed) % 2**32
    floors = _least_costs(problem)
    heads, order, cost = _anneal(problem, empty_state(problem), *start, neighbours, floors, *settings)
    parts = np.split(order.astype(int), np.cumsum(heads[:-1, 1]))
    return [Tour(int(fleet), part) for fleet, part in zip(heads[:, 0], parts, strict=True)], cost


def nearest_jobs(problem: TourProblem) -> np.ndarray:
    """For each job, the nearest that share a fleet with it."""
    allowed = np.isfinite(problem.terms["cost"])
    # Beyond 64 fleets the test only errs towards sharing.
    shared = np.bitwise_or.reduce(allowed << (np.arange(allowed.shape[1]) % 64), axis=1)
    return _neighbours(problem.metres, np.ascontiguousarray(problem.jobs["place"]), shared)


def _least_costs(problem: TourProblem) -> np.ndarray:
    """What each job adds to any tour: its supply, and its stop unless another job has the same place."""
    _, place, sharing = np.unique(problem.jobs["place"], return_inverse=True, return_counts=True)
    return (problem.terms["cost"] + (sharing[place, None] == 1) * problem.fleets["cost_per_stop"]).min(axis=1)


@kernel
def _neighbours(metres: np.ndarray, places: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """(jobs, `_NEIGHBOURS`) the nearest jobs that share a bit of `shared`, nearest first; then NONE."""
    nearest, away = np.full((len(places), _NEIGHBOURS), NONE, np.int64), np.empty(_NEIGHBOURS)
    for job in range(len(places)):
        away[:] = np.inf
        row = metres[0, places[job]]
        # Jobs tend to be listed by place, so going outwards from this one fills the list soonest.
        for turn in range(1, len(places)):
            other = job + (turn + 1) // 2 * (1 if turn % 2 else -1)
            other += len(places) if other < 0 else -len(places) if other >= len(places) else 0
            rank, distance = _NEIGHBOURS - 1, row[places[other]]
            if distance < away[rank] and shared[job] & shared[other]:
                while rank > 0 and away[rank - 1] > distance:
                    away[rank], nearest[job, rank] = away[rank - 1], nearest[job, rank - 1]
                    rank -= 1
                away[rank], nearest[job, rank] = distance, other
    return nearest


@kernel
def _anneal(
    problem: TourProblem,
    state: State,
    heads: np.ndarray,
    order: np.ndarray,
    missing: np.ndarray,
    neighbours: np.ndarray,
    floors: np.ndarray,
    steps: int,
    heat: float,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Tours go in and come out as `heads` (tours, 2), their fleet and length, and their jobs in `order`."""
    np.random.seed(seed)
    jobs, totals, position = len(problem.jobs), state.totals[0], 0
    beside = neighbours[:, :_TRIED_BESIDE].copy()
    for head in range(len(heads)):
        base = open_tour(problem, state, heads[head, 0])
        for _ in range(heads[head, 1]):
            insert(problem, state, order[position], state.nodes[base].prev)
            position += 1
    for job in missing:
        place_job(problem, state, job, beside, True)
    end_move(problem, state, True)
    heads, order = np.empty((jobs, 2), np.int64), np.empty(jobs, np.int64)
    removed, keys = np.empty(jobs, np.int64), np.empty(jobs)
    least, tours = totals.cost, _write(problem, state, heads, order)
    temperature, cooling = heat * _cost_of_a_hop(problem, state), (_COLD / heat) ** (1 / max(steps, 1))
    # Writing out each new best would cost more than finding it, so large problems keep only some.
    pause, next_write = jobs // 50, 0
    for step in range(steps):
        for turn in range(_JOINS_A_STEP + 1):
            before = totals.cost
            allowance = -temperature * math.log(1 - np.random.random())
            if turn == 0:
                is_valid = _ruin_and_recreate(
                    problem, state, neighbours, beside, floors, removed, keys, before + allowance
                )
            else:
                job = draw(jobs)
                other = neighbours[job, draw(_TRIED_TO_JOIN)]
                if other == NONE or join_gain(problem, state, job, other) <= -allowance:
                    continue
                is_valid = join(problem, state, job, other, removed, allowance)
            keep = is_valid and totals.cost < before + allowance
            end_move(problem, state, keep)
            if not keep:
                totals.cost = before
        temperature *= cooling
        if totals.cost < least and (step >= next_write or step == steps - 1):
            least, tours, next_write = totals.cost, _write(problem, state, heads, order), step + pause
    return heads[:tours], order, least


@inner_kernel
def _write(problem: TourProblem, state: State, heads: np.ndarray, order: np.ndarray) -> int:
    position, jobs = 0, len(problem.jobs)
    for slot in range(state.totals[0].open):
        tour, job = state.tours[state.slots[slot]], state.nodes[jobs + state.slots[slot]].next
        heads[slot, 0], heads[slot, 1] = tour.fleet, tour.jobs
        while job < jobs:
            order[position], position, job = job, position + 1, state.nodes[job].next
    return state.totals[0].open


@inner_kernel
def _cost_of_a_hop(problem: TourProblem, state: State) -> float:
    """The mean cost of driving for each stop. The way out and back counts as at most five other hops."""
    cost, stops = 0.0, 0
    for slot in range(state.totals[0].open):
        tour, base = state.tours[state.slots[slot]], state.nodes[len(problem.jobs) + state.slots[slot]]
        fleet, stems_m = problem.fleets[tour.fleet], base.hop_m + state.nodes[base.prev].hop_m
        if fleet.capacity > 0:
            between_m = tour.metres - stems_m
            stems_m = min(stems_m, 5 * between_m / (tour.stops - 1)) if tour.stops > 1 else stems_m
            cost, stops = cost + (between_m + stems_m) * fleet.cost_per_m, stops + tour.stops
    return cost / max(stops, 1)


@inner_kernel
def _ruin_and_recreate(
    problem: TourProblem,
    state: State,
    neighbours: np.ndarray,
    beside: np.ndarray,
    floors: np.ndarray,
    removed: np.ndarray,
    keys: np.ndarray,
    ceiling: float,
) -> bool:
    """One step. The large moves are drawn the less often, the longer the tour is.

    It is given up once the `floors` of the jobs still to place would lift the cost to the `ceiling`.
    """
    seed, fleet, whole_tours, founds = draw(len(problem.jobs)), draw(len(problem.fleets)), 0, False
    number = state.nodes[seed].tour
    tour = state.tours[number]
    if draw(8 + tour.jobs) < 2:
        for _ in range(len(problem.fleets)):
            if problem.terms[seed, fleet].cost < np.inf:
                break
            fleet = (fleet + 1) % len(problem.fleets)
        if draw(3) == 0:
            return rebase(problem, state, number, fleet, removed)
        # Greedy insertion would never pay for a new tour, nor for a larger vehicle than the first job needs.
        whole_tours, founds = draw(4) if draw(tour.jobs) < 8 and draw(tour.jobs) < 24 else 0, draw(2) == 0
    count = ruin(problem, state, seed, neighbours, whole_tours, removed)
    home, rule = problem.fleets[tour.fleet].place, draw(11)
    for i in range(count):
        job = removed[i]
        key, away_m = np.random.random(), problem.metres[0, home, state.nodes[job].place]
        if rule >= 6:
            key = key * 1e-6 - problem.jobs[job].size if rule < 8 else -away_m if rule < 10 else away_m
        while i > 0 and keys[i - 1] > key:
            keys[i], removed[i], i = keys[i - 1], removed[i - 1], i - 1
        keys[i], removed[i] = key, job
    if founds and state.nodes[seed].tour == NONE:
        insert(problem, state, seed, open_tour(problem, state, fleet))
    for i in range(count):
        ceiling -= floors[removed[i]] if state.nodes[removed[i]].tour == NONE else 0.0
    for i in range(count):
        if state.nodes[removed[i]].tour == NONE:
            if state.totals[0].cost >= ceiling:
                return False
            place_job(problem, state, removed[i], beside, draw(128) == 0)
            ceiling += floors[removed[i]]
    return True
