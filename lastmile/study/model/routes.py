"""A route: the tour of any vehicle, and the one way in which routes are timed and priced."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lastmile.study.model.problem import DayProblem
from lastmile.tours.evaluation import evaluate_tours
from lastmile.tours.problem import HOP


class Route(NamedTuple):
    """The jobs of one tour in their order. A job that is collected from a locker is a route of its own.

    Attributes:
        hops: the `HOP` to each job in turn, and then back. It is 0 between jobs that share a stop.
    """

    fleet: int
    jobs: np.ndarray
    hops: np.ndarray


class Timing(NamedTuple):
    """The figures of some routes.

    Attributes:
        tours: a `TOUR` for each route.
        visits: a `VISIT` for each job on them, one route after the other.
        jobs, route: the job of each visit, and the position of its route.
    """

    tours: np.ndarray
    visits: np.ndarray
    jobs: np.ndarray
    route: np.ndarray


def time_routes(
    problem: DayProblem,
    routes: Sequence[Route],
    place: np.ndarray,
    terms: np.ndarray,
    starts: np.ndarray | None = None,
) -> Timing:
    """Time routes from the given `starts`, or else from the first at which each costs least.

    `place` and `terms` have a value for every job: where its route stops for it, and its `TERMS`.
    """
    order = np.concatenate([np.empty(0, int), *(route.jobs for route in routes)])
    lengths = [len(route.jobs) for route in routes]
    jobs = problem.jobs.records[order]
    jobs["place"] = place[order]
    hops = np.concatenate([np.empty(0, HOP), *(route.hops for route in routes)])
    vehicles = problem.vehicles[np.array([route.fleet for route in routes], int)]
    tours, visits = evaluate_tours(vehicles, lengths, jobs, terms[order], hops, starts)
    return Timing(tours, visits, order, np.repeat(np.arange(len(routes)), lengths))
