"""The score of a solution: its objective as the search sees it, with penalties."""

import numpy as np

from lastmile.study.model.solution import Solution
from lastmile.study.search.touring.feeders import Feeders
from lastmile.tours.problem import SLACK


def score(solution: Solution, feeders: Feeders) -> float:
    """Tours and trucks count as planned. Transit counts as skimmed, until its containers are routed."""
    problem = solution.problem
    skims = solution.trunks.skims
    if problem.exceeds_depot_count(solution.open_sites):
        return np.inf
    loads = solution.loads
    collected = loads.collected.sum(axis=0)
    cost = solution.tour_cost + solution.terms["cost"].sum(dtype=float)
    cost += problem.opening[solution.open_sites].sum()
    cost += problem.locker_opening[collected > 0].sum()
    overload = _excess(loads.all.sum(axis=0), problem.room) + _excess(collected, problem.locker_room)
    if solution.trunks.arrivals is None:
        cost += skims.fixed_cost(loads.by_transit)
        overload += _excess(loads.by_transit, skims.room)
    # Round a zone, a tour can grow longer by losing a stop, which the tour search does not look for.
    overload += problem.jobs.size[solution.is_infeasible].sum()
    return float(cost + problem.overload_price * overload + feeders.cost(solution))


def _excess(load: np.ndarray, room: np.ndarray) -> float:
    return float(np.maximum(load - room * (1 + SLACK), 0).sum())
