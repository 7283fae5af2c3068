"""Moving single jobs by their true cost, for small problems whose vehicles are paid by the day.

The tour search charges each tour a share of a vehicle's day. Where a fleet has only a few tours, what counts
is whether they fit into one day, and only its roster shows that.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lastmile.study.model.routes import Route
from lastmile.study.model.solution import Solution
from lastmile.study.model.vehicles import Role
from lastmile.study.search.local_search import Scored, Search, better

_Tours = list[tuple[int, list[int]]]


def relocate_jobs(search: Search, start: Scored) -> Scored:
    """The best solution met on a walk of small changes, which cools evenly to nothing."""
    problem = search.problem
    parameters = search.parameters
    if not problem.pays_by_the_day.any() or len(problem.jobs) > parameters.relocated_jobs:
        return start
    random = np.random.default_rng(problem.scenario.seed)
    steps = int(
        search.effort
        * min(parameters.relocations_a_pair * len(problem.jobs) ** 2, parameters.most_relocations)
    )
    temperature = parameters.relocation_temperature * start.solution.tour_cost / len(problem.jobs)
    best = current = start
    for step in range(steps):
        if search.workers.is_stopped():
            break
        changed = _changed(current.solution, random)
        if changed.is_infeasible.any():
            continue
        trial = search.scored(changed)
        if trial.score < current.score + random.exponential(temperature * (1 - step / steps)):
            current = trial
            best = better(best, trial)
    return best


def _changed(solution: Solution, random: np.random.Generator) -> Solution:
    """One job gets a tour of its own, goes beside another or swaps with it; or its tour changes fleet."""
    fleets = solution.problem.fleets
    tours: _Tours = [(route.fleet, route.jobs.tolist()) for route in solution.routes]
    job, other = random.integers(len(solution.route), size=2).tolist()
    fleet, own = tours[solution.route[job]]
    theirs = tours[solution.route[other]][1]
    if solution.site[job] < 0:
        fleet = random.choice(fleets.direct_in(solution.trunks.option.chains)[fleets.base[fleet]])
    if Role.LOCKER in solution.role[[job, other]]:
        return solution
    if job == other and random.random() < 0.3:
        tours[solution.route[job]] = fleet, own
    elif job == other:
        own.remove(job)
        tours.append((fleet, [job]))
    elif random.random() < 0.3:
        here = own.index(job)
        there = theirs.index(other)
        own[here] = other
        theirs[there] = job
    else:
        own.remove(job)
        theirs.insert(theirs.index(other) + random.integers(2), job)
    return replace(solution, routes=tuple(_routes(solution, tours)))


def _routes(solution: Solution, tours: _Tours) -> Iterator[Route]:
    problem = solution.problem
    for fleet, jobs in tours:
        if jobs:
            vehicle = problem.vehicles[fleet]
            places = np.array([vehicle["place"], *problem.place[jobs], vehicle["place"]])
            hops, rows = problem.hops.among(places, vehicle["profile"] + 1)
            yield Route(int(fleet), np.array(jobs), hops[vehicle["profile"], rows[:-1], rows[1:]])
