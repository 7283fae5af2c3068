"""One iteration of ruin and recreate, and the tables that guide it."""

from typing import NamedTuple

import numpy as np

from lastmile.tours.exchanges import rebase
from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import TourProblem, loading_seconds, tour_cost
from lastmile.tours.recreate import place_job
from lastmile.tours.ruin import draw, ruin
from lastmile.tours.state import NONE, State, insert, open_tour
from lastmile.tours.timing import reprice, with_breaks

_THOROUGH_RATE = 1 / 128
"""The share of insertions that try every position of every tour."""

_SHORT_TOUR = 8
"""A tour of n jobs gets a large move at a rate of 2 / (n + this), so that long ones take no more time."""

_REBASE_RATE = 1 / 3
"""The share of large moves that hand a tour to another fleet."""

_MOST_WHOLE_TOURS = 3
"""The other large moves remove up to so many whole tours."""

_LONG_TOUR = 24
"""Beyond so many jobs, a tour is removed whole more rarely still."""

_RANDOM_ORDER_RATE = 6 / 11
_LARGEST_FIRST_RATE = 2 / 11
_FARTHEST_FIRST_RATE = 2 / 11
"""How often the removed jobs are inserted in these orders. Otherwise the nearest to the base come first."""

_NARROWEST_FIRST_RATE = 0.3
"""Where doors open at different times, so often the jobs with the narrowest windows come first instead."""


class Guides(NamedTuple):
    """What the search looks up about each job, and never changes.

    Attributes:
        neighbours: (jobs, any) see `nearest_jobs`.
        alone: (jobs, fleets) the cost of a tour for that job alone, with that of its terms.
        floors: (jobs,) the least that a job adds to the cost, wherever it is inserted.
        has_windows: whether any door opens after a job is released, so that a tour may have to wait.
    """

    neighbours: np.ndarray
    alone: np.ndarray
    floors: np.ndarray
    has_windows: bool


def empty_guides(problem: TourProblem, neighbours: np.ndarray) -> Guides:
    """Return guides whose costs `fill_guides` has yet to set."""
    has_windows = bool(problem.terms["opens"].max() > problem.terms["release"].min())
    return Guides(neighbours, np.empty(problem.terms.shape), np.empty(len(problem.jobs)), has_windows)


@inner_kernel
def fill_guides(problem: TourProblem, guides: Guides, is_only_job: np.ndarray) -> None:
    """Set `alone` and `floors`. `is_only_job` says for each job whether no other has its place.

    A job's floor is its supply and its own work, unless that work may use up idle time that is paid anyway.
    """
    for job in range(len(problem.jobs)):
        visit = problem.jobs[job]
        guides.floors[job] = np.inf
        for row in range(len(problem.fleets)):
            fleet = problem.fleets[row]
            terms = problem.terms[job, row]
            guides.alone[job, row] = np.inf
            if terms.cost == np.inf:
                continue
            out = problem.hops[fleet.profile, fleet.place, visit.place]
            back = problem.hops[fleet.profile, visit.place, fleet.place]
            stop_s = fleet.stop_s + terms.parking_s
            own_s = loading_seconds(fleet, visit) + terms.service_s
            duration_s = with_breaks(fleet, fleet.loading_s + out.seconds + stop_s + own_s + back.seconds)
            metres = np.float64(out.metres) + back.metres
            guides.alone[job, row] = terms.cost + tour_cost(fleet, metres, duration_s)
            if not guides.alone[job, row] < np.inf:
                continue
            if is_only_job[job]:
                own_s += stop_s
            if guides.has_windows or fleet.min_paid_s > 0:
                own_s = 0.0
            guides.floors[job] = min(guides.floors[job], terms.cost + own_s * fleet.cost_per_s)


@inlined_kernel
def _draw_fleet(problem: TourProblem, job: int) -> int:
    """Return a random fleet that may take a job."""
    fleet = draw(len(problem.fleets))
    while problem.terms[job, fleet].cost == np.inf:
        fleet = (fleet + 1) % len(problem.fleets)
    return fleet


@inlined_kernel
def _sort(
    problem: TourProblem, guides: Guides, fleet: int, removed: np.ndarray, keys: np.ndarray, count: int
) -> None:
    """Put `removed[:count]` in one of the orders of insertion, drawn at random. `keys` is scratch space."""
    is_by_window = guides.has_windows and np.random.random() < _NARROWEST_FIRST_RATE
    rule = np.random.random()
    for position in range(count):
        job = removed[position]
        if is_by_window:
            key = np.random.random() + problem.terms[job, fleet].due - problem.terms[job, fleet].opens
        elif rule < _RANDOM_ORDER_RATE:
            key = np.random.random()
        elif rule < _RANDOM_ORDER_RATE + _LARGEST_FIRST_RATE:
            key = np.random.random() * 1e-6 - problem.jobs[job].size  # equal sizes come in a random order
        else:
            key = problem.hops[0, problem.fleets[fleet].place, problem.jobs[job].place].metres
            if rule < _RANDOM_ORDER_RATE + _LARGEST_FIRST_RATE + _FARTHEST_FIRST_RATE:
                key = -key
        while position > 0 and keys[position - 1] > key:
            keys[position] = keys[position - 1]
            removed[position] = removed[position - 1]
            position -= 1
        keys[position] = key
        removed[position] = job


@inner_kernel
def ruin_and_recreate(
    problem: TourProblem, state: State, guides: Guides, removed: np.ndarray, keys: np.ndarray, ceiling: float
) -> bool:
    """Remove jobs around a random one and insert them again. Return False if the move must be undone.

    It is given up once the floors of the jobs still to place would lift the cost to the `ceiling`.
    `removed` and `keys` are scratch space for a value a job.
    """
    centre = draw(len(problem.jobs))
    number = state.nodes[centre].tour
    tour = state.tours[number]
    whole_tours = 0
    new_fleet = NONE
    if draw(_SHORT_TOUR + tour.jobs) < 2:
        fleet = _draw_fleet(problem, centre)
        if np.random.random() < _REBASE_RATE:
            return rebase(problem, state, number, fleet, removed)
        if draw(tour.jobs) < _SHORT_TOUR and draw(tour.jobs) < _LONG_TOUR:
            whole_tours = draw(_MOST_WHOLE_TOURS + 1)
        # Greedy insertion would never pay for a new tour, nor for a larger vehicle than the first job needs.
        if draw(2):
            new_fleet = fleet
    count = ruin(problem, state, centre, guides.neighbours, whole_tours, removed)
    if count == NONE:
        return False
    _sort(problem, guides, tour.fleet, removed, keys, count)
    if new_fleet != NONE and state.nodes[centre].tour == NONE:
        insert(problem, state, centre, open_tour(problem, state, new_fleet))
        reprice(problem, state, state.nodes[centre].tour)
    for position in range(count):
        if state.nodes[removed[position]].tour == NONE:
            ceiling -= guides.floors[removed[position]]
    for position in range(count):
        job = removed[position]
        if state.nodes[job].tour != NONE:
            continue
        if state.totals[0].cost >= ceiling:
            return False
        if not place_job(problem, state, job, guides.neighbours, guides.alone, _THOROUGH_RATE):
            return False
        ceiling += guides.floors[job]
    return True
