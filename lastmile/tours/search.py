"""Simulated annealing over ruin and recreate, in which a job may change its tour, base and vehicle."""

import math
from collections.abc import Sequence

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.tours.exchanges import join, join_gain, onward_cost
from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.iteration import Guides, empty_guides, fill_guides, ruin_and_recreate
from lastmile.tours.neighbours import nearest_jobs
from lastmile.tours.problem import Tour, TourProblem
from lastmile.tours.recreate import place_job
from lastmile.tours.ruin import draw
from lastmile.tours.state import NONE, State, empty_state, end_move, insert, open_tour
from lastmile.tours.timing import reprice

HOT = 4.0
"""The starting temperature for new tours. Its unit is the mean cost of driving from one stop to the next."""

WARM = 0.7
"""The starting temperature for tours that are good already."""

_COLD = 0.05
_LONG_TOUR_STOPS = 200
"""A search ends at this temperature if its tours have so many stops. Shorter tours freeze later, so for them
it falls with the square root of their stops."""

_WINDOW_EFFORT = 12.0
_MOST_WINDOW_EFFORT = 6.0
"""Windows that differ from door to door leave few moves feasible. The iterations grow by the first of these
times the share of such doors, up to the second times as many."""

_JOINS_PER_ITERATION = 6
"""How many 2-opt and 2-opt* moves are drawn after each ruin and recreate. Most fail at their estimate."""

_TRIED_TO_JOIN = 8
"""Those moves make a job adjacent to one of so many of its neighbours."""

_LONGEST_STEMS = 5
"""For the unit of temperature, a tour's way out and back counts as at most so many of its other hops."""

_JOBS_PER_PAUSE = 50
"""Copying each new best would cost more than finding it, so copies are (jobs / this) iterations apart."""


def plan_tours(
    problem: TourProblem,
    given: Sequence[Tour] = (),
    *,
    iterations: int,
    seed: int,
    temperature: float = HOT,
    neighbours: np.ndarray | None = None,
) -> tuple[list[Tour], float]:
    """Return the cheapest tours found, and their cost with that of supply, facilities and overload.

    The search starts from the `given` tours, without the jobs that their fleets may not take and without the
    tours that then break a limit. It first inserts the jobs that are left. It releases the GIL, and the same
    arguments give the same tours. `neighbours` are those of `nearest_jobs`, for a caller that searches the
    same jobs twice. Where neighbouring doors open at different times, it makes up to six times the
    `iterations`, for about the same quality as without windows.

    Raises:
        ValueError: if no fleet may take some job, or none can reach it.
    """
    if not len(problem.jobs):
        return [], 0.0
    allowed = np.isfinite(problem.terms["cost"])
    if not allowed.any(axis=1).all():
        raise ValueError(f"no fleet may take job {allowed.any(axis=1).argmin()}")
    places = problem.jobs["place"]
    from_base_m = problem.hops["metres"][0, problem.fleets["place"], places[:, None]]
    farthest_first = np.argsort(-from_base_m.min(axis=1, where=allowed, initial=np.inf), kind="stable")
    guides = empty_guides(problem, nearest_jobs(problem) if neighbours is None else neighbours)
    heads, order, cost = _anneal(
        problem,
        empty_state(problem),
        guides,
        np.array([(tour.fleet, len(tour.jobs)) for tour in given], np.int64).reshape(-1, 2),
        np.concatenate([np.empty(0, np.int64), *(tour.jobs for tour in given)]),
        farthest_first,
        np.bincount(places)[places] == 1,
        int(iterations * _window_effort(problem, guides, allowed)),
        float(temperature),
        int(seed) % 2**32,
    )
    parts = np.split(order, np.cumsum(heads[:-1, 1]))
    return [Tour(int(fleet), part) for fleet, part in zip(heads[:, 0], parts, strict=True)], cost


def _window_effort(problem: TourProblem, guides: Guides, allowed: np.ndarray) -> float:
    """Return the factor on the iterations, by the share of jobs that open unlike their nearest."""
    if not guides.has_windows:
        return 1.0
    opens = problem.terms["opens"]
    binding = np.where(opens > problem.terms["release"], opens, 0).min(axis=1, where=allowed, initial=np.inf)
    nearest = guides.neighbours[:, 0]
    share = np.mean((nearest != NONE) & (binding != binding[nearest]))
    return float(min(1 + _WINDOW_EFFORT * share, _MOST_WINDOW_EFFORT))


