"""What a reader must know before trusting a study's figures."""

import numpy as np
import pandas as pd

from lastmile.study.model import rules
from lastmile.study.model.options import Chains
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.skims import Skims
from lastmile.study.results.unserved import AT_THE_EDGE, limit_warning, zone_warning
from planner_io.errors import Note


def caveats(problem: DayProblem, skims: Skims, chains: Chains) -> list[Note]:
    """Those that dominate the result. They are known before any option is planned."""
    notes = []
    if chains.transit and problem.sites:
        notes += _cut_off_warehouses(problem, skims) + _put_off(problem.day.parcels)
    zones = problem.network.zones
    if zones is not None:
        outcome = f"A parcel that a van carries there is {AT_THE_EDGE}, and counts as unserved"
        notes += zone_warning(zones.table, problem.day.parcels, outcome)
    return notes + _beyond_vans(problem)


def _cut_off_warehouses(problem: DayProblem, skims: Skims) -> list[Note]:
    jobs = problem.jobs
    can_ride = np.isfinite(skims.earliest).any(axis=1)[jobs.lane]
    cut_off = np.setdiff1d(jobs.warehouse, jobs.warehouse[can_ride])
    message = (
        "transit takes none of its parcels: no run with room leaves within "
        f"{problem.scenario.first_leg.radius_m:,.0f} m of it in time for a site near the doors. Check its "
        "place, demand.ready and the capacities, or set first_leg.mode to van and raise first_leg.radius_m"
    )
    return [Note(f"warehouse {name}", message) for name in problem.network.warehouses["name"].iloc[cut_off]]


def _put_off(parcels: pd.DataFrame) -> list[Note]:
    put_off_s = parcels["wave"] - parcels["ready"]
    if not put_off_s.any():
        return []
    message = (
        f"they are so many that, for transit, parcels count as ready up to "
        f"{np.ceil(put_off_s.max() / 60):.0f} min later than they are. "
        "A parcel with less time to spare may be called too late"
    )
    return [Note("ready times", message, int((put_off_s > 0).sum()))]


def _beyond_vans(problem: DayProblem) -> list[Note]:
    """The parcels for which even a van of their own would break a limit."""
    jobs = problem.jobs
    fleets = problem.fleets.vans[jobs.warehouse]
    alone = rules.alone(problem, jobs.rows, fleets)
    first_end = np.maximum(problem.release + alone.offset_s, problem.opens + alone.stop_s)
    failures = {"overlong": (alone.broken & rules.TOO_FAR) > 0, "late": first_end > jobs.due + 1}
    ids = problem.day.parcels["parcel_id"]
    return [
        note
        for failure, fails in failures.items()
        for note in limit_warning(failure, ids[fails[jobs.of_parcel]].tolist())
    ]
