"""A vehicle routing problem with several bases, mixed fleets, time windows and fixed charges, as arrays."""

from typing import Any, NamedTuple

import numpy as np

from lastmile.tours.inner import shared_rule

SLACK = 1e-9
"""The share by which a load may exceed a capacity, since sizes such as a third do not add up exactly."""

TOLERANCE = 0.01
"""The seconds or metres by which the search may exceed a limit. Times of day have single precision, which
is off by up to 0.008 s within three days."""

ROUNDING_S = 0.1
"""The seconds by which a finished tour may exceed a limit. This is well above `TOLERANCE`, so that a tour
that the search accepts is never rejected for the order in which its times were added up."""

HOP = np.dtype([("metres", "f4"), ("seconds", "f4")])
"""The way from one place to another. Its two figures lie side by side, so that one fetch brings both."""

FLEET = np.dtype(
    [
        ("place", "i8"),  # of its base
        ("profile", "i8"),  # its matrix of hops
        ("capacity", "f8"),  # 0 for a fleet that takes each job by itself
        ("longest_s", "f8"),  # from the start of loading to the return, with waiting and breaks
        ("longest_m", "f8"),
        ("loading_s", "f8"),  # for each tour
        ("parcel_loading_s", "f8"),  # for each parcel that is delivered
        ("stop_s", "f8"),  # for each stop
        ("break_after_s", "f8"),
        ("break_s", "f8"),
        ("min_paid_s", "f8"),  # a shorter tour is paid for this long
        ("cost_per_tour", "f8"),
        ("cost_per_m", "f8"),
        ("cost_per_s", "f8"),  # of loading, driving, service, waiting and breaks alike
    ]
)
"""One kind of vehicle at one base, in any number."""

JOB = np.dtype(
    [
        ("place", "i8"),
        ("sender", "i8"),  # its row in `TourProblem.uses`
        ("size", "f8"),
        ("parcels", "f8"),
        ("goods", "i8"),  # a bit for each class of goods in it
        ("apart", "i8"),  # a bit for each class that it may not share a tour with
        ("is_pickup", "?"),  # it is carried from its place to the base
    ],
    align=True,
)
"""What is brought to one place, or collected there, and never split."""

TERMS = np.dtype(
    [
        ("cost", "f4"),  # of supplying that base; inf if the fleet may not take the job
        ("release", "f4"),  # loading cannot start sooner
        ("opens", "f4"),  # its stop cannot begin sooner
        ("due", "f4"),  # its stop must have ended
        ("service_s", "f4"),  # what the job adds to its stop
        ("parking_s", "f4"),  # what the place adds to a stop; the same for all jobs there
    ]
)
"""What holds for one job with one fleet."""

FACILITY = np.dtype([(name, "f8") for name in ("opening", "batch", "cost_per_batch", "room", "other_load")])
"""What jobs share, such as a depot or its supply line. It costs `opening` if a job uses it, and
`cost_per_batch` for each `batch` of load begun. `other_load` is on it already, and has paid the opening."""

FREE = 0
"""The facility that stands for none: row 0 costs nothing and has no limit."""

_LIMITS = ("longest_s", "longest_m", "break_after_s", "due", "batch", "room")


class TourProblem(NamedTuple):
    """Put each job on one tour, at the least cost of tours, supply and facilities.

    A tour loads once all its jobs are released, makes its stops and returns. Consecutive jobs at one place
    share a stop, which begins when all of them are open and must end before any is due. A tour waits where it
    must, and starts so that it waits least. It keeps its fleet's capacity on every hop, its longest time and
    its range, and carries no goods that must stay apart.

    A job may always have a tour of its own with any fleet whose terms have a finite cost. Jobs at one place
    that are each too far for the longest time or the range may share that tour.

    Attributes:
        hops: (profiles, places, places) of `HOP`, from row to column.
        fleets, jobs, facilities: arrays of `FLEET`, `JOB` and `FACILITY`.
        terms: (jobs, fleets) of `TERMS`.
        uses: (senders, fleets, any) int64: the facilities that a sender's job uses with a fleet.
        overload_price: the cost of a unit of load beyond a facility's room.
    """

    hops: np.ndarray
    fleets: np.ndarray
    jobs: np.ndarray
    terms: np.ndarray
    facilities: np.ndarray
    uses: np.ndarray
    overload_price: float


class Tour(NamedTuple):
    """A fleet's row, and its jobs' rows in the order of the visits."""

    fleet: int
    jobs: np.ndarray


def records(kind: np.dtype, shape: int | tuple[int, ...], **columns: object) -> np.ndarray:
    """Return an array of `kind`. Limits that are not given are infinite, and other columns are 0."""
    table = np.zeros(shape, kind)
    limits = {name: np.inf for name in _LIMITS if name in (kind.names or ())}
    for name, values in (limits | columns).items():
        table[name] = values
    return table


# The rules below take single records in a kernel, and whole arrays of them in Python.


@shared_rule
def break_seconds(fleet: Any, work_s: Any) -> Any:
    """Return the length of all breaks that a tour has taken once it has done so much work.

    Work is loading, driving and service, but not waiting. A break falls due whenever the work passes a
    multiple of `break_after_s`. It is taken on the way to the stop in whose drive or service it falls due, or
    on the way back, so it shortens a wait at that stop.
    """
    return np.floor(np.maximum(work_s - TOLERANCE, 0.0) / fleet["break_after_s"]) * fleet["break_s"]


@shared_rule
def loading_seconds(fleet: Any, job: Any) -> Any:
    """Return what a job adds to the loading of its tour."""
    return fleet["parcel_loading_s"] * job["parcels"] * (1 - job["is_pickup"])


@shared_rule
def tour_cost(fleet: Any, metres: Any, duration_s: Any) -> Any:
    """Return the cost of a tour, without that of supply and facilities."""
    paid_s = np.maximum(duration_s, fleet["min_paid_s"])
    return fleet["cost_per_tour"] + metres * fleet["cost_per_m"] + paid_s * fleet["cost_per_s"]
