"""Rosters: when each tour starts, and which vehicle of its fleet makes it."""

from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.study.model.costs import Quantity
from lastmile.study.model.problem import DayProblem
from lastmile.tours.problem import ROUNDING_S


class Roster(NamedTuple):
    """Arrays have a value for each tour.

    Attributes:
        vehicle: its number within its fleet, from 1.
        cost: the fleets' daily costs, and their pay for hours not worked, in terms of the objective.
    """

    start: np.ndarray
    vehicle: np.ndarray
    cost: float


def roster(problem: DayProblem, fleet: np.ndarray, tours: np.ndarray, latest: np.ndarray) -> Roster:
    """Put timed `tours` on the vehicles of their fleets. Each starts between its `earliest` and `latest`.

    A vehicle's day keeps within its shift, and has a rest between two tours where a break is due. Of a few
    greedy rosters each fleet takes the cheapest, and between equals the one with the fewest vehicles.
    """
    start = np.empty(len(fleet))
    vehicle = np.empty(len(fleet), int)
    total = 0.0
    work_s = tours["loading_s"] + tours["driving_s"] + tours["service_s"]
    times = np.c_[tours["earliest"], np.maximum(latest, tours["earliest"]), tours["duration_s"], work_s]
    order = np.argsort(fleet, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(fleet[order])) + 1) if len(fleet) else ():
        part = problem.fleets.duties[fleet[own[0]]].part
        rules = problem.fleets.vehicles[fleet[own[0]]]
        start[own], vehicle[own], cost = _cheapest(
            times[own],
            (rules.shift_s, rules.break_after_s, rules.break_s),
            rules.min_paid_s,
            problem.costs.rate(Quantity.VEHICLE, part),
            problem.costs.rate(Quantity.IDLE_HOUR, part) / 3600,
        )
        total += cost
    return Roster(start, vehicle + 1, total)


@kernel
def _cheapest(
    times: np.ndarray,
    limits: tuple[float, float, float],
    min_paid_s: float,
    per_day: float,
    per_idle_s: float,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each tour's start and vehicle, and the cost. `times` is (tours, 4): earliest, latest, duration, work.

    Tours are taken by their latest start, and again by their latest end. Each order is first packed tightly,
    and then spread evenly over as many vehicles, which can save pay for idle hours.
    """
    least = (np.inf, 0)
    best_start = np.empty(len(times))
    best_vehicle = np.empty(len(times), np.int64)
    by_earliest = np.argsort(times[:, 0], kind="mergesort")
    for key in (times[:, 1].copy(), times[:, 1] + times[:, 2]):
        order = by_earliest[np.argsort(key[by_earliest], kind="mergesort")]
        spread_over = 0
        for _ in range(2 if min_paid_s > 0 else 1):
            start, vehicle, paid_s = _assign(times, order, limits, spread_over)
            cost = len(paid_s) * per_day + np.maximum(min_paid_s - paid_s, 0).sum() * per_idle_s
            if (cost, len(paid_s)) < least:
                least = (cost, len(paid_s))
                best_start = start
                best_vehicle = vehicle
            spread_over = len(paid_s)
    return best_start, best_vehicle, least[0]


@kernel
def _assign(
    times: np.ndarray, order: np.ndarray, limits: tuple[float, float, float], spread_over: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each tour's start and vehicle, and each vehicle's seconds on tours.

    Among the vehicles that could make a tour, it goes to the one that is free last. If it is to be
    `spread_over` some vehicles, it goes to the one that has worked least. A vehicle's earlier tours are put
    off together if its day would else be longer than its shift.
    """
    shift_s, break_after_s, break_s = limits
    start = np.zeros(len(times))
    vehicle = np.full(len(times), -1)
    spare_s = np.full(len(times), np.inf)
    began = np.full(len(times), np.inf)
    free = np.full(len(times), -np.inf)
    paid_s = np.zeros(len(times))
    unrested_s = np.zeros(len(times))
    count = spread_over
    for tour in order:
        earliest, latest, duration_s, work_s = times[tour]
        chosen = count
        begins = earliest
        merit = -np.inf
        put_off_s = 0.0
        for other in range(count):
            needs_rest = unrested_s[other] > 0 and unrested_s[other] + work_s > break_after_s
            rested = free[other] + (break_s if needs_rest else 0.0)
            possible = max(earliest, rested)
            over_s = (
                max(possible + duration_s - began[other] - shift_s - ROUNDING_S, 0.0)
                if paid_s[other]
                else 0.0
            )
            is_within_shift = over_s <= min(spare_s[other], possible - rested)
            own_merit = -paid_s[other] if spread_over else free[other]
            if possible <= latest and is_within_shift and own_merit > merit:
                chosen = other
                begins = possible
                merit = own_merit
                put_off_s = over_s
        count = max(count, chosen + 1)
        if put_off_s:
            for earlier in range(len(times)):
                start[earlier] += put_off_s if vehicle[earlier] == chosen else 0.0
            began[chosen] += put_off_s
            free[chosen] += put_off_s
        spare_s[chosen] = min(spare_s[chosen] - put_off_s, latest - begins)
        if begins - free[chosen] >= break_s - ROUNDING_S:
            unrested_s[chosen] = 0
        unrested_s[chosen] += work_s
        while unrested_s[chosen] > break_after_s + ROUNDING_S:  # breaks within the tour
            unrested_s[chosen] -= break_after_s
        began[chosen] = min(began[chosen], begins)
        free[chosen] = begins + duration_s
        paid_s[chosen] += duration_s
        start[tour] = begins
        vehicle[tour] = chosen
    return start, vehicle, paid_s[:count]
