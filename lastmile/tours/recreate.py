"""Cheapest insertion: the second half of a ruin-and-recreate iteration.

Positions are first listed with a lower bound on their cost, which needs only the hops. The most promising is
then checked against all limits, and the others only if their bounds are below the best cost so far.
"""

from typing import Any

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import SLACK, TOLERANCE, TourProblem, loading_seconds
from lastmile.tours.state import NONE, State, added_stops, insert, open_tour, supply_cost
from lastmile.tours.timing import duration_with_job, label, misses_window, reprice

_BLINK_RATE = 0.01
"""The chance of overlooking a position, which varies the outcome of a greedy insertion."""

_TRIED_NEIGHBOURS = 16
_FEWEST_POSITIONS = 4
"""A job is tried next to so many neighbours, and to farther ones until it has so many positions."""

_SAME_COST = 1e-9
"""A cost and its bound that are so close differ by rounding alone."""


@inlined_kernel
def _quote(problem: TourProblem, state: State, job: int, tour: Any) -> None:
    """Note on a tour what a job would add wherever it stands. The supply is inf if it may not join at all."""
    fleet = problem.fleets[tour.fleet]
    terms = problem.terms[job, tour.fleet]
    visit = problem.jobs[job]
    tour.quoted_in = state.totals[0].insertion
    tour.quoted_supply = np.inf
    load = tour.collected if visit.is_pickup else tour.delivered
    if load + visit.size > fleet.capacity * (1 + SLACK) or tour.jobs == 0 or terms.cost == np.inf:
        return
    if visit.goods & tour.apart or visit.apart & tour.goods:
        if not tour.is_labelled:
            label(problem, state, tour.number)
        if visit.goods & tour.apart or visit.apart & tour.goods:
            return
    tour.quoted_supply = supply_cost(problem, state, job, tour.fleet)
    tour.quoted_job_s = terms.service_s + loading_seconds(fleet, visit)
    tour.quoted_stop_s = fleet.stop_s + terms.parking_s


@inlined_kernel
def _lower_bound(fleet: Any, tour: Any, metres: float, work_s: float) -> float:
    """Return the least that a quoted job costs if it adds so much: its work may use up paid idle time."""
    paid_s = max(work_s - tour.idle_s, min(work_s, 0.0))
    return tour.quoted_supply + metres * fleet.cost_per_m + paid_s * fleet.cost_per_s


@inlined_kernel
def _list_position(
    problem: TourProblem, state: State, place: int, tour: Any, after: int, cutoff: float, count: int
) -> int:
    """List the position behind a node, unless its bound reaches the `cutoff`. Return the new count."""
    left = state.nodes[after]
    fleet = problem.fleets[tour.fleet]
    stops = added_stops(state, len(problem.jobs), after, left.next, place)
    onward = problem.hops[fleet.profile, place, state.nodes[left.next].place]
    metres = onward.metres - left.hop_m
    work_s = onward.seconds - left.hop_s + tour.quoted_job_s + stops * tour.quoted_stop_s
    # The other hop lies in another row of the matrix, and so is likely to miss the cache.
    if cutoff < np.inf and (
        _lower_bound(fleet, tour, metres, work_s) >= cutoff
        or (tour.work_s + work_s > fleet.longest_s + TOLERANCE and tour.stops + stops > 1)
    ):
        return count
    inward = problem.hops[fleet.profile, left.place, place]
    position = state.positions[count]
    position.after = after
    position.stops = stops
    position.metres = metres + inward.metres
    position.work_s = work_s + inward.seconds
    position.bound = _lower_bound(fleet, tour, position.metres, position.work_s)
    # Cutting a stop in two is never tried.
    return count + int((stops < 2) & (position.bound < cutoff))


@inlined_kernel
def _list_near_positions(problem: TourProblem, state: State, job: int, neighbours: np.ndarray) -> int:
    """List the positions before and behind a job's nearest neighbours, and return their number."""
    insertion = state.totals[0].insertion
    place = state.nodes[job].place
    count = 0
    for rank in range(neighbours.shape[1]):
        other = neighbours[job, rank]
        if other == NONE or (rank >= _TRIED_NEIGHBOURS and count >= _FEWEST_POSITIONS):
            break
        if state.nodes[other].tour == NONE:
            continue
        tour = state.tours[state.nodes[other].tour]
        if tour.quoted_in != insertion:
            _quote(problem, state, job, tour)
        if tour.quoted_supply == np.inf:
            continue
        for after in (other, state.nodes[other].prev):
            if state.nodes[after].listed_in != insertion:
                state.nodes[after].listed_in = insertion
                count = _list_position(problem, state, place, tour, after, np.inf, count)
    return count


