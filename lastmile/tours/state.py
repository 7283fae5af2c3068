"""Tours as linked lists, with their costs kept up to date and every change logged so that it can be undone.

Nodes 0 to n - 1 are the jobs, and node n + t is the base of tour t, which closes its ring.
"""

import math
from typing import NamedTuple

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import FREE, TourProblem

SLACK = 1e-9  # sizes such as a third do not add up exactly
NONE = -1

_NODE = np.dtype([*((name, "i8") for name in ("next", "prev", "tour", "place")), ("hop_m", "f8")])
# `start` and `first_due` may be stale after a removal, until `retime`.
_TOUR = np.dtype(
    [
        *((name, "i8") for name in ("fleet", "jobs", "stops")),
        *((name, "f8") for name in ("load", "metres", "start", "first_due")),
        ("mark", "i8"),
    ]
)
_USE = np.dtype([("jobs", "i8"), ("load", "f8")])
_TOTALS = np.dtype([("cost", "f8"), ("open", "i8"), ("logged", "i8"), ("mark", "i8")])
# What a change overwrote: the hops of the job and of the node before it, and the figures of its tour.
_CHANGE = np.dtype(
    [
        *((name, "i8") for name in ("job", "after", "stops")),
        *((name, "f8") for name in ("hop_m", "hop_before_m", "load", "metres", "start", "first_due")),
    ]
)


class State(NamedTuple):
    """`slots[:totals.open]` are the tours in use. A `log` entry has the node that a removed job followed."""

    nodes: np.ndarray
    tours: np.ndarray
    slots: np.ndarray
    use: np.ndarray
    log: np.ndarray
    totals: np.ndarray


def empty_state(problem: TourProblem) -> State:
    """No job is on a tour yet. Within one move, each job may leave a tour and found another."""
    jobs = len(problem.jobs)
    tours = 2 * jobs + 2
    nodes, rings = np.zeros(jobs + tours, _NODE), np.zeros(tours, _TOUR)
    nodes["tour"], nodes["place"][:jobs] = NONE, problem.jobs["place"]
    slots = np.arange(tours, dtype=np.int64)
    use = np.zeros(len(problem.facilities), _USE)
    return State(nodes, rings, slots, use, np.zeros(2 * jobs, _CHANGE), np.zeros(1, _TOTALS))


@inlined_kernel
def _facility_cost(problem: TourProblem, row: int, jobs: int, load: float) -> float:
    facility = problem.facilities[row]
    load += facility.other_load
    cost = facility.opening if jobs > 0 and facility.other_load == 0 else 0.0
    if facility.cost_per_batch > 0:
        cost += facility.cost_per_batch * math.ceil(load / facility.batch - SLACK)
    if load > facility.room * (1 + SLACK):
        cost += problem.overload_price * (load - facility.room)
    return cost


@inlined_kernel
def supply_cost(problem: TourProblem, state: State, job: int, fleet: int) -> float:
    """What a job that is on no tour would add with a fleet, apart from the tour itself."""
    cost, size = float(problem.terms[job, fleet].cost), problem.jobs[job].size
    for column in range(problem.uses.shape[2]):
        row = problem.uses[problem.jobs[job].sender, fleet, column]
        if row != FREE:
            use = state.use[row]
            cost += _facility_cost(problem, row, use.jobs + 1, use.load + size)
            cost -= _facility_cost(problem, row, use.jobs, use.load)
    return cost


@inlined_kernel
def added_stops(state: State, jobs: int, before: int, place: int, after: int) -> int:
    """How many stops a call at `place` adds between two nodes: 2 where it would cut a stop in two."""
    left = state.nodes[before].place if before < jobs else -1
    right = state.nodes[after].place if after < jobs else -2
    return int(left != place) + int(right != place) - int(left != right)


@inner_kernel
def open_tour(problem: TourProblem, state: State, fleet: int) -> int:
    """The base node of a new, empty tour."""
    number = state.slots[state.totals[0].open]
    state.totals[0].open += 1
    tour, base = state.tours[number], len(problem.jobs) + number
    tour.fleet, tour.jobs, tour.stops, tour.load, tour.metres = fleet, 0, 0, 0.0, 0.0
    tour.start, tour.first_due = -np.inf, np.inf
    node = state.nodes[base]
    node.next, node.prev, node.tour, node.place, node.hop_m = (
        base,
        base,
        number,
        problem.fleets[fleet].place,
        0.0,
    )
    return base


@inlined_kernel
def _attach(problem: TourProblem, state: State, job: int, after: int) -> None:
    left, node = state.nodes[after], state.nodes[job]
    node.prev, node.next, node.tour = after, left.next, left.tour
    state.nodes[left.next].prev = job
    left.next = job
    _count(problem, state, job, 1)


@inlined_kernel
def _detach(problem: TourProblem, state: State, job: int) -> None:
    node = state.nodes[job]
    state.nodes[node.prev].next, state.nodes[node.next].prev = node.next, node.prev
    _count(problem, state, job, -1)
    node.tour = NONE


