"""Whether a tour of the search keeps its limits, how long it takes, and so what it costs.

There are three ways to tell, from the quickest to the most general. Where no window or load can bind, the
tour's sums say it all. Otherwise its labels test a new stop in constant time. A walk along the tour settles
what they cannot: a job that joins a stop, and breaks, which move when work is added before them.
"""

from typing import Any

import numpy as np

from lastmile.tours.inner import inlined_kernel, inner_kernel
from lastmile.tours.problem import SLACK, TOLERANCE, TourProblem, break_seconds, loading_seconds, tour_cost
from lastmile.tours.segments import Segment, concatenate, empty_segment, least_duration, stop_segment
from lastmile.tours.state import NONE, State


@inlined_kernel
def with_breaks(fleet: Any, work_s: float) -> float:
    """Return the duration of a tour that does so much work and never waits."""
    return work_s if work_s <= fleet.break_after_s else work_s + break_seconds(fleet, work_s)


@inlined_kernel
def is_too_long(fleet: Any, metres: float, duration_s: float) -> bool:
    return duration_s > fleet.longest_s + TOLERANCE or metres > fleet.longest_m + TOLERANCE


@inner_kernel
def reprice(problem: TourProblem, state: State, number: int) -> bool:
    """Bring a changed tour's cost up to date, and return whether it keeps its limits.

    If it does not, the move must be undone. Even a removal can break a limit: a shortcut may be longer than
    the detour, or two stops at one place may become one.
    """
    tour = state.tours[number]
    fleet = problem.fleets[tour.fleet]
    busy_s = duration_s = with_breaks(fleet, tour.work_s)
    if tour.jobs > 1 and (
        tour.all_open + busy_s > tour.first_due
        or tour.delivered + tour.collected > fleet.capacity * (1 + SLACK)
        or tour.goods & tour.apart
        or is_too_long(fleet, tour.metres, busy_s)
    ):
        duration_s = walk(problem, state, number, NONE, NONE)
        if duration_s == np.inf:
            return False
    cost = tour_cost(fleet, tour.metres, duration_s) if tour.jobs > 0 else 0.0
    state.totals[0].cost += cost - tour.cost
    tour.cost = cost
    tour.paid_s = max(duration_s, fleet.min_paid_s)
    tour.idle_s = tour.paid_s - busy_s
    return True


