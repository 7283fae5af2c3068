"""What a design costs, while its containers have not yet been routed."""

import numpy as np

from lastmile.study.model.solution import Design
from lastmile.study.search.touring.feeders import Feeders
from lastmile.tours.state import SLACK


def score(design: Design, feeders: Feeders) -> float:
    """The objective with real tours and feeders, transit as estimated at its prices, and all penalties."""
    problem, reach, sites = design.problem, design.trunks.reach, design.open_sites
    loads, lockers = design.loads.all.sum(axis=0), design.loads.collected.sum(axis=0)
    cost = design.timing.cost.sum() + design.terms["cost"].sum(dtype=float) + problem.opening[sites].sum()
    cost += problem.scenario.lockers.cost_per_day * ((lockers > 0) & ~problem.is_locker).sum()
    limits = [(loads, problem.room), (lockers, problem.locker_room)]
    if design.trunks.settled is None:
        carried = design.loads.riding
        cost += reach.fixed_cost(carried)
        limits.append((carried, reach.room))
    overload = sum(np.maximum(load - room * (1 + SLACK), 0).sum() for load, room in limits)
    if problem.is_new[sites].sum() > (problem.scenario.depots.count or np.inf):
        return np.inf
    # Round a zone, a tour can grow longer by losing a stop, which the search of tours does not look for.
    overload += problem.jobs.size[design.is_broken].sum()
    return float(cost + problem.overload_price * overload + feeders.cost(design))
