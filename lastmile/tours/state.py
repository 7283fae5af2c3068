"""Tours as linked lists, with their sums kept up to date and every change logged so that it can be undone.

With n jobs, nodes 0 to n - 1 are the jobs, and node n + t is the base of tour t, which closes its ring.
A move is a series of `open_tour`, `insert` and `remove`. Each changed tour is then priced by
`timing.reprice`, and `end_move` keeps or undoes it all.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import FREE, SLACK, TourProblem, loading_seconds

NONE = cast(int, np.int64(-1))
"""Stands for no node, tour or fleet. Numba would compile each function once more for a plain constant."""

_NODE = np.dtype(
    [
        ("next", "i8"),
        ("prev", "i8"),
        ("tour", "i8"),
        ("place", "i8"),
        ("hop_m", "f8"),  # to the next node
        ("hop_s", "f8"),
        ("stop_s", "f8"),  # what a stop here takes, apart from its jobs' service
        ("listed_in", "i8"),  # the last insertion that listed the position behind it
    ]
)
_TOUR = np.dtype(
    [
        ("number", "i8"),  # its row in `State.tours`
        ("slot", "i8"),  # its position in `State.slots`
        ("changed_in", "i8"),  # the last move that changed it
        ("fleet", "i8"),
        ("jobs", "i8"),
        ("stops", "i8"),
        ("delivered", "f8"),
        ("collected", "f8"),
        ("metres", "f8"),
        ("loading_s", "f8"),
        ("work_s", "f8"),  # loading, driving and service
        # These four are bounds: they still count removed jobs, until the tour is labelled again.
        ("all_open", "f8"),  # from then on, every job is released and open
        ("first_due", "f8"),
        ("goods", "i8"),
        ("apart", "i8"),
        # These three are set by `timing.reprice`.
        ("cost", "f8"),
        ("paid_s", "f8"),
        ("idle_s", "f8"),  # paid time that is neither work nor a break, and that a further job may use up
        # These two are set by `timing.label`.
        ("is_labelled", "i8"),
        ("release", "f8"),
        # These four are notes of `recreate` on the job that it is inserting.
        ("quoted_in", "i8"),
        ("quoted_supply", "f8"),
        ("quoted_job_s", "f8"),
        ("quoted_stop_s", "f8"),
    ]
)
# See `timing.label`.
_LABEL = np.dtype(
    [
        *((name, "f8") for name in ("head_busy_s", "head_ready", "head_latest", "head_peak")),
        *((name, "f8") for name in ("tail_busy_s", "tail_ready", "tail_latest", "tail_peak")),
        ("between_s", "f8"),  # driving and breaks from the head to the tail
        ("earlier", "i8"),  # the last job of the stop before, or the base
    ]
)
# Where a job could be inserted, what it would add to that tour, and a lower bound on the cost.
_POSITION = np.dtype([("after", "i8"), ("stops", "i8"), ("metres", "f8"), ("work_s", "f8"), ("bound", "f8")])
_USE = np.dtype([("jobs", "i8"), ("load", "f8")])
# One insertion or removal, with what it overwrote in the job's node and in the node before that.
_CHANGE = np.dtype(
    [
        ("job", "i8"),
        ("after", "i8"),  # the node that a removed job followed; NONE for an insertion
        *((name, "f8") for name in ("hop_m", "hop_s", "stop_s", "hop_before_m", "hop_before_s")),
    ]
)
_TOTALS = np.dtype(
    [
        ("cost", "f8"),
        ("kept_cost", "f8"),  # before this move
        ("open", "i8"),  # the number of tours in use
        ("move", "i8"),  # moves and insertions are numbered
        ("insertion", "i8"),
        ("logged", "i8"),  # the number of entries in `log`
        ("saved", "i8"),  # and in `saved`
    ]
)


class State(NamedTuple):
    """The tours that a search holds.

    Attributes:
        nodes, labels: a record for each node.
        tours: a record for each tour. Those in use are `slots[: totals.open]`.
        use: the jobs and the load on each facility.
        log, saved: this move's changes, and the records that its tours had before.
        positions: scratch space for an insertion.
        totals: a single record.
    """

    nodes: np.ndarray
    labels: np.ndarray
    tours: np.ndarray
    slots: np.ndarray
    use: np.ndarray
    log: np.ndarray
    saved: np.ndarray
    positions: np.ndarray
    totals: np.ndarray


def empty_state(problem: TourProblem) -> State:
    """Return a state with no job on a tour. Within one move, each job may leave a tour and start another."""
    jobs = len(problem.jobs)
    tours = 2 * jobs + 2
    nodes = np.zeros(jobs + tours, _NODE)
    nodes["tour"] = NONE
    nodes["place"][:jobs] = problem.jobs["place"]
    return State(
        nodes=nodes,
        labels=np.empty(jobs + tours, _LABEL),
        tours=np.zeros(tours, _TOUR),
        slots=np.arange(tours, dtype=np.int64),
        use=np.zeros(len(problem.facilities), _USE),
        log=np.empty(2 * jobs, _CHANGE),
        saved=np.empty(tours, _TOUR),
        positions=np.empty(2 * jobs + 1, _POSITION),
        totals=np.zeros(1, _TOTALS),
    )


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
    """Return what a job that is on no tour would add with a fleet, apart from the tour itself."""
    cost = np.float64(problem.terms[job, fleet].cost)
    for column in range(problem.uses.shape[2]):
        row = problem.uses[problem.jobs[job].sender, fleet, column]
        if row != FREE:
            use = state.use[row]
            cost += _facility_cost(problem, row, use.jobs + 1, use.load + problem.jobs[job].size)
            cost -= _facility_cost(problem, row, use.jobs, use.load)
    return float(cost)


@inlined_kernel
def added_stops(state: State, jobs: int, left: int, right: int, place: int) -> int:
    """Return how many stops a visit to `place` adds between two nodes: 2 where it cuts a stop in two."""
    left_place = state.nodes[left].place if left < jobs else -1
    right_place = state.nodes[right].place if right < jobs else -2
    return int(left_place != place) + int(right_place != place) - int(left_place != right_place)


@inlined_kernel
def _save(state: State, number: int) -> None:
    """Remember a tour's record, unless this move has changed it already."""
    totals = state.totals[0]
    if state.tours[number].changed_in != totals.move:
        state.tours[number].is_labelled = False
        state.saved[totals.saved] = state.tours[number]
        state.tours[number].changed_in = totals.move
        totals.saved += 1