@inlined_kernel
def _exact_cost(problem: TourProblem, state: State, job: int, position: Any) -> float:
    """Return what a job would add at a listed position; inf if it breaks a limit, or for a blink."""
    duration_s = duration_with_job(problem, state, job, position)
    if duration_s == np.inf or np.random.random() < _BLINK_RATE:
        return np.inf
    tour = state.tours[state.nodes[position.after].tour]
    fleet = problem.fleets[tour.fleet]
    paid_s = max(duration_s, fleet.min_paid_s) - tour.paid_s
    return tour.quoted_supply + position.metres * fleet.cost_per_m + paid_s * fleet.cost_per_s


@inlined_kernel
def _cheapest_near(problem: TourProblem, state: State, job: int, neighbours: np.ndarray) -> tuple[int, float]:
    """Return the node behind which a job costs least among the near positions, or NONE, and that cost."""
    count = _list_near_positions(problem, state, job, neighbours)
    most_promising = 0
    lowest = least = np.inf
    for entry in range(count):
        bound = state.positions[entry].bound
        most_promising = entry if bound < lowest else most_promising
        lowest = min(lowest, bound)
    after = NONE
    for turn in range(-1, count):
        if least <= lowest + _SAME_COST:
            break
        position = state.positions[most_promising if turn < 0 else turn]
        if turn != most_promising and position.bound < least:
            cost = _exact_cost(problem, state, job, position)
            if cost < least:
                least = cost
                after = position.after
    return after, least


@inlined_kernel
def _cheapest_elsewhere(problem: TourProblem, state: State, job: int, least: float) -> int:
    """Return the node behind which a job costs least among all other positions, if below `least`, or NONE."""
    insertion = state.totals[0].insertion
    place = state.nodes[job].place
    cheapest = NONE
    for slot in range(state.totals[0].open):
        tour = state.tours[state.slots[slot]]
        if tour.quoted_in != insertion:
            _quote(problem, state, job, tour)
        if tour.quoted_supply >= least:
            continue
        terms = problem.terms[job, tour.fleet]
        has_window = terms.opens > terms.release
        if has_window and not tour.is_labelled:
            label(problem, state, tour.number)
        after = len(problem.jobs) + tour.number
        for _ in range(tour.jobs + 1):
            is_open = not (has_window and misses_window(state, after, terms))
            is_new = state.nodes[after].listed_in != insertion
            if is_open and is_new and _list_position(problem, state, place, tour, after, least, 0):
                cost = _exact_cost(problem, state, job, state.positions[0])
                if cost < least:
                    least = cost
                    cheapest = after
            after = state.nodes[after].next
    return cheapest


@inlined_kernel
def _cheapest_own_tour(
    problem: TourProblem, state: State, job: int, alone: np.ndarray, least: float
) -> tuple[int, float]:
    """Return the fleet of the cheapest new tour below the cost `least`, or NONE, and the least cost."""
    cheapest = NONE
    for fleet in range(len(problem.fleets)):
        if alone[job, fleet] < least:
            cost = (
                alone[job, fleet] - problem.terms[job, fleet].cost + supply_cost(problem, state, job, fleet)
            )
            if cost < least:
                least = cost
                cheapest = fleet
    return cheapest, least


@inner_kernel
def place_job(
    problem: TourProblem,
    state: State,
    job: int,
    neighbours: np.ndarray,
    alone: np.ndarray,
    thorough_rate: float,
) -> bool:
    """Insert a job where it costs least, or give it a tour of its own. Return what `reprice` does.

    Only the positions next to its `neighbours` are tried, as a rule. All are tried at the
    `thorough_rate`, and if none of those beats a tour of its own. For `alone`, see `Guides`.
    """
    state.totals[0].insertion += 1
    after, least = _cheapest_near(problem, state, job, neighbours)
    own_fleet, least = _cheapest_own_tour(problem, state, job, alone, least)
    is_last_resort = own_fleet != NONE and problem.fleets[own_fleet].capacity > 0
    if is_last_resort or np.random.random() < thorough_rate:
        farther = _cheapest_elsewhere(problem, state, job, least)
        if farther != NONE:
            after = farther
            own_fleet = NONE
    if own_fleet != NONE:
        after = open_tour(problem, state, own_fleet)
    insert(problem, state, job, after)
    return reprice(problem, state, state.nodes[job].tour)