@kernel
def _anneal(
    problem: TourProblem,
    state: State,
    guides: Guides,
    heads: np.ndarray,
    order: np.ndarray,
    insertion_order: np.ndarray,
    is_only_job: np.ndarray,
    iterations: int,
    first_temperature: float,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the best tours of an annealing run, and their cost.

    A move is kept if it adds less than -T log(u), with u uniform in (0, 1]. After each iteration the
    temperature T is multiplied by the constant that takes it to its final value in the last.

    Tours go in and come out as `heads` (tours, 2), their fleets and lengths, and `order`, their jobs.
    """
    np.random.seed(seed)
    jobs = len(problem.jobs)
    totals = state.totals[0]
    fill_guides(problem, guides, is_only_job)
    _read_tours(problem, state, heads, order)
    for job in insertion_order:
        if guides.floors[job] == np.inf:
            raise ValueError("a job's hops to and from its bases must be finite")
        # An insertion fails only by rounding at the very edge of a limit. A blink ends the repeats.
        while state.nodes[job].tour == NONE:
            end_move(problem, state, place_job(problem, state, job, guides.neighbours, guides.alone, 1.0))
    heads = np.empty((jobs, 2), np.int64)
    order = np.empty(jobs, np.int64)
    removed = np.empty(jobs, np.int64)
    keys = np.empty(jobs)
    least = totals.cost
    tours = _write_tours(problem, state, heads, order)
    hop_cost, stops_a_tour = _mean_hop(problem, state)
    temperature = first_temperature * hop_cost
    last_temperature = _COLD * math.sqrt(min(stops_a_tour / _LONG_TOUR_STOPS, 1.0))
    cooling = (last_temperature / first_temperature) ** (1 / max(iterations, 1))
    next_copy = 0
    for iteration in range(iterations):
        for turn in range(_JOINS_PER_ITERATION + 1):
            allowance = -temperature * math.log(1 - np.random.random())
            ceiling = totals.cost + allowance
            if turn == 0:
                is_valid = ruin_and_recreate(problem, state, guides, removed, keys, ceiling)
            else:
                job = draw(jobs)
                other = guides.neighbours[job, draw(_TRIED_TO_JOIN)]
                if other == NONE or join_gain(problem, state, job, other) <= -allowance:
                    continue
                is_valid = join(problem, state, job, other, removed, allowance)
            end_move(problem, state, is_valid and totals.cost < ceiling)
        temperature *= cooling
        if totals.cost < least and (iteration >= next_copy or iteration == iterations - 1):
            least = totals.cost
            tours = _write_tours(problem, state, heads, order)
            next_copy = iteration + jobs // _JOBS_PER_PAUSE
    return heads[:tours], order, least


@inlined_kernel
def _read_tours(problem: TourProblem, state: State, heads: np.ndarray, order: np.ndarray) -> None:
    """Put into the state those of the given tours that keep their limits."""
    position = 0
    for head in range(len(heads)):
        fleet = heads[head, 0]
        base = open_tour(problem, state, fleet)
        for _ in range(heads[head, 1]):
            if problem.terms[order[position], fleet].cost < np.inf:
                insert(problem, state, order[position], state.nodes[base].prev)
            position += 1
        end_move(problem, state, reprice(problem, state, state.nodes[base].tour))


@inner_kernel
def _write_tours(problem: TourProblem, state: State, heads: np.ndarray, order: np.ndarray) -> int:
    """Copy the tours to `heads` and `order`, and return their number."""
    jobs = len(problem.jobs)
    position = 0
    for slot in range(state.totals[0].open):
        number = state.slots[slot]
        heads[slot, 0] = state.tours[number].fleet
        heads[slot, 1] = state.tours[number].jobs
        job = state.nodes[jobs + number].next
        while job < jobs:
            order[position] = job
            position += 1
            job = state.nodes[job].next
    return state.totals[0].open


@inlined_kernel
def _mean_hop(problem: TourProblem, state: State) -> tuple[float, float]:
    """Return the mean cost of driving for each stop, the unit of temperature, and the stops a tour."""
    jobs = len(problem.jobs)
    cost = 0.0
    stops = tours = 0
    for slot in range(state.totals[0].open):
        tour = state.tours[state.slots[slot]]
        fleet = problem.fleets[tour.fleet]
        if fleet.capacity == 0:
            continue
        base = state.nodes[jobs + tour.number]
        stems = onward_cost(fleet, base) + onward_cost(fleet, state.nodes[base.prev])
        between = 0.0
        job = base.next
        while job != base.prev:
            between += onward_cost(fleet, state.nodes[job])
            job = state.nodes[job].next
        if tour.stops > 1:
            stems = min(stems, _LONGEST_STEMS * between / (tour.stops - 1))
        cost += between + stems
        stops += tour.stops
        tours += 1
    return cost / max(stops, 1), max(stops, 1) / max(tours, 1)
