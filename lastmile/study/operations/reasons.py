"""Why a parcel does not ride, in an option that lets it."""

import numpy as np

from lastmile.study.model.options import COURIER, LOCKER, Chains
from lastmile.study.model.problem import Trunks
from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.tours.state import SLACK

REASONS = {
    "too large": "It is too large for every transit vehicle, the first leg or a courier.",
    "no connection": "No ride worth taking brings it from its warehouse to a site for a depot in time.",
    "no depot near": "No ride worth taking gets in time to a site within a courier's reach of its door.",
    "too late": "By transit and a depot it would not reach the door in time, with depots.slack to spare.",
    "near its warehouse": "Its door is nearer to its warehouse than to any depot that it could ride to.",
    "no room": "The vehicles that it could take are full.",
    "depots full": "The open depots that could serve it are full.",
    "depot limit": "It would need one more depot than depots.count allows.",
    "cheaper another way": "It could ride, but another chain costs less.",
    "no way found": "It could ride by itself, but the search found no place for it beside the others.",
}
_ROWS_AT_ONCE = 1000


def reasons(outcome: OptionOutcome, chains: Chains) -> np.ndarray:
    """For each job the first of `REASONS` that holds, or "" if it rides."""
    design, found = outcome.design, np.full(len(outcome.container), "", object)
    left = np.flatnonzero(~design.rides)
    for rows in np.array_split(left, 1 + len(left) // _ROWS_AT_ONCE):
        holds = _tests(outcome, chains, rows)
        found[rows] = np.select([holds[reason] for reason in REASONS], list(REASONS), "")
    return found


def _tests(outcome: OptionOutcome, chains: Chains, rows: np.ndarray) -> dict[str, np.ndarray]:
    design, problem, jobs = outcome.design, outcome.design.problem, outcome.design.problem.jobs
    reach, scenario, sites = design.trunks.reach, problem.scenario, np.arange(problem.sites)
    size, warehouse, collects = jobs.size[rows], jobs.warehouse[rows], jobs.collects[rows]

    def could_ride(chains: Chains) -> np.ndarray:
        """(2, rows, sites) to a courier there, and to a locker."""
        trunks, could = (
            Trunks(chains, reach, np.ones(reach.room.shape, bool)),
            np.zeros((2, *reached.shape), bool),
        )
        for last_leg, kind in enumerate([COURIER, LOCKER] if collects.any() else [COURIER]):
            cost = problem.terms(trunks, rows[:, None], problem.fleet_at(nearby, kind))["cost"]
            could[last_leg][:, nearby] = np.isfinite(cost) & ((kind == LOCKER) | ~problem.is_locker[nearby])
        return could

    reached, nearby = np.isfinite(reach.earliest)[jobs.lane[rows]], problem.within_reach(sites, rows)
    anyhow = could_ride(Chains(transit=True))
    by_courier, by_locker = could_ride(chains) if chains.must_ride else anyhow
    in_time, usable = anyhow[0] | anyhow[1], by_courier | by_locker
    away_m = problem.metres(rows[:, None], problem.fleet_at(sites, COURIER))[0]
    is_near = (away_m <= scenario.depots.radius_m) & ~problem.is_locker
    is_near |= collects[:, None] & (away_m <= scenario.lockers.radius_m)
    is_open, loads = np.isin(sites, design.open_sites), design.loads.all.sum(axis=0)
    is_full = loads + size[:, None] * (design.site[rows, None] != sites) > problem.room * (1 + SLACK)
    may_open = (
        is_open
        | ~problem.is_new
        | (problem.is_new[design.open_sites].sum() < (scenario.depots.count or np.inf))
    )
    is_tight = (np.isfinite(reach.room) | (reach.price > 0))[warehouse]
    in_lockers = design.loads.collected.sum(axis=0)
    has_locker = in_lockers + size[:, None] * ~design.is_collected[rows, None] <= problem.locker_room * (
        1 + SLACK
    )
    choices = (by_courier | (by_locker & has_locker)) & may_open & ~is_full
    largest = np.minimum(reach.largest[warehouse], np.where(collects, np.inf, scenario.last_leg.capacity))
    return {
        "too large": size > largest * (1 + SLACK),
        "no connection": ~reached.any(axis=1) & is_near.any(axis=1),
        "no depot near": ~(reached & is_near).any(axis=1),
        "too late": ~in_time.any(axis=1),
        "near its warehouse": ~usable.any(axis=1),
        "no room": (outcome.container[rows] >= 0) | (chains.must_ride & (choices & is_tight).any(axis=1)),
        "depots full": ~choices.any(axis=1) & (usable & may_open).any(axis=1),
        "depot limit": ~choices.any(axis=1),
        "cheaper another way": np.full(len(rows), not chains.must_ride),
        "no way found": np.ones(len(rows), bool),
    }
