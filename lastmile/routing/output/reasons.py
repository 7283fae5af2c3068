"""Why each undelivered parcel is undelivered."""

from dataclasses import replace

import numpy as np

from lastmile.routing.model.problem import Problem
from lastmile.routing.model.supply import Supply
from lastmile.routing.model.tariff import Tariff
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.pricer import pricer_of

_FOR_EVER_MIN = 1e7


def explain(problem: Problem, supply: Supply, left: np.ndarray, could_go_alone: np.ndarray) -> np.ndarray:
    """A reason for each parcel in `left`. `could_go_alone` marks those that only other parcels keep back.

    The others are routed again with no capacities, then with no costs, and then with no limit on time either.
    """
    reasons = np.full(len(left), "no room", object)
    segments = _segments(problem)
    parcels, modes = problem.parcels.iloc[left], problem.allowed_modes[left]
    for bits in np.unique(modes):
        largest = problem.capacity[segments[problem.call_modes[segments] & bits != 0]].max(initial=0)
        if largest > 0:
            reasons[(modes == bits) & (parcels["size"] > largest)] = "too large"
    unsure = np.flatnonzero(~could_go_alone & (reasons == "no room"))
    roomy = replace(
        problem,
        capacity=np.full(len(problem.capacity), np.inf),
        handling=problem.handling.assign(storage=np.inf),
        ends=problem.ends.assign(capacity=np.inf),
    )
    alike = parcels.assign(size=1.0, priority=1.0).drop(columns="undelivered_cost", errors="ignore")
    rules = replace(problem.rules, undelivered_penalty_min=_FOR_EVER_MIN)
    free = replace(
        roomy, rules=rules, parcels=alike, tariff=Tariff(), end_options=problem.end_options.assign(cost=0.0)
    )
    patient = replace(
        free, rules=replace(rules, horizon_s=60 * _FOR_EVER_MIN), parcels=alike.assign(deadline=np.inf)
    )
    steps = [("too late", replace(free, rules=problem.rules)), ("no connection", patient)]
    if problem.tariff.charges_moves or len(problem.ends) or "undelivered_cost" in parcels:
        steps[:1] = [("too costly", replace(roomy, parcels=parcels)), ("too late", free)]
    elif _fits_everywhere(problem, parcels["size"].to_numpy()[unsure]):
        steps.pop(0)  # the search has tried just that
        reasons[unsure] = "too late"
    for reason, eased in steps:
        if len(unsure):
            unsure = unsure[~_can_travel(replace(eased, parcels=eased.parcels.iloc[unsure]), supply)]
            reasons[unsure] = reason
    return reasons


def _fits_everywhere(problem: Problem, sizes: np.ndarray) -> bool:
    room = np.r_[problem.capacity[_segments(problem)], problem.storage]
    return bool(sizes.max(initial=0) <= room.min(initial=np.inf))


def _segments(problem: Problem) -> np.ndarray:
    vehicle = problem.timetable.calls["vehicle"].to_numpy()
    return np.flatnonzero(vehicle[:-1] == vehicle[1:])


def _can_travel(problem: Problem, supply: Supply) -> np.ndarray:
    pricer = pricer_of(problem, supply)
    found = pricer.price(np.zeros(len(pricer.capacity)), Paths.fallbacks(pricer.commodities)).paths
    return np.isin(pricer.demand.commodity_of, found.commodity) | (
        problem.direct_cost <= problem.leaving_cost
    )
