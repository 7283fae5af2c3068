"""The times, loads and costs of given tours, and the limits that they break.

Every vehicle's tours are timed here, by the rules that `TourProblem` states. It needs no matrix, only the
hops that the tours make. The search has its own, incremental form of the same rules in `timing`.
"""

from collections.abc import Sequence
from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.tours.inner import inlined_kernel, inner_kernel, shared_rule
from lastmile.tours.problem import (
    HOP,
    ROUNDING_S,
    SLACK,
    Tour,
    TourProblem,
    break_seconds,
    loading_seconds,
    tour_cost,
)

_ROUNDING_M = 0.1
"""The metres by which a tour may exceed its range, for the same reason as `ROUNDING_S`."""

_NO_WAIT_S = 1e-6
"""A shorter wait comes from rounding alone, and is reported as none."""


class Limit(IntFlag):
    """What a tour can break. The column `broken` has these bits, and is 0 for a sound tour."""

    CAPACITY = 1
    DURATION = 2
    RANGE = 4
    DUE = 8
    RELEASE = 16  # only a given start can be too soon
    GOODS = 32
    FLEET = 64  # the terms of one of its jobs have an infinite cost


TOUR = np.dtype(
    [
        ("release", "f8"),  # when all its jobs are released
        ("earliest", "f8"),  # the first start of loading at which it costs least
        ("latest", "f8"),  # and the last, which is the same if the tour must wait, and may be inf
        ("start", "f8"),  # the given one, or else `earliest`; all that follows holds for this start
        ("duration_s", "f8"),  # the sum of the next five
        ("loading_s", "f8"),
        ("driving_s", "f8"),
        ("waiting_s", "f8"),
        ("service_s", "f8"),
        ("break_s", "f8"),
        ("return_break_s", "f8"),  # the part of `break_s` that is taken on the way back
        ("paid_s", "f8"),
        ("metres", "f8"),
        ("stops", "i8"),
        ("peak_load", "f8"),
        ("late_s", "f8"),  # the most of any visit
        ("cost", "f8"),  # without that of its jobs' terms
        ("broken", "i8"),
    ]
)
"""The figures of one tour."""

VISIT = np.dtype(
    [
        ("is_stop", "?"),  # it is the first job of its stop, and so has the driving, break and waiting
        ("driving_s", "f8"),
        ("break_s", "f8"),
        ("waiting_s", "f8"),
        ("service_s", "f8"),  # its own; the first job of a stop also has the time for the stop and parking
        ("begin_s", "f8"),  # from the start of loading to the beginning of its stop
        ("offset_s", "f8"),  # and to the end of its stop
        ("load", "f8"),  # on leaving its stop
        ("late_s", "f8"),
    ],
    align=True,
)
"""The figures of one job on a tour. They are the same for each start from `earliest` to `latest`."""


class Evaluation(NamedTuple):
    """Arrays of `TOUR` and of `VISIT`, in the order in which tours and their jobs were given."""

    tours: np.ndarray
    visits: np.ndarray


class Alone(NamedTuple):
    """The figures of tours with one job, named as in `TOUR` and `VISIT`. Such a tour never has to wait.

    `stop_s` is the length of the stop. `latest` is the last start that keeps the due time, so here it lies
    before `earliest` if the job must be late.
    """

    offset_s: np.ndarray
    stop_s: np.ndarray
    duration_s: np.ndarray
    metres: np.ndarray
    cost: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    broken: np.ndarray


def evaluate_tours(
    fleets: np.ndarray,
    lengths: np.ndarray | Sequence[int],
    jobs: np.ndarray,
    terms: np.ndarray,
    hops: np.ndarray,
    starts: np.ndarray | None = None,
) -> Evaluation:
    """Time and price many tours. One that must be late starts so that no stop is later than it has to be.

    Args:
        fleets: (tours,) of `FLEET`.
        lengths: (tours,) the number of jobs on each, at least 1.
        jobs, terms: (visits,) of `JOB` and `TERMS`, tour after tour. Places only tell where a stop ends.
        hops: (visits + tours,) of `HOP`: for each tour the hop to each of its jobs, and then the way back.
        starts: (tours,) when loading starts. By default, or where it is NaN, that is the `earliest`.

    Raises:
        ValueError: if the lengths of the arrays do not agree.
    """
    lengths = np.ascontiguousarray(lengths, np.int64)
    starts = np.full(len(lengths), np.nan) if starts is None else np.ascontiguousarray(starts, float)
    visits = int(lengths.sum())
    if not len(fleets) == len(starts) == len(lengths) or (lengths < 1).any():
        raise ValueError("each tour needs a fleet, at least one job, and a start if any has one")
    if not len(jobs) == len(terms) == len(hops) - len(lengths) == visits:
        raise ValueError("each visit needs a job, terms and a hop, and each tour a hop back")
    result = Evaluation(np.zeros(len(lengths), TOUR), np.zeros(visits, VISIT))
    fleets, jobs, terms, hops = map(np.ascontiguousarray, (fleets, jobs, terms, hops))
    _evaluate(fleets, lengths, jobs, terms, hops, starts, result.tours, result.visits)
    return result