@inner_kernel
def walk(problem: TourProblem, state: State, number: int, job: int, after: int) -> float:
    """Return a tour's least duration, with `job` (or NONE) put behind `after`; inf if it breaks a limit.

    The trip from the base is the concatenation of the stops' segments, with driving and breaks between them.
    """
    jobs = len(problem.jobs)
    tour = state.tours[number]
    fleet = problem.fleets[tour.fleet]
    room = fleet.capacity * (1 + SLACK)
    load = tour.delivered
    loading_s = tour.loading_s
    if job != NONE:
        load += 0.0 if problem.jobs[job].is_pickup else problem.jobs[job].size
        loading_s += loading_seconds(fleet, problem.jobs[job])
    if load > room:
        return np.inf
    trip = empty_segment()
    work_s = loading_s
    release = opens = -np.inf
    due = shortest_job_s = np.inf
    metres = rested_s = stop_s = driving_s = jobs_s = 0.0
    goods = apart = stops = 0
    here = jobs + number
    while True:
        node = state.nodes[here]
        onward = job if here == after else state.nodes[after].next if here == job else node.next
        hop_m = node.hop_m
        hop_s = node.hop_s
        if job in (here, onward):
            hop = problem.hops[fleet.profile, node.place, state.nodes[onward].place]
            hop_m = hop.metres
            hop_s = hop.seconds
        metres += hop_m
        is_new_stop = here >= jobs or onward >= jobs or state.nodes[onward].place != node.place
        if is_new_stop and here < jobs:
            work_s += driving_s + stop_s
            break_s = with_breaks(fleet, work_s) - work_s - rested_s
            rested_s += break_s
            trip = concatenate(trip, driving_s + break_s, stop_segment(stop_s, opens, due))
            stops += 1
            if load > room or release > trip.latest + TOLERANCE:
                return np.inf
        if onward >= jobs:
            break
        terms = problem.terms[onward, tour.fleet]
        visit = problem.jobs[onward]
        if is_new_stop:
            driving_s = hop_s
            stop_s = fleet.stop_s + terms.parking_s
            opens = -np.inf
            due = np.inf
        stop_s += terms.service_s
        opens = max(opens, terms.opens)
        due = min(due, terms.due)
        release = max(release, terms.release)
        load += visit.size if visit.is_pickup else -visit.size
        if visit.goods & apart or visit.apart & goods:
            return np.inf
        goods |= visit.goods
        apart |= visit.apart
        job_s = terms.service_s + loading_seconds(fleet, visit)
        jobs_s += job_s
        shortest_job_s = min(shortest_job_s, job_s)
        here = onward
    work_s += hop_s
    break_s = with_breaks(fleet, work_s) - work_s - rested_s
    trip = concatenate(trip, hop_s + break_s, empty_segment())
    duration_s = least_duration(trip, release, loading_s)
    if not is_too_long(fleet, metres, duration_s):
        return duration_s
    shortest_alone_s = with_breaks(fleet, work_s - jobs_s + shortest_job_s)
    return duration_s if stops == 1 and is_too_long(fleet, metres, shortest_alone_s) else np.inf


@inner_kernel
def label(problem: TourProblem, state: State, number: int) -> None:
    """Make a tour's bounds exact, and give its nodes the labels that test an insertion in constant time.

    The last job of each stop gets the segment from leaving the base to the end of that stop (`head`), the
    one from arriving at the next stop to the return (`tail`), and the peak loads up to and from the hop
    between the two. The base gets the same for the first hop. For the stops i = 1, ..., m:

        head(i) = head(i - 1) + hop(i - 1, i) + stop(i)
        tail(i) = stop(i + 1) + hop(i + 1, i + 2) + tail(i + 1)

    Here + is `concatenate`, head(0) and tail(m) are empty, and a hop includes the breaks that are now on it.
    """
    jobs = len(problem.jobs)
    base = jobs + number
    tour = state.tours[number]
    fleet = problem.fleets[tour.fleet]
    tour.release = tour.all_open = -np.inf
    tour.first_due = np.inf
    tour.goods = tour.apart = 0
    tour.is_labelled = True
    head = empty_segment()
    work_s = tour.loading_s
    rested_s = 0.0
    load = peak = tour.delivered
    here = base
    while True:
        labels = state.labels[here]
        labels.head_busy_s, labels.head_ready, labels.head_latest = head
        labels.head_peak = peak
        labels.tail_peak = load
        hop_s = state.nodes[here].hop_s
        onward = state.nodes[here].next
        place = state.nodes[onward].place
        stop_s = state.nodes[onward].stop_s if onward < jobs else 0.0
        opens = -np.inf
        due = np.inf
        last = base
        while onward < jobs and state.nodes[onward].place == place:
            terms = problem.terms[onward, tour.fleet]
            visit = problem.jobs[onward]
            stop_s += terms.service_s
            opens = max(opens, terms.opens)
            due = min(due, terms.due)
            load += visit.size if visit.is_pickup else -visit.size
            tour.release = max(tour.release, terms.release)
            tour.goods |= visit.goods
            tour.apart |= visit.apart
            last = onward
            onward = state.nodes[onward].next
        work_s += hop_s + stop_s
        break_s = with_breaks(fleet, work_s) - work_s - rested_s
        rested_s += break_s
        stop = stop_segment(stop_s, opens, due)
        # The backward pass finds the next stop here, and extends it to the whole tail.
        labels.tail_busy_s, labels.tail_ready, labels.tail_latest = stop
        labels.between_s = hop_s + break_s
        state.labels[last].earlier = here
        if last == base:
            break
        head = concatenate(head, labels.between_s, stop)
        peak = max(peak, load)
        tour.all_open = max(tour.all_open, tour.release, opens)
        tour.first_due = min(tour.first_due, due)
        here = last
    while here != base:
        later = state.labels[here]
        here = later.earlier
        labels = state.labels[here]
        tail = concatenate(_tail(labels), later.between_s, _tail(later))
        labels.tail_busy_s, labels.tail_ready, labels.tail_latest = tail
        labels.tail_peak = max(labels.tail_peak, later.tail_peak)


