"""Planning tours anew in districts, which are searched side by side."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.routes import Route
from lastmile.study.model.solution import NO_ROUTE, Solution
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.touring.district_search import DistrictSearch
from lastmile.study.search.touring.subproblems import Context, Subproblem
from lastmile.study.search.workers import Workers


class TourSearch(NamedTuple):
    """How hard tours are searched, and where. `iterations` count for each job."""

    iterations: float
    temperature: float
    seed: int
    workers: Workers
    parameters: SearchParameters


def iterations_for(jobs: int, search: TourSearch) -> int:
    """Those of a search of so many jobs."""
    return math.ceil(search.iterations * (jobs + search.parameters.padding_jobs))


def replan(context: Context, rows: np.ndarray, target: np.ndarray | None, search: TourSearch) -> Solution:
    """The context's solution with new routes for the jobs `rows`, which are whole routes or on none.

    `target` has a fleet for every job, or `NO_FLEET`. A job is first held to its target, and then set free.
    The cut into districts depends on the seed, and never on the number of cores.
    """
    solution = context.solution
    parameters = search.parameters
    districts = _districts(context, rows, target, search)
    shares = _shares_of_room(solution, districts, target, parameters)

    def plan(number: int) -> list[Route]:
        own = districts[number]
        subproblem = Subproblem(context, own, shares[number])
        routes = [solution.routes[each] for each in np.unique(solution.route[own]) if each != NO_ROUTE]
        starts = [_start(solution, route, target, parameters) for route in routes]
        district_search = DistrictSearch(
            problem=subproblem.problem,
            start=subproblem.tours_of(starts),
            held_terms=None if target is None else subproblem.terms_held_to(target[own]),
            iterations=iterations_for(len(own), search),
            seed=search.seed,
            temperature=search.temperature,
        )
        return subproblem.routes_of(district_search.run(search.workers, parameters.worth_sending))

    replaced = set(solution.route[rows].tolist())
    kept = [route for number, route in enumerate(solution.routes) if number not in replaced]
    found = search.workers.map(plan, range(len(districts)))
    return replace(solution, routes=(*kept, *(route for routes in found for route in routes)))


def _shares_of_room(
    solution: Solution, districts: list[np.ndarray], target: np.ndarray | None, parameters: SearchParameters
) -> np.ndarray:
    """(districts, sites) each one's share of a site's spare room, by what moves there and what is there."""
    problem = solution.problem
    claims = np.full((len(districts), problem.sites), 1e-9)
    for claim, own in zip(claims, districts, strict=True):
        size = problem.jobs.size[own]
        site = solution.site[own]
        claim += parameters.staying_claim * np.bincount(site[site >= 0], size[site >= 0], problem.sites)
        if target is not None:
            bound_for = problem.fleets.site[target[own]]
            moves = (bound_for >= 0) & (target[own] != solution.fleet[own])
            claim += np.bincount(bound_for[moves], size[moves], problem.sites)
    return claims / claims.sum(axis=0)


def _start(
    solution: Solution, route: Route, target: np.ndarray | None, parameters: SearchParameters
) -> tuple[int, np.ndarray]:
    """The fleet and the jobs with which a route enters the search: those that are bound for one fleet."""
    if target is None:
        return route.fleet, route.jobs
    bound_for = np.where(target[route.jobs] == NO_FLEET, route.fleet, target[route.jobs])
    fleets, counts = np.unique_counts(bound_for)
    is_handed_over = counts.max() > parameters.handover_share * len(bound_for)
    fleet = int(fleets[counts.argmax()]) if is_handed_over else route.fleet
    jobs = route.jobs[bound_for == fleet]
    if fleet == route.fleet:
        return fleet, jobs
    # The ring of stops is opened where the new base fits best.
    out_m, back_m = (hops["metres"] for hops in solution.problem.hops_between(jobs, np.array(fleet)))
    starts_a_stop = np.diff(solution.problem.jobs.door[jobs], prepend=-1) != 0
    first = np.where(starts_a_stop, out_m + np.roll(back_m, 1), np.inf).argmin()
    return fleet, np.roll(jobs, -first)


def _districts(
    context: Context, rows: np.ndarray, target: np.ndarray | None, search: TourSearch
) -> list[np.ndarray]:
    """The jobs of each district, the largest first."""
    problem = context.solution.problem
    parameters = search.parameters
    fewest, largest = parameters.district_jobs
    if not problem.hops.is_whole:
        largest = parameters.measured_district_jobs
    groups = np.zeros(len(rows), int)
    if len(context.sites):
        most = np.clip(math.ceil(0.6 * len(rows)), fewest, largest)
    else:
        # With no depots, the warehouses have nothing to do with each other. A cut through the few long
        # tours of one would cost up to 1%, so it is made only where it must be.
        most = largest
        if len(rows) > fewest:
            groups = problem.jobs.warehouse[rows]
    places = problem.hops.points
    cutter = _Bisection(
        points=places[problem.place[rows]] * [1, math.cos(math.radians(places[0, 0]))],
        unit=_units(context.solution, rows, target, largest),
        vehicle_loads=_vehicle_loads(context.solution, rows, target, parameters),
        most=most,
        leeway=parameters.district_leeway,
        random=np.random.default_rng(search.seed),
    )
    parts = [part for group in np.unique(groups) for part in cutter.cut(np.flatnonzero(groups == group))]
    return sorted((np.sort(rows[part]) for part in parts), key=len, reverse=True)


def _units(solution: Solution, rows: np.ndarray, target: np.ndarray | None, largest: int) -> np.ndarray:
    """A number for the jobs that stay together: on one route, bound for one depot, or at one door."""
    problem = solution.problem
    route = solution.route[rows]
    unit = np.where(route != NO_ROUTE, len(problem.hops.points) + route, problem.place[rows])
    if target is None:
        return unit
    fleet = target[rows]
    bound_together = np.bincount(fleet - NO_FLEET)[fleet - NO_FLEET]
    is_bound = (route == NO_ROUTE) & (problem.fleets.site[fleet] >= 0) & (bound_together <= largest)
    return np.where(is_bound, problem.fleets.base[fleet], unit)


def _vehicle_loads(
    solution: Solution, rows: np.ndarray, target: np.ndarray | None, parameters: SearchParameters
) -> np.ndarray:
    """Each job's share of a vehicle if all tours are new, else 0.

    New tours that are planned apart leave a vehicle part empty in each district, unless it is cut to fit.
    """
    loads = np.zeros(len(rows))
    if target is None or (solution.route[rows] != NO_ROUTE).any():
        return loads
    room = solution.problem.vehicles["capacity"][target[rows]]
    return np.divide(solution.problem.jobs.size[rows], parameters.vehicle_fill * room, loads, where=room > 0)


@dataclass(frozen=True, eq=False)
class _Bisection:
    """Cuts jobs across the longer of two random directions, until no part is much above `most`.

    A unit is never cut. Where jobs have `vehicle_loads`, a cut moves to the nearest whole number of those.
    """

    points: np.ndarray
    unit: np.ndarray
    vehicle_loads: np.ndarray
    most: int
    leeway: float
    random: np.random.Generator

    def cut(self, own: np.ndarray) -> list[np.ndarray]:
        _, unit, sizes = np.unique(self.unit[own], return_inverse=True, return_counts=True)
        limit = self.most * (1 + self.leeway) if self.vehicle_loads.any() else self.most
        if len(own) <= limit or len(sizes) < 2:
            return [own]
        angles = self.random.uniform(0, np.pi, 2)
        along = self.points[own] @ [np.cos(angles), np.sin(angles)]
        centres = np.bincount(unit, along[:, along.std(axis=0).argmax()]) / sizes
        order = np.argsort(centres, kind="stable")
        parts = math.ceil(len(own) / self.most)
        last = np.abs(np.cumsum(sizes[order])[:-1] - len(own) * (parts // 2) / parts).argmin()
        filled = np.cumsum(np.bincount(unit, self.vehicle_loads[own])[order])[:-1]
        if filled[last] > 1:
            last = max(np.searchsorted(filled, round(filled[last]), "right") - 1, 0)
        is_first = np.isin(unit, order[: last + 1])
        return self.cut(own[is_first]) + self.cut(own[~is_first])
