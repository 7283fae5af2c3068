"""When each tour starts, and which vehicle makes it."""

import numpy as np


def roster(earliest: np.ndarray, latest: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each tour's start and its vehicle, from 1, for the tours of one fleet at one base.

    Tours are tried in two orders, by their latest start and by their latest end, and each goes to the vehicle
    that is free last but in time. The order that needs fewer vehicles is kept.
    """
    latest = np.maximum(latest, earliest)
    tried = [
        _in_order(np.lexsort((earliest, key)), earliest, latest, seconds)
        for key in (latest, latest + seconds)
    ]
    return min(tried, key=lambda each: each[1].max())


def _in_order(
    order: np.ndarray, earliest: np.ndarray, latest: np.ndarray, seconds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    start = earliest.copy()
    vehicle = np.zeros(len(order), int)
    free = np.empty(0)
    for tour in order:
        in_time = np.where(free <= latest[tour], free, -np.inf)
        if not np.isfinite(in_time).any():
            free = np.append(free, -np.inf)
            number = len(free) - 1
        else:
            number = int(in_time.argmax())
        start[tour] = max(earliest[tour], free[number])
        free[number] = start[tour] + seconds[tour]
        vehicle[tour] = number + 1
    return start, vehicle