@inlined_kernel
def _tail(labels: Any) -> Segment:
    return Segment(labels.tail_busy_s, labels.tail_ready, labels.tail_latest)


@inlined_kernel
def misses_window(state: State, after: int, terms: Any) -> bool:
    """Return whether a labelled tour passes behind a node too late or too soon for a job's window."""
    node = state.nodes[after]
    if node.place == state.nodes[node.next].place:
        return False  # within a stop there are no labels
    labels = state.labels[after]
    return labels.head_ready > terms.due + TOLERANCE or labels.tail_latest < terms.opens - TOLERANCE


@inlined_kernel
def duration_with_job(problem: TourProblem, state: State, job: int, position: Any) -> float:
    """Return a tour's least duration with a job at a listed position; inf if it would break a limit."""
    tour = state.tours[state.nodes[position.after].tour]
    fleet = problem.fleets[tour.fleet]
    terms = problem.terms[job, tour.fleet]
    work_s = tour.work_s + position.work_s
    busy_s = with_breaks(fleet, work_s)
    if is_too_long(fleet, tour.metres + position.metres, busy_s):
        if tour.stops + position.stops > 1:
            return np.inf
    elif max(tour.all_open, terms.release, terms.opens) + busy_s <= min(
        tour.first_due, terms.due
    ) and tour.delivered + tour.collected + problem.jobs[job].size <= fleet.capacity * (1 + SLACK):
        return busy_s
    if position.stops == 1:
        if not tour.is_labelled:
            label(problem, state, tour.number)
        duration_s = _duration_by_labels(problem, state, job, position.after)
        if duration_s > fleet.longest_s + TOLERANCE:
            return np.inf
        if duration_s == np.inf or busy_s == work_s:
            return duration_s
    return walk(problem, state, tour.number, job, position.after)


@inlined_kernel
def _duration_by_labels(problem: TourProblem, state: State, job: int, after: int) -> float:
    """Return a labelled tour's least duration with a new stop behind `after`; inf if it is late or too full.

    Breaks stay on their hops, and the two new hops have none. So only for a tour without breaks is it exact.
    """
    left = state.nodes[after]
    labels = state.labels[after]
    tour = state.tours[left.tour]
    fleet = problem.fleets[tour.fleet]
    terms = problem.terms[job, tour.fleet]
    visit = problem.jobs[job]
    peak = labels.tail_peak if visit.is_pickup else labels.head_peak
    if peak + visit.size > fleet.capacity * (1 + SLACK):
        return np.inf
    inward_s = np.float64(problem.hops[fleet.profile, left.place, visit.place].seconds)
    onward_s = np.float64(problem.hops[fleet.profile, visit.place, state.nodes[left.next].place].seconds)
    head = Segment(labels.head_busy_s, labels.head_ready, labels.head_latest)
    stop = stop_segment(fleet.stop_s + terms.parking_s + terms.service_s, terms.opens, terms.due)
    trip = concatenate(concatenate(head, inward_s, stop), onward_s, _tail(labels))
    loading_s = tour.loading_s + loading_seconds(fleet, visit)
    return least_duration(trip, max(tour.release, terms.release), loading_s)
