"""What a reader must know before trusting a study's figures."""

import numpy as np

from lastmile.study.model.options import KINDS, VAN
from lastmile.study.model.problem import DesignProblem
from lastmile.study.model.skims import Reach
from lastmile.study.results.unserved import AT_THE_EDGE, limit_warning, zone_warning
from planner_io.errors import Note


def caveats(problem: DesignProblem, reach: Reach) -> list[Note]:
    """Those that dominate the result. They are known before any option is planned."""
    city, jobs, first = problem.city, problem.jobs, problem.scenario.first_leg
    notes = []
    reaches = np.isfinite(reach.earliest).any(axis=1)[jobs.lane]
    for row, warehouse in city.warehouses.iterrows():
        if (own := jobs.warehouse == row).any() and not reaches[own].any() and problem.sites:
            message = (
                f"transit takes none of its parcels: no run with room leaves within {first.radius_m:,.0f} m "
                "of it in time for a site near the doors. Check its place, demand.ready and the capacities, "
                "or set first_leg.mode to van and raise first_leg.radius_m"
            )
            notes.append(Note(f"warehouse {warehouse['name']}", message))
    rows, fleets = np.arange(len(jobs)), jobs.warehouse * len(KINDS) + VAN
    van, (out_m, back_m) = problem.fleets[VAN], problem.metres(rows, fleets)
    there_s = van["loading_s"] + out_m * van["seconds_per_m"] + van["stop_s"]
    if city.zones is not None:
        outcome = f"A parcel that a van carries there is {AT_THE_EDGE}, and counts as unserved"
        notes += zone_warning(city.zones.table, city.parcels, outcome)
    breaks = {
        "overlong": there_s + back_m * van["seconds_per_m"] > van["longest_s"],
        "late": jobs.ready + there_s > jobs.due + 1,
    }
    for failure, fails in breaks.items():
        notes += limit_warning(failure, city.parcels["parcel_id"][fails[jobs.of_parcel]].tolist())
    return notes
