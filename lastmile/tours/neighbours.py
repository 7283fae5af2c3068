"""The jobs near each job, among which the search looks for its moves."""

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.tours.problem import TourProblem
from lastmile.tours.state import NONE

_NEIGHBOURS = 64
"""How many are listed for each job. A ruin reaches no tour beyond them."""


def nearest_jobs(problem: TourProblem) -> np.ndarray:
    """Return for each job the nearest that share a fleet with it, nearest first, and then NONE."""
    allowed = np.isfinite(problem.terms["cost"])
    # Beyond 64 fleets the test only errs towards sharing.
    fleet_bits = np.bitwise_or.reduce(allowed << (np.arange(allowed.shape[1]) % 64), axis=1)
    return _nearest(problem.hops, np.ascontiguousarray(problem.jobs["place"]), fleet_bits)


@kernel
def _nearest(hops: np.ndarray, places: np.ndarray, fleet_bits: np.ndarray) -> np.ndarray:
    """Return (jobs, `_NEIGHBOURS`) jobs by insertion sort. `places` and `fleet_bits` have a value a job."""
    jobs = len(places)
    nearest = np.full((jobs, _NEIGHBOURS), NONE, np.int64)
    distances = np.empty(_NEIGHBOURS)
    for job in range(jobs):
        distances[:] = np.inf
        row = hops[0, places[job]]
        # Jobs tend to be listed by place, so going outwards from this one fills the list soonest.
        for turn in range(1, jobs):
            other = job + (turn + 1) // 2 if turn % 2 else job - turn // 2
            if other < 0:
                other += jobs
            elif other >= jobs:
                other -= jobs
            distance = row[places[other]].metres
            rank = _NEIGHBOURS - 1
            if distance < distances[rank] and fleet_bits[job] & fleet_bits[other]:
                while rank > 0 and distances[rank - 1] > distance:
                    distances[rank] = distances[rank - 1]
                    nearest[job, rank] = nearest[job, rank - 1]
                    rank -= 1
                distances[rank] = distance
                nearest[job, rank] = other
    return nearest
