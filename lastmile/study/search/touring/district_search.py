"""The search for one district's tours. It takes arrays alone, so it can be sent to another machine."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lastmile.study.search.workers import Workers
from lastmile.tours.neighbours import nearest_jobs
from lastmile.tours.problem import Tour, TourProblem
from lastmile.tours.search import HOT, plan_tours


class DistrictSearch(NamedTuple):
    """A tour problem, the tours to start from, and the effort.

    Attributes:
        held_terms: if given, terms that hold jobs to their targets. They rule the first two fifths of the
            search, in which facilities are free: by single insertions, nothing with a fixed cost would open.
    """

    problem: TourProblem
    start: list[Tour]
    held_terms: np.ndarray | None
    iterations: int
    seed: int
    temperature: float

    def run(self, workers: Workers, worth_sending: int) -> list[Tour]:
        """The tours found, on the cluster if there is one and the iterations are worth it."""
        search = self
        if self.iterations >= worth_sending and not workers.is_stopped():
            search = self._replace(problem=_compact(self.problem))
            found = workers.on_cluster(search_district, search) if workers.on_cluster else None
            if found is not None:
                return found
        return search_district(search._replace(iterations=0) if workers.is_stopped() else search)


def search_district(search: DistrictSearch) -> list[Tour]:
    """The tours found on this machine."""
    problem = search.problem
    tours = search.start
    iterations = search.iterations
    plan = partial(plan_tours, neighbours=nearest_jobs(problem))
    if search.held_terms is not None:
        free = problem.facilities.copy()
        free["opening"] = free["cost_per_batch"] = 0
        held = problem._replace(terms=search.held_terms, facilities=free)
        is_mostly_new = 2 * sum(len(tour.jobs) for tour in tours) < len(problem.jobs)
        temperature = HOT if is_mostly_new else search.temperature
        tours, _ = plan(
            held, tours, iterations=iterations * 2 // 5, seed=search.seed, temperature=temperature
        )
        iterations = iterations * 3 // 5
    return plan(problem, tours, iterations=iterations, seed=search.seed + 1, temperature=search.temperature)[
        0
    ]


def _compact(problem: TourProblem) -> TourProblem:
    """Without the places that it does not use: there is less to send, and fewer misses of the cache."""
    fleets = problem.fleets.copy()
    jobs = problem.jobs.copy()
    places, rows = np.unique(np.r_[fleets["place"], jobs["place"]], return_inverse=True)
    if len(places) == problem.hops.shape[1]:
        return problem
    fleets["place"], jobs["place"] = np.split(rows, [len(fleets)])
    hops = problem.hops[np.ix_(np.arange(fleets["profile"].max() + 1), places, places)]
    return problem._replace(hops=hops, fleets=fleets, jobs=jobs)
