"""Moves on long stretches of tours, which removing a few jobs at a time seldom finds.

Each returns whether it was made and its tours keep their limits. If not, the move must be undone.
"""

from typing import Any

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import SLACK, TourProblem
from lastmile.tours.ruin import remove_tour
from lastmile.tours.state import State, insert, open_tour, remove
from lastmile.tours.timing import reprice


@inlined_kernel
def hop_cost(problem: TourProblem, fleet: Any, origin: int, destination: int) -> float:
    """Return the cost of driving from one place to another."""
    hop = problem.hops[fleet.profile, origin, destination]
    return hop.metres * fleet.cost_per_m + hop.seconds * fleet.cost_per_s


@inlined_kernel
def onward_cost(fleet: Any, node: Any) -> float:
    """Return the cost of driving from a node to the next."""
    return node.hop_m * fleet.cost_per_m + node.hop_s * fleet.cost_per_s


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
def rebase(problem: TourProblem, state: State, number: int, row: int, order: np.ndarray) -> bool:
    """Hand a tour to the fleet `row`, which may be its own, cutting its ring where that base fits best."""
    count = remove_tour(problem, state, number, order, 0)
    reprice(problem, state, number)
    fleet = problem.fleets[row]
    least = np.inf
    cut = 0
    for position in range(count):
        last = state.nodes[order[(position + count - 1) % count]].place
        first = state.nodes[order[position]].place
        cost = hop_cost(problem, fleet, last, fleet.place) + hop_cost(problem, fleet, fleet.place, first)
        cost -= hop_cost(problem, fleet, last, first)
        if cost < least and (last != first or position == 0):
            least = cost
            cut = position
    base = open_tour(problem, state, row)
    return (
        _append(problem, state, base, order, cut, count)
        and _append(problem, state, base, order, 0, cut)
        and reprice(problem, state, state.nodes[base].tour)
    )


@inlined_kernel
def join_gain(problem: TourProblem, state: State, job: int, other: int) -> float:
    """Estimate what `join` would save from the hops that it changes; -inf if it does not apply."""
    node = state.nodes[job]
    target = state.nodes[other]
    row = state.tours[node.tour].fleet
    fleet = problem.fleets[row]
    if node.next == other or row != state.tours[target.tour].fleet:
        return -np.inf
    behind = state.nodes[node.next].place
    gain = onward_cost(fleet, node) - hop_cost(problem, fleet, node.place, target.place)
    if node.tour == target.tour:
        if target.next == job:
            return -np.inf
        gain += onward_cost(fleet, target)
        return gain - hop_cost(problem, fleet, behind, state.nodes[target.next].place)
    before = state.nodes[target.prev]
    gain += onward_cost(fleet, before) - hop_cost(problem, fleet, before.place, behind)
    if min(node.next, target.prev) >= len(problem.jobs):
        gain += fleet.cost_per_tour + fleet.loading_s * fleet.cost_per_s
    return gain


@inner_kernel
def join(
    problem: TourProblem, state: State, job: int, other: int, order: np.ndarray, allowance: float
) -> bool:
    """Make two jobs of one fleet adjacent: by 2-opt within a tour, or by 2-opt* between two.

    A 2-opt whose driving would add more than the `allowance` is not made.
    """
    if state.nodes[job].tour != state.nodes[other].tour:
        return _exchange_tails(problem, state, job, other, order)
    jobs = len(problem.jobs)
    ahead = behind = job
    while other not in (ahead, behind):
        if ahead < jobs:
            ahead = state.nodes[ahead].next
        if behind < jobs:
            behind = state.nodes[behind].prev
    first = job if ahead == other else other
    last = other if ahead == other else job
    return _reverse(problem, state, first, last, allowance)


@inlined_kernel
def _reverse(problem: TourProblem, state: State, first: int, last: int, allowance: float) -> bool:
    """Turn round the stretch behind `first`, up to `last`. On one-way streets it changes its own length."""
    nodes = state.nodes
    number = nodes[first].tour
    fleet = problem.fleets[state.tours[number].fleet]
    pivot = nodes[first].next
    end = nodes[last].next
    added = hop_cost(problem, fleet, nodes[first].place, nodes[last].place) - onward_cost(fleet, nodes[first])
    added += hop_cost(problem, fleet, nodes[pivot].place, nodes[end].place) - onward_cost(fleet, nodes[last])
    node = pivot
    while node != last:
        added += hop_cost(problem, fleet, nodes[nodes[node].next].place, nodes[node].place)
        added -= onward_cost(fleet, nodes[node])
        node = nodes[node].next
    if added >= allowance:
        return False
    while nodes[pivot].next != end:
        node = nodes[pivot].next
        remove(problem, state, node)
        insert(problem, state, node, first)
    return reprice(problem, state, number)


@inlined_kernel
def _list_tail(
    problem: TourProblem, state: State, job: int, order: np.ndarray, count: int
) -> tuple[int, float]:
    """Write `job` and all behind it after `order[:count]`. Return the new count, and what they deliver."""
    delivered = 0.0
    while job < len(problem.jobs):
        order[count] = job
        count += 1
        if not problem.jobs[job].is_pickup:
            delivered += problem.jobs[job].size
        job = state.nodes[job].next
    return count, delivered


@inlined_kernel
def _exchange_tails(problem: TourProblem, state: State, job: int, other: int, order: np.ndarray) -> bool:
    """Let `other` and all behind it follow `job`, and what followed that take their place."""
    jobs = len(problem.jobs)
    own = state.nodes[job].tour
    foreign = state.nodes[other].tour
    given, given_load = _list_tail(problem, state, state.nodes[job].next, order, 0)
    count, taken_load = _list_tail(problem, state, other, order, given)
    moved = taken_load - given_load
    room = problem.fleets[state.tours[own].fleet].capacity * (1 + SLACK)
    if max(state.tours[own].delivered + moved, state.tours[foreign].delivered - moved) > room:
        return False
    for position in range(count):
        remove(problem, state, order[position])
    return (
        _append(problem, state, jobs + own, order, given, count)
        and _append(problem, state, jobs + foreign, order, 0, given)
        and reprice(problem, state, own)
        and reprice(problem, state, foreign)
    )
