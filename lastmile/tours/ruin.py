"""Taking jobs off their tours: the first half of a ruin-and-recreate iteration.

Strings of neighbouring stops are removed as in Christiaens and Vanden Berghe's slack induction (2020).
"""

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import TourProblem
from lastmile.tours.state import NONE, State, remove
from lastmile.tours.timing import reprice

_FEWEST_STOPS = 3
_MOST_STOPS = 18
"""Strings are removed until they have a number of stops that is drawn between these two."""

_LONGEST_STRING = 10
"""The most stops that are removed from one tour, as a rule."""

_LONGEST_RARE_STRING = 30
_RARE_STRING_RATE = 1 / 8
"""At this rate strings may be that long, which lets a whole street change its tour."""


@inlined_kernel
def draw(count: int) -> int:
    """Return a random whole number from 0 to `count` - 1."""
    return int(np.random.random() * count)


@inlined_kernel
def _remove_string(
    problem: TourProblem, state: State, job: int, stops: int, removed: np.ndarray, count: int
) -> int:
    """Remove so many stops around a job onto the end of `removed[:count]`, and return the new count.

    Half the time the string is split: a stretch in its middle stays on the tour.
    """
    jobs = len(problem.jobs)
    nodes = state.nodes
    spare = state.tours[nodes[job].tour].stops - stops
    kept = 0
    if spare > 0 and stops > 1 and draw(2):
        kept = 1 + draw(min(spare, 2 * stops))
    first_kept = 1 + draw(stops - 1)
    stops_back = draw(stops + kept)
    while nodes[job].prev < jobs:
        if nodes[nodes[job].prev].place != nodes[job].place:
            stops_back -= 1
        if stops_back < 0:
            break
        job = nodes[job].prev
    stop = 0
    while job < jobs and stop < stops + kept:
        onward = nodes[job].next
        if not first_kept <= stop < first_kept + kept:
            remove(problem, state, job)
            removed[count] = job
            count += 1
        if nodes[onward].place != nodes[job].place:
            stop += 1
        job = onward
    return count


@inlined_kernel
def remove_tour(problem: TourProblem, state: State, number: int, removed: np.ndarray, count: int) -> int:
    """Empty a tour, in its order, onto the end of `removed[:count]`, and return the new count."""
    base = state.nodes[len(problem.jobs) + number]
    while base.next < len(problem.jobs):
        removed[count] = base.next
        remove(problem, state, base.next)
        count += 1
    return count


@inner_kernel
def ruin(
    problem: TourProblem,
    state: State,
    centre: int,
    neighbours: np.ndarray,
    whole_tours: int,
    removed: np.ndarray,
) -> int:
    """Remove `whole_tours` tours around the job `centre`, and then a string from each of the next few.

    Return how many jobs were written to `removed`, or NONE if what is left of a tour breaks a limit.
    """
    count = 0
    wanted = _FEWEST_STOPS + draw(_MOST_STOPS - _FEWEST_STOPS + 1)
    longest = _LONGEST_RARE_STRING if np.random.random() < _RARE_STRING_RATE else _LONGEST_STRING
    for rank in range(-1, neighbours.shape[1]):
        job = centre if rank < 0 else neighbours[centre, rank]
        if job == NONE or (wanted <= 0 and whole_tours == 0):
            break
        number = state.nodes[job].tour
        if number == NONE or state.tours[number].changed_in == state.totals[0].move:
            continue
        if whole_tours > 0:
            count = remove_tour(problem, state, number, removed, count)
            whole_tours -= 1
        else:
            stops = 1 + draw(min(state.tours[number].stops, longest))
            count = _remove_string(problem, state, job, stops, removed, count)
            wanted -= stops
        if not reprice(problem, state, number):
            return NONE
    return count
