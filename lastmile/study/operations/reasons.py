"""Why a parcel does not ride, in an option that lets it."""

from dataclasses import replace

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.options import Chains, Option
from lastmile.study.model.solution import Solution
from lastmile.study.model.trunks import Trunks
from lastmile.study.operations.day_plan import NO_CONTAINER, DayPlan
from lastmile.tours.problem import SLACK

REASONS = {
    "pickup": "It is collected at the door, and containers ride only towards the depots.",
    "goods": "Its class of goods, or its bulk, rules out transit, the first leg or the couriers.",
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


def reasons(plan: DayPlan, option: Option) -> np.ndarray:
    """For each job the first of `REASONS` that holds, or "" if it rides."""
    found = np.full(len(plan.container), "", object)
    left = np.flatnonzero(~plan.solution.by_transit)
    for rows in np.array_split(left, 1 + len(left) // _ROWS_AT_ONCE):
        holds = _tests(plan, option, rows)
        found[rows] = np.select([holds[reason] for reason in REASONS], list(REASONS), "")
    return found


def _tests(plan: DayPlan, option: Option, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Whether each reason holds for each of the jobs `rows`. Arrays within are (those jobs, sites)."""
    solution = plan.solution
    problem = plan.problem
    jobs = problem.jobs
    skims = solution.trunks.skims
    is_reached = np.isfinite(skims.earliest)[jobs.lane[rows]]
    is_near = _is_near(solution, rows)
    unforced = replace(option, chains=Chains(transit=True), all_parcels=False)
    in_time = _could_ride(solution, unforced, rows)
    by_courier, by_locker = _could_ride(solution, option, rows) if option.all_parcels else in_time
    is_usable = by_courier | by_locker
    may_open = _may_open(solution)
    has_room, has_locker_room = _has_room(solution, rows)
    is_choice = (by_courier | (by_locker & has_locker_room)) & may_open & has_room
    is_tight = (np.isfinite(skims.room) | (skims.price > 0))[jobs.warehouse[rows]]
    courier_room = problem.vehicles["capacity"][problem.fleets.direct[0, 1:]].max()
    largest = np.minimum(
        skims.largest[jobs.warehouse[rows]], np.where(jobs.collects[rows], np.inf, courier_room)
    )
    was_left = plan.container[rows] != NO_CONTAINER
    has_last_leg = jobs.collects[rows] | problem.may_carry(rows[:, None], problem.fleets.direct[0, 1:]).any(
        axis=1
    )
    return {
        "pickup": jobs.is_pickup[rows],
        "goods": ~(problem.may_ride[rows] & has_last_leg),
        "too large": jobs.size[rows] > largest * (1 + SLACK),
        "no connection": ~is_reached.any(axis=1) & is_near.any(axis=1),
        "no depot near": ~(is_reached & is_near).any(axis=1),
        "too late": ~(in_time[0] | in_time[1]).any(axis=1),
        "near its warehouse": ~is_usable.any(axis=1),
        "no room": was_left | (option.all_parcels & (is_choice & is_tight).any(axis=1)),
        "depots full": ~is_choice.any(axis=1) & (is_usable & may_open).any(axis=1),
        "depot limit": ~is_choice.any(axis=1),
        "cheaper another way": np.full(len(rows), not option.all_parcels),
        "no way found": np.ones(len(rows), bool),
    }


def _could_ride(solution: Solution, option: Option, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether the job could ride to the site and go on by courier, and whether to its locker."""
    problem = solution.problem
    trunks = Trunks.uniform(option, solution.trunks.skims, is_transit=True)
    sites = problem.sites_near(np.arange(problem.sites), rows)
    by_courier, by_locker = np.zeros((2, len(rows), problem.sites), bool)

    def is_allowed(fleets: np.ndarray) -> np.ndarray:
        return np.isfinite(rules.terms(problem, trunks, rows[:, None], fleets)["cost"])

    for fleets in problem.fleets.at_sites[sites].T[:-1]:
        by_courier[:, sites] |= is_allowed(fleets) & ~problem.is_locker[sites]
    if problem.jobs.collects[rows].any():
        by_locker[:, sites] = is_allowed(problem.fleets.lockers[sites])
    return by_courier, by_locker


def _is_near(solution: Solution, rows: np.ndarray) -> np.ndarray:
    """Whether the door lies within the reach of the site's couriers, or of its locker."""
    problem = solution.problem
    away_m = problem.away_m(rows[:, None], problem.fleets.lockers)
    by_courier = (away_m <= problem.scenario.depots.radius_m) & ~problem.is_locker
    return by_courier | (problem.jobs.collects[rows, None] & (away_m <= problem.scenario.lockers.radius_m))


def _may_open(solution: Solution) -> np.ndarray:
    """Whether each site is open, or could open under `depots.count`."""
    problem = solution.problem
    is_open = np.isin(np.arange(problem.sites), solution.open_sites)
    is_below_count = problem.is_new[solution.open_sites].sum() < (problem.scenario.depots.count or np.inf)
    return is_open | ~problem.is_new | is_below_count


def _has_room(solution: Solution, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether the site has room for the job, and whether its locker has."""
    problem = solution.problem
    size = problem.jobs.size[rows, None]
    is_elsewhere = solution.site[rows, None] != np.arange(problem.sites)
    load = solution.loads.all.sum(axis=0) + size * is_elsewhere
    locker_load = solution.loads.collected.sum(axis=0) + size * ~solution.is_collected[rows, None]
    return load <= problem.room * (1 + SLACK), locker_load <= problem.locker_room * (1 + SLACK)


def unserved_reasons(plan: DayPlan) -> np.ndarray:
    """For each job the limit that it misses, in a few words that name its key; "" if it is served."""
    problem = plan.problem
    failures = plan.failures
    vans = problem.network.vehicles["vans"]
    longest = "shift" if vans.shift_s <= vans.longest_s else "max_tour"
    alone = rules.alone(problem, problem.jobs.rows, plan.solution.fleet)
    first_end = np.maximum(problem.release + alone.offset_s, problem.opens + alone.stop_s)
    could_be_in_time = first_end <= problem.jobs.due
    causes = {
        "its door lies in a zone that is closed to vans": failures["closed"],
        "goods.vehicles allows no van, and no other vehicle of this option can bring it": failures["barred"],
        "there and back is beyond the vans' range_km": failures["out_of_range"],
        f"there and back takes longer than vans.{longest}": failures["overlong"],
        "its window is shorter than its stop": failures["late"]
        & (problem.opens + alone.stop_s > problem.jobs.due),
        "it is due before a van could be there": failures["late"] & ~could_be_in_time,
        "its zone is closed to vans until it is due": failures["late"] & problem.has_closed_hours,
        "its tour cannot start in time": failures["late"],
    }
    return np.select(list(causes.values()), list(causes), "")