@inner_kernel
def open_tour(problem: TourProblem, state: State, fleet: int) -> int:
    """Return the base node of a new, empty tour."""
    totals = state.totals[0]
    number = state.slots[totals.open]
    tour = state.tours[number]
    tour.number = number
    tour.slot = totals.open
    totals.open += 1
    tour.fleet = fleet
    tour.delivered = tour.collected = tour.metres = tour.cost = 0.0
    tour.loading_s = tour.work_s = problem.fleets[fleet].loading_s
    tour.all_open = -np.inf
    tour.first_due = np.inf
    tour.goods = tour.apart = 0
    tour.changed_in = NONE
    _save(state, number)
    base = len(problem.jobs) + number
    node = state.nodes[base]
    node.next = node.prev = base
    node.tour = number
    node.place = problem.fleets[fleet].place
    node.hop_m = node.hop_s = 0.0
    return base


@inlined_kernel
def _attach(problem: TourProblem, state: State, job: int, after: int) -> None:
    left = state.nodes[after]
    node = state.nodes[job]
    node.prev = after
    node.next = left.next
    node.tour = left.tour
    state.nodes[left.next].prev = job
    left.next = job
    _load_facilities(problem, state, job, 1)


@inlined_kernel
def _detach(problem: TourProblem, state: State, job: int) -> None:
    """Take a job out of its ring. Its node still names its former neighbours."""
    node = state.nodes[job]
    state.nodes[node.prev].next = node.next
    state.nodes[node.next].prev = node.prev
    _load_facilities(problem, state, job, -1)
    node.tour = NONE


@inlined_kernel
def _load_facilities(problem: TourProblem, state: State, job: int, sign: int) -> None:
    """Add a job to the facilities that it uses on its tour, or with `sign` -1 take it off them."""
    fleet = state.tours[state.nodes[job].tour].fleet
    for column in range(problem.uses.shape[2]):
        use = state.use[problem.uses[problem.jobs[job].sender, fleet, column]]
        use.jobs += sign
        use.load += sign * problem.jobs[job].size


@inlined_kernel
def _log(state: State, job: int, before: int, is_removal: bool) -> None:
    _save(state, state.nodes[before].tour)
    change = state.log[state.totals[0].logged]
    state.totals[0].logged += 1
    change.job = job
    change.after = before if is_removal else NONE
    change.hop_m = state.nodes[job].hop_m
    change.hop_s = state.nodes[job].hop_s
    change.stop_s = state.nodes[job].stop_s
    change.hop_before_m = state.nodes[before].hop_m
    change.hop_before_s = state.nodes[before].hop_s