def evaluate_plan(
    problem: TourProblem, tours: Sequence[Tour], starts: np.ndarray | None = None
) -> Evaluation:
    """Evaluate tours of a problem."""
    rows = np.array([tour.fleet for tour in tours], int)
    lengths = np.array([len(tour.jobs) for tour in tours], int)
    order = np.concatenate([np.empty(0, int), *(tour.jobs for tour in tours)])
    hops = np.concatenate([np.empty(0, HOP), *(tour_hops(problem, tour) for tour in tours)])
    terms = problem.terms[order, np.repeat(rows, lengths)]
    return evaluate_tours(problem.fleets[rows], lengths, problem.jobs[order], terms, hops, starts)


def tour_hops(problem: TourProblem, tour: Tour) -> np.ndarray:
    """Return the `HOP` to each job of a tour, and then the way back."""
    fleet = problem.fleets[tour.fleet]
    places = np.concatenate([[fleet["place"]], problem.jobs["place"][tour.jobs], [fleet["place"]]])
    return problem.hops[fleet["profile"], places[:-1], places[1:]]


def evaluate_alone(
    fleets: np.ndarray, jobs: np.ndarray, terms: np.ndarray, out: np.ndarray, back: np.ndarray
) -> Alone:
    """Time and price tours of one job. Arrays of `FLEET`, `JOB`, `TERMS` and two of `HOP` broadcast."""
    # A place that cannot be reached has infinite hops, whose breaks and costs may be undefined.
    with np.errstate(invalid="ignore"):
        stop_s = fleets["stop_s"] + terms["parking_s"] + terms["service_s"]
        there_s = fleets["loading_s"] + loading_seconds(fleets, jobs) + out["seconds"] + stop_s
        work_s = there_s + back["seconds"]
        offset_s = _or_infinite(there_s + break_seconds(fleets, there_s))
        duration_s = _or_infinite(work_s + break_seconds(fleets, work_s))
        metres = out["metres"].astype(float) + back["metres"]
        cost = _or_infinite(tour_cost(fleets, metres, duration_s))
        earliest = np.maximum(terms["release"], terms["opens"] + stop_s - offset_s)
        latest = np.fmax(terms["due"] - offset_s, -np.inf)
    broken = (
        _exceeded(fleets, jobs["size"], metres, duration_s)
        | (earliest > latest + ROUNDING_S) * Limit.DUE.value
        | np.isinf(terms["cost"]) * Limit.FLEET.value
    )
    return Alone(*np.broadcast_arrays(offset_s, stop_s, duration_s, metres, cost, earliest, latest, broken))


def _or_infinite(values: np.ndarray) -> np.ndarray:
    """Return the values with inf in place of NaN."""
    return np.fmin(values, np.inf)


# Kernels take plain numbers.
_CAPACITY = Limit.CAPACITY.value
_DURATION = Limit.DURATION.value
_RANGE = Limit.RANGE.value
_DUE = Limit.DUE.value
_RELEASE = Limit.RELEASE.value
_GOODS = Limit.GOODS.value
_FLEET = Limit.FLEET.value


@shared_rule
def _exceeded(fleet: Any, peak_load: Any, metres: Any, duration_s: Any) -> Any:
    """Return the bits of the fleet's own limits that are broken, for one tour or for arrays."""
    is_overloaded = (fleet["capacity"] > 0) & (peak_load > fleet["capacity"] * (1 + SLACK))
    return (
        is_overloaded * _CAPACITY
        | (duration_s > fleet["longest_s"] + ROUNDING_S) * _DURATION
        | (metres > fleet["longest_m"] + _ROUNDING_M) * _RANGE
    )


