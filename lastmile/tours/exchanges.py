"""Moves on long stretches of tours, which removing a few jobs at a time seldom finds.

Each returns whether it was made, and its tours keep their limits. If not, the move must be undone.
"""

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import TourProblem
from lastmile.tours.recreate import is_on_time, tour_seconds
from lastmile.tours.ruin import remove_tour
from lastmile.tours.state import NONE, SLACK, State, insert, open_tour, remove, retime


@inner_kernel
def _append(problem: TourProblem, state: State, base: int, order: np.ndarray, first: int, last: int) -> bool:
    """Add `order[first:last]` to the end of a tour, unless its fleet may not take one of them."""
    fleet = state.tours[state.nodes[base].tour].fleet
    for position in range(first, last):
        if problem.terms[order[position], fleet].cost == np.inf:
            return False
        insert(problem, state, order[position], state.nodes[base].prev)
    return True


@inner_kernel
def _keeps_limits(problem: TourProblem, state: State, number: int) -> bool:
    tour = state.tours[number]
    fleet, seconds = problem.fleets[tour.fleet], tour_seconds(problem, state, number)
    return tour.jobs < 2 or (
        tour.load <= fleet.capacity * (1 + SLACK)
        and seconds <= fleet.longest_s
        and (
            tour.start + seconds <= tour.first_due
            or is_on_time(problem, state, number, NONE, NONE, tour.start)
        )
    )


@inner_kernel
def rebase(problem: TourProblem, state: State, number: int, fleet: int, order: np.ndarray) -> bool:
    """Hand a tour to a fleet, which may be its own, opening its ring of calls where that base fits best."""
    count = remove_tour(problem, state, number, order, 0)
    profile, home = problem.fleets[fleet].profile, problem.fleets[fleet].place
    least, cut = np.inf, 0
    for position in range(count):
        last, first = (
            state.nodes[order[(position + count - 1) % count]].place,
            state.nodes[order[position]].place,
        )
        metres = problem.metres[profile, last, home] + problem.metres[profile, home, first]
        metres -= problem.metres[profile, last, first]
        if metres < least and (last != first or position == 0):
            least, cut = metres, position
    base = open_tour(problem, state, fleet)
    return (
        _append(problem, state, base, order, cut, count)
        and _append(problem, state, base, order, 0, cut)
        and _keeps_limits(problem, state, state.nodes[base].tour)
    )


@inlined_kernel
def join_gain(problem: TourProblem, state: State, job: int, other: int) -> float:
    """About what `join` would save. It looks only at the two hops that change."""
    a, b = state.nodes[job], state.nodes[other]
    fleet, metres = problem.fleets[state.tours[a.tour].fleet], problem.metres
    if a.next == other or fleet.capacity == 0 or state.tours[a.tour].fleet != state.tours[b.tour].fleet:
        return -np.inf
    behind, saved_m = state.nodes[a.next].place, a.hop_m - metres[fleet.profile, a.place, b.place]
    if a.tour == b.tour:
        saved_m += b.hop_m - metres[fleet.profile, behind, state.nodes[b.next].place]
        return -np.inf if b.next == job else saved_m * fleet.cost_per_m
    saved_m += state.nodes[b.prev].hop_m - metres[fleet.profile, state.nodes[b.prev].place, behind]
    ends_a_tour = min(a.next, b.prev) >= len(problem.jobs)
    return saved_m * fleet.cost_per_m + (fleet.cost_per_tour if ends_a_tour else 0.0)


@inner_kernel
def join(
    problem: TourProblem, state: State, job: int, other: int, order: np.ndarray, allowance: float
) -> bool:
    """Make two jobs of one fleet adjacent: by 2-opt within a tour, or by exchanging the tails of two.

    A 2-opt whose driving would add more than the `allowance` is not made.
    """
    if state.nodes[job].tour != state.nodes[other].tour:
        return _exchange_tails(problem, state, job, other, order)
    jobs, ahead, behind = len(problem.jobs), job, job
    while ahead != other and behind != other:
        ahead = state.nodes[ahead].next if ahead < jobs else ahead
        behind = state.nodes[behind].prev if behind < jobs else behind
    first, last = (job, other) if ahead == other else (other, job)
    return _reverse(problem, state, first, last, allowance)


@inner_kernel
def _reverse(problem: TourProblem, state: State, first: int, last: int, allowance: float) -> bool:
    """Turn round the stretch behind `first`, up to `last`. On one-way streets it changes its own length."""
    nodes, number, metres = state.nodes, state.nodes[first].tour, problem.metres
    fleet, node, end = problem.fleets[state.tours[number].fleet], nodes[first].next, nodes[last].next
    added_m = metres[fleet.profile, nodes[first].place, nodes[last].place] - nodes[first].hop_m
    added_m += metres[fleet.profile, nodes[node].place, nodes[end].place] - nodes[last].hop_m
    while node != last:
        added_m += metres[fleet.profile, nodes[nodes[node].next].place, nodes[node].place] - nodes[node].hop_m
        node = nodes[node].next
    if added_m * fleet.cost_per_m >= allowance:
        return False
    pivot = nodes[first].next
    while nodes[pivot].next != end:
        node = nodes[pivot].next
        remove(problem, state, node)
        insert(problem, state, node, first)
    return _keeps_limits(problem, state, number)


@inner_kernel
def _exchange_tails(problem: TourProblem, state: State, job: int, other: int, order: np.ndarray) -> bool:
    """`other` and all behind it follow `job`, and what followed that takes their place."""
    nodes, jobs, own, foreign = state.nodes, len(problem.jobs), state.nodes[job].tour, state.nodes[other].tour
    count, moved, node = 0, 0.0, nodes[job].next
    while node < jobs:
        order[count], count, moved, node = node, count + 1, moved - problem.jobs[node].size, nodes[node].next
    given, node = count, other
    while node < jobs:
        order[count], count, moved, node = node, count + 1, moved + problem.jobs[node].size, nodes[node].next
    room = problem.fleets[state.tours[own].fleet].capacity * (1 + SLACK)
    if max(state.tours[own].load + moved, state.tours[foreign].load - moved) > room:
        return False
    for position in range(count):
        remove(problem, state, order[position])
    retime(problem, state, own)
    retime(problem, state, foreign)
    _append(problem, state, jobs + own, order, given, count)
    _append(problem, state, jobs + foreign, order, 0, given)
    return _keeps_limits(problem, state, own) and _keeps_limits(problem, state, foreign)
