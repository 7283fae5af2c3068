"""The search for one district's tours. It takes arrays alone, so it can be sent to another machine."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lastmile.study.search.workers import Workers
from lastmile.tours.problem import Tour, TourProblem
from lastmile.tours.search import HOT, nearest_jobs, plan_tours

_WORTH_SENDING = 4000  # steps; fewer are done sooner than their distances are copied


class DistrictSearch(NamedTuple):
    """`held` has terms that hold jobs to their targets; they rule the first part of the search."""

    problem: TourProblem
    start: list[Tour]
    held: np.ndarray | None
    steps: int
    seed: int
    heat: float

    def on(self, workers: Workers) -> list[Tour]:
        if workers.is_stopped():
            return search_district(self._replace(steps=0))
        if self.steps < _WORTH_SENDING:
            return search_district(self)
        compact = self._replace(problem=_compact(self.problem))
        if workers.elsewhere and (found := workers.elsewhere(search_district, compact)) is not None:
            return found
        return search_district(compact._replace(steps=0) if workers.is_stopped() else compact)


def search_district(search: DistrictSearch) -> list[Tour]:
    problem, tours, held, steps, seed, heat = search
    plan = partial(plan_tours, neighbours=nearest_jobs(problem))
    if held is not None:
        unpaid = problem.facilities.copy()
        unpaid["opening"] = unpaid["cost_per_batch"] = 0
        is_new = 2 * sum(len(tour.jobs) for tour in tours) < len(problem.jobs)
        held_steps, steps = steps * 2 // 5, steps * 3 // 5
        first = problem._replace(terms=held, facilities=unpaid)
        tours, _ = plan(first, tours, steps=held_steps, seed=seed, heat=HOT if is_new else heat)
    return plan(problem, tours, steps=steps, seed=seed + 1, heat=heat)[0]


def _compact(problem: TourProblem) -> TourProblem:
    """Without the places that it does not use: there is less to send, and fewer misses of the cache."""
    fleets, jobs = problem.fleets.copy(), problem.jobs.copy()
    places, rows = np.unique(np.r_[fleets["place"], jobs["place"]], return_inverse=True)
    if len(places) == problem.metres.shape[1]:
        return problem
    fleets["place"], jobs["place"] = np.split(rows, [len(fleets)])
    metres = problem.metres[np.ix_(np.arange(fleets["profile"].max() + 1), places, places)]
    return problem._replace(metres=metres, fleets=fleets, jobs=jobs)
