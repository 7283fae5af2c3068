"""Cheapest insertion: the second half of a ruin-and-recreate iteration."""

from typing import Any

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import SLACK, TourProblem, loading_seconds
from lastmile.tours.state import NONE, State, added_stops, insert, open_tour, supply_cost
from lastmile.tours.timing import duration_with_stop, is_too_long, label, reprice, walk, with_breaks

_BLINK_RATE = 0.01
"""The chance of overlooking a position, which varies the outcome of a greedy insertion."""


@inlined_kernel
def _may_join(problem: TourProblem, state: State, job: int, number: int) -> bool:
    """Return whether a tour's fleet, load and goods allow a job anywhere on it."""
    tour = state.tours[number]
    visit = problem.jobs[job]
    load = tour.collected if visit.is_pickup else tour.delivered
    if load + visit.size > problem.fleets[tour.fleet].capacity * (1 + SLACK):
        return False
    if tour.jobs == 0 or problem.terms[job, tour.fleet].cost == np.inf:
        return False
    if (visit.goods & tour.apart or visit.apart & tour.goods) and not tour.is_labelled:
        label(problem, state, number)
    return not (visit.goods & tour.apart or visit.apart & tour.goods)


@inlined_kernel
def least_added_cost(fleet: Any, idle_s: float, metres: float, work_s: float) -> float:
    """Return a lower bound on the cost of further metres and work: the work may use up paid idle time."""
    paid_s = max(work_s - idle_s, min(work_s, 0.0))
    return metres * fleet.cost_per_m + paid_s * fleet.cost_per_s


@inlined_kernel
def _insertion_cost(problem: TourProblem, state: State, job: int, after: int, cutoff: float) -> float:
    """Return what a job would add to a tour behind a node; inf if it breaks a limit.

    It may also be inf wherever the cost would reach the `cutoff`.
    """
    left = state.nodes[after]
    place = state.nodes[job].place
    tour = state.tours[left.tour]
    fleet = problem.fleets[tour.fleet]
    terms = problem.terms[job, tour.fleet]
    visit = problem.jobs[job]
    stops = added_stops(state, len(problem.jobs), after, left.next, place)
    onward = problem.hops[fleet.profile, place, state.nodes[left.next].place]
    metres = onward.metres - left.hop_m
    work_s = onward.seconds - left.hop_s + terms.service_s + loading_seconds(fleet, visit)
    work_s += stops * (fleet.stop_s + terms.parking_s)
    # The other hop lies in another row of the matrix, and fetching it is the slowest part of an iteration.
    if stops > 1 or least_added_cost(fleet, tour.idle_s, metres, work_s) >= cutoff:
        return np.inf
    inward = problem.hops[fleet.profile, left.place, place]
    metres += inward.metres
    work_s += inward.seconds
    if least_added_cost(fleet, tour.idle_s, metres, work_s) >= cutoff:
        return np.inf
    work_s += tour.work_s
    duration_s = with_breaks(fleet, work_s)
    is_excess = is_too_long(fleet, tour.metres + metres, duration_s)
    if is_excess and tour.stops + stops > 1:
        return np.inf
    if (
        is_excess
        or max(tour.all_open, terms.release, terms.opens) + duration_s > min(tour.first_due, terms.due)
        or tour.delivered + tour.collected + visit.size > fleet.capacity * (1 + SLACK)
    ):
        has_breaks = duration_s > work_s
        if stops == 1:
            if not tour.is_labelled:
                label(problem, state, left.tour)
            duration_s = duration_with_stop(problem, state, job, after, inward.seconds, onward.seconds)
            if duration_s == np.inf or is_too_long(fleet, 0.0, duration_s):
                return np.inf
        if stops == 0 or has_breaks:
            duration_s = walk(problem, state, left.tour, job, after)
            if duration_s == np.inf:
                return np.inf
    if np.random.random() < _BLINK_RATE:
        return np.inf
    return metres * fleet.cost_per_m + (max(duration_s, fleet.min_paid_s) - tour.paid_s) * fleet.cost_per_s


@inner_kernel
def place_job(
    problem: TourProblem, state: State, job: int, beside: np.ndarray, alone: np.ndarray, is_thorough: bool
) -> bool:
    """Insert a job where it costs least, or give it a tour of its own. Return what `reprice` does.

    Only the positions next to the jobs `beside[job]` are tried, unless `is_thorough` is set or none of them
    beats a tour of its own. `alone` has the cost of such a tour for each job and fleet.
    """
    least = np.inf
    after = priced_fleet = own_fleet = NONE
    supply = 0.0
    for rank in range(beside.shape[1]):
        other = beside[job, rank]
        if other == NONE:
            break
        number = state.nodes[other].tour
        if number == NONE or not _may_join(problem, state, job, number):
            continue
        if state.tours[number].fleet != priced_fleet:
            priced_fleet = state.tours[number].fleet
            supply = supply_cost(problem, state, job, priced_fleet)
        for node in (other, state.nodes[other].prev):
            cost = supply + _insertion_cost(problem, state, job, node, least - supply)
            if cost < least:
                least = cost
                after = node
    for fleet in range(len(problem.fleets)):
        if alone[job, fleet] + problem.terms[job, fleet].cost < least:
            cost = alone[job, fleet] + supply_cost(problem, state, job, fleet)
            if cost < least:
                least = cost
                own_fleet = fleet
    if is_thorough or (own_fleet != NONE and problem.fleets[own_fleet].capacity > 0):
        for slot in range(state.totals[0].open):
            number = state.slots[slot]
            if not _may_join(problem, state, job, number):
                continue
            supply = supply_cost(problem, state, job, state.tours[number].fleet)
            if supply >= least:
                continue
            node = len(problem.jobs) + number
            for _ in range(state.tours[number].jobs + 1):
                cost = supply + _insertion_cost(problem, state, job, node, least - supply)
                if cost < least:
                    least = cost
                    after = node
                    own_fleet = NONE
                node = state.nodes[node].next
    if own_fleet != NONE:
        after = open_tour(problem, state, own_fleet)
    insert(problem, state, job, after)
    return reprice(problem, state, state.nodes[job].tour)