@kernel
def _evaluate(
    fleets: np.ndarray,
    lengths: np.ndarray,
    jobs: np.ndarray,
    terms: np.ndarray,
    hops: np.ndarray,
    starts: np.ndarray,
    tours: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Fill `tours` and `visits`, which hold zeros. The shapes are those of `evaluate_tours`."""
    first = 0
    for number in range(len(lengths)):
        end = first + lengths[number]
        fleet = fleets[number]
        tour = tours[number]
        _add_up(fleet, jobs[first:end], terms[first:end], hops[first + number :], tour, visits[first:end])
        _find_starts(terms[first:end], tour, visits[first:end])
        tour.start = tour.earliest if np.isnan(starts[number]) else starts[number]
        _add_waiting(terms[first:end], tour, visits[first:end])
        tour.duration_s = tour.loading_s + tour.driving_s + tour.waiting_s + tour.service_s + tour.break_s
        tour.paid_s = max(tour.duration_s, fleet.min_paid_s)
        tour.cost = tour_cost(fleet, tour.metres, tour.duration_s)
        tour.broken |= _exceeded(fleet, tour.peak_load, tour.metres, tour.duration_s)
        if tour.late_s > ROUNDING_S:
            tour.broken |= _DUE
        if tour.start < tour.release - ROUNDING_S:
            tour.broken |= _RELEASE
        first = end


@inner_kernel
def _add_up(
    fleet: Any, jobs: np.ndarray, terms: np.ndarray, hops: np.ndarray, tour: Any, visits: np.ndarray
) -> None:
    """Set all figures of one tour that do not depend on its start. Offsets are set as if it never waited."""
    tour.release = -np.inf
    tour.loading_s = fleet.loading_s
    load = 0.0
    goods = apart = 0
    for position in range(len(jobs)):
        job = jobs[position]
        tour.release = max(tour.release, terms[position].release)
        tour.loading_s += loading_seconds(fleet, job)
        if not job.is_pickup:
            load += job.size
        if job.goods & apart or job.apart & goods:
            tour.broken |= _GOODS
        goods |= job.goods
        apart |= job.apart
        if terms[position].cost == np.inf:
            tour.broken |= _FLEET
    tour.peak_load = load
    first = 0
    while first < len(jobs):
        stop = visits[first]
        stop.is_stop = True
        stop.driving_s = hops[first].seconds
        stop.service_s = fleet.stop_s + terms[first].parking_s
        stop_s = 0.0
        end = first
        while end < len(jobs) and jobs[end].place == jobs[first].place:
            visits[end].service_s += terms[end].service_s
            stop_s += visits[end].service_s
            load += jobs[end].size if jobs[end].is_pickup else -jobs[end].size
            end += 1
        tour.stops += 1
        tour.metres += hops[first].metres
        tour.driving_s += stop.driving_s
        tour.service_s += stop_s
        tour.peak_load = max(tour.peak_load, load)
        work_s = tour.loading_s + tour.driving_s + tour.service_s
        stop.break_s = break_seconds(fleet, work_s) - tour.break_s
        tour.break_s += stop.break_s
        for position in range(first, end):
            visits[position].offset_s = work_s + tour.break_s
            visits[position].begin_s = work_s + tour.break_s - stop_s
            visits[position].load = load
        first = end
    tour.metres += hops[len(jobs)].metres
    tour.driving_s += hops[len(jobs)].seconds
    work_s = tour.loading_s + tour.driving_s + tour.service_s
    tour.return_break_s = break_seconds(fleet, work_s) - tour.break_s
    tour.break_s += tour.return_break_s


@inlined_kernel
def _stop_end(visits: np.ndarray, first: int) -> int:
    """Return the position behind the last job of the stop that begins at `first`."""
    end = first + 1
    while end < len(visits) and not visits[end].is_stop:
        end += 1
    return end


@inner_kernel
def _find_starts(terms: np.ndarray, tour: Any, visits: np.ndarray) -> None:
    """Set `earliest` and `latest`, from offsets without waiting.

    A tour does not wait up to stop i if it starts at unhindered(i) or later, where

        unhindered(i) = max(unhindered(i - 1), opens(i) - begin(i)),    unhindered(0) = release.

    With a start at t, that stop ends at max(t, unhindered(i)) + offset(i). So it is on time, or as little
    late as it can be, for each t up to max(due(i) - offset(i), unhindered(i)).
    """
    unhindered = tour.release
    tour.latest = np.inf
    first = 0
    while first < len(visits):
        end = _stop_end(visits, first)
        due = np.inf
        for position in range(first, end):
            unhindered = max(unhindered, terms[position].opens - visits[position].begin_s)
            due = min(due, terms[position].due)
        tour.latest = min(tour.latest, max(due - visits[first].offset_s, unhindered))
        first = end
    tour.earliest = min(unhindered, tour.latest)


@inner_kernel
def _add_waiting(terms: np.ndarray, tour: Any, visits: np.ndarray) -> None:
    """Set the waiting and the lateness that follow from the tour's start, and shift its offsets."""
    first = 0
    while first < len(visits):
        end = _stop_end(visits, first)
        stop = visits[first]
        arrival = tour.start + stop.begin_s + tour.waiting_s
        for position in range(first, end):
            stop.waiting_s = max(stop.waiting_s, terms[position].opens - arrival)
        if stop.waiting_s < _NO_WAIT_S:
            stop.waiting_s = 0.0
        tour.waiting_s += stop.waiting_s
        for position in range(first, end):
            visit = visits[position]
            visit.begin_s += tour.waiting_s
            visit.offset_s += tour.waiting_s
            visit.late_s = max(tour.start + visit.offset_s - terms[position].due, 0.0)
            tour.late_s = max(tour.late_s, visit.late_s)
        first = end