@inlined_kernel
def _count(problem: TourProblem, state: State, job: int, sign: int) -> None:
    """Add a job to the loads of its tour and its facilities, or with `sign` -1 take it away."""
    tour, size = state.tours[state.nodes[job].tour], problem.jobs[job].size
    tour.jobs += sign
    tour.load += sign * size
    for column in range(problem.uses.shape[2]):
        use = state.use[problem.uses[problem.jobs[job].sender, tour.fleet, column]]
        use.jobs += sign
        use.load += sign * size


@inlined_kernel
def _note(state: State, job: int, before: int, is_removal: bool) -> None:
    change, tour = state.log[state.totals[0].logged], state.tours[state.nodes[before].tour]
    change.job, change.after = job, before if is_removal else NONE
    change.hop_m, change.hop_before_m = state.nodes[job].hop_m, state.nodes[before].hop_m
    change.stops, change.load, change.metres = tour.stops, tour.load, tour.metres
    change.start, change.first_due = tour.start, tour.first_due
    state.totals[0].logged += 1


@inlined_kernel
def _charge(
    problem: TourProblem, state: State, job: int, number: int, sign: int, metres: float, stops: int
) -> None:
    """Add the share of a job that is on no tour to a tour and the total, or with `sign` -1 take it away."""
    tour = state.tours[number]
    fleet = problem.fleets[tour.fleet]
    cost = metres * fleet.cost_per_m + stops * fleet.cost_per_stop
    cost += supply_cost(problem, state, job, tour.fleet) + (fleet.cost_per_tour if tour.jobs == 0 else 0.0)
    tour.stops += sign * stops
    tour.metres += sign * metres
    state.totals[0].cost += sign * cost


@inner_kernel
def insert(problem: TourProblem, state: State, job: int, after: int) -> None:
    """Put a job behind a node, with no check of limits."""
    _note(state, job, after, False)
    left, node = state.nodes[after], state.nodes[job]
    tour = state.tours[left.tour]
    profile, terms = problem.fleets[tour.fleet].profile, problem.terms[job, tour.fleet]
    stops, skipped_m = added_stops(state, len(problem.jobs), after, node.place, left.next), left.hop_m
    left.hop_m = problem.metres[profile, left.place, node.place]
    node.hop_m = problem.metres[profile, node.place, state.nodes[left.next].place]
    tour.start, tour.first_due = max(tour.start, terms.release), min(tour.first_due, terms.due)
    _charge(problem, state, job, left.tour, 1, left.hop_m + node.hop_m - skipped_m, stops)
    _attach(problem, state, job, after)


@inner_kernel
def remove(problem: TourProblem, state: State, job: int) -> None:
    node = state.nodes[job]
    _note(state, job, node.prev, True)
    left, right, tour = state.nodes[node.prev], state.nodes[node.next], state.tours[node.tour]
    profile, through_m = problem.fleets[tour.fleet].profile, left.hop_m + node.hop_m
    left.hop_m = problem.metres[profile, left.place, right.place] if tour.jobs > 1 else 0.0
    stops = added_stops(state, len(problem.jobs), node.prev, node.place, node.next)
    _detach(problem, state, job)
    _charge(problem, state, job, left.tour, -1, through_m - left.hop_m, stops)


@inner_kernel
def retime(problem: TourProblem, state: State, number: int) -> None:
    """Find a tour's start and first due time anew, after jobs have left it."""
    tour, job = state.tours[number], state.nodes[len(problem.jobs) + number].next
    start, first_due = -np.inf, np.inf
    while job < len(problem.jobs):
        terms = problem.terms[job, tour.fleet]
        start, first_due, job = max(start, terms.release), min(first_due, terms.due), state.nodes[job].next
    tour.start, tour.first_due = start, first_due


@inner_kernel
def end_move(problem: TourProblem, state: State, keep: bool) -> None:
    """Keep or undo all that is logged, and free the tours that are left empty.

    After an undo the caller must put back the total cost.
    """
    totals = state.totals[0]
    for entry in range(0 if keep else totals.logged, 0, -1):
        change = state.log[entry - 1]
        node = state.nodes[change.job]
        if change.after == NONE:
            _detach(problem, state, change.job)
        else:
            _attach(problem, state, change.job, change.after)
        left = state.nodes[node.prev]
        tour = state.tours[left.tour]
        node.hop_m, left.hop_m = change.hop_m, change.hop_before_m
        tour.stops, tour.load, tour.metres = change.stops, change.load, change.metres
        tour.start, tour.first_due = change.start, change.first_due
    totals.logged = 0
    for slot in range(totals.open - 1, -1, -1):
        number = state.slots[slot]
        if state.tours[number].jobs == 0:
            totals.open -= 1
            state.slots[slot], state.slots[totals.open] = state.slots[totals.open], number