@inlined_kernel
def _account(problem: TourProblem, state: State, job: int, before: int, sign: int) -> None:
    """Add a job to the sums of the tour in which it is to follow `before`, or with `sign` -1 take it away.

    The job must be on no tour. Its driving is left to the caller.
    """
    node = state.nodes[job]
    left = state.nodes[before]
    tour = state.tours[left.tour]
    stops = added_stops(state, len(problem.jobs), before, left.next, node.place)
    loading_s = loading_seconds(problem.fleets[tour.fleet], problem.jobs[job])
    work_s = loading_s + problem.terms[job, tour.fleet].service_s
    if stops > 0:
        work_s += node.stop_s
    if stops > 1:
        work_s += left.stop_s
    tour.jobs += sign
    tour.stops += sign * stops
    tour.loading_s += sign * loading_s
    tour.work_s += sign * work_s
    if problem.jobs[job].is_pickup:
        tour.collected += sign * problem.jobs[job].size
    else:
        tour.delivered += sign * problem.jobs[job].size
    tour.is_labelled = False
    state.totals[0].cost += sign * supply_cost(problem, state, job, tour.fleet)


@inner_kernel
def insert(problem: TourProblem, state: State, job: int, after: int) -> None:
    """Put a job behind a node, with no check of limits."""
    _log(state, job, after, False)
    left = state.nodes[after]
    node = state.nodes[job]
    tour = state.tours[left.tour]
    fleet = problem.fleets[tour.fleet]
    terms = problem.terms[job, tour.fleet]
    inward = problem.hops[fleet.profile, left.place, node.place]
    onward = problem.hops[fleet.profile, node.place, state.nodes[left.next].place]
    tour.metres -= left.hop_m
    tour.work_s -= left.hop_s
    left.hop_m = inward.metres
    left.hop_s = inward.seconds
    node.hop_m = onward.metres
    node.hop_s = onward.seconds
    node.stop_s = fleet.stop_s + terms.parking_s
    tour.metres += left.hop_m + node.hop_m
    tour.work_s += left.hop_s + node.hop_s
    tour.all_open = max(tour.all_open, terms.release, terms.opens)
    tour.first_due = min(tour.first_due, terms.due)
    tour.goods |= problem.jobs[job].goods
    tour.apart |= problem.jobs[job].apart
    _account(problem, state, job, after, 1)
    _attach(problem, state, job, after)


@inner_kernel
def remove(problem: TourProblem, state: State, job: int) -> None:
    """Take a job off its tour."""
    node = state.nodes[job]
    _log(state, job, node.prev, True)
    left = state.nodes[node.prev]
    tour = state.tours[node.tour]
    shortcut = problem.hops[problem.fleets[tour.fleet].profile, left.place, state.nodes[node.next].place]
    tour.metres -= left.hop_m + node.hop_m
    tour.work_s -= left.hop_s + node.hop_s
    left.hop_m = shortcut.metres
    left.hop_s = shortcut.seconds
    tour.metres += left.hop_m
    tour.work_s += left.hop_s
    _detach(problem, state, job)
    _account(problem, state, job, node.prev, -1)


@inner_kernel
def end_move(problem: TourProblem, state: State, keep: bool) -> None:
    """Keep or undo all changes since the last call, and free the tours that are left empty."""
    totals = state.totals[0]
    if keep:
        totals.kept_cost = totals.cost
    else:
        totals.cost = totals.kept_cost
        for entry in range(totals.logged - 1, -1, -1):
            change = state.log[entry]
            if change.after == NONE:
                _detach(problem, state, change.job)
            else:
                _attach(problem, state, change.job, change.after)
            node = state.nodes[change.job]
            node.hop_m = change.hop_m
            node.hop_s = change.hop_s
            node.stop_s = change.stop_s
            state.nodes[node.prev].hop_m = change.hop_before_m
            state.nodes[node.prev].hop_s = change.hop_before_s
        for entry in range(totals.saved):
            state.tours[state.saved[entry].number] = state.saved[entry]
    for entry in range(totals.saved):
        number = state.saved[entry].number
        if state.tours[number].jobs == 0:
            totals.open -= 1
            slot = state.tours[number].slot
            last = state.slots[totals.open]
            state.slots[slot] = last
            state.tours[last].slot = slot
            state.slots[totals.open] = number
    totals.logged = totals.saved = 0
    totals.move += 1
