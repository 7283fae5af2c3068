"""The timing of a stretch of a tour, in a form that can be concatenated in constant time.

A vehicle that enters a stretch at time t, no later than `latest`, leaves it at max(t + `busy_s`, `ready`).
These are the duration segments of Vidal, Crainic, Gendreau and Prins (2013), without time warp.
"""

from typing import NamedTuple

import numpy as np

from lastmile.tours.inner import inlined_kernel
from lastmile.tours.problem import TOLERANCE


class Segment(NamedTuple):
    """`busy_s` is its length without waiting. `latest` is -inf if it is late whenever it is entered."""

    busy_s: float
    ready: float
    latest: float


@inlined_kernel
def empty_segment() -> Segment:
    return Segment(0.0, -np.inf, np.inf)


@inlined_kernel
def stop_segment(stop_s: float, opens: float, due: float) -> Segment:
    """Return the segment of a stop that takes so long, begins at `opens` or later, and ends by `due`."""
    ready = opens + stop_s
    return Segment(stop_s, ready, due - stop_s if ready <= due + TOLERANCE else -np.inf)


@inlined_kernel
def concatenate(first: Segment, between_s: float, second: Segment) -> Segment:
    """Return the segment of two stretches, with so many seconds from the end of one to the other."""
    arrival = first.ready + between_s
    latest = min(first.latest, second.latest - between_s - first.busy_s)
    return Segment(
        first.busy_s + between_s + second.busy_s,
        max(arrival + second.busy_s, second.ready),
        latest if arrival <= second.latest + TOLERANCE else -np.inf,
    )


@inlined_kernel
def least_duration(trip: Segment, release: float, loading_s: float) -> float:
    """Return the duration of a tour that loads and then makes this trip; inf if it cannot be on time."""
    if release + loading_s > trip.latest + TOLERANCE:
        return np.inf
    return loading_s + max(trip.busy_s, trip.ready - trip.latest)
