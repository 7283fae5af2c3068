"""Cutting a design into districts, whose tours are planned side by side."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lastmile.study.model.solution import Design
from lastmile.study.search.touring.subproblems import Setting, retour
from lastmile.study.search.workers import Workers

_FEWEST, _MOST = 400, 2600  # jobs in a district
_MOST_MEASURED = 1200  # if its distances must be measured first, which takes time by the square
_FILLED, _LEEWAY = 0.99, 0.15
_STAYING = 0.1  # the weight of a claim to more room, by a load that has its own
_FEWEST_STEPS_JOBS = 40


def steps_for(jobs: int, steps_a_job: float) -> int:
    """Small problems get more for each job, since that costs little."""
    return math.ceil(steps_a_job * (jobs + _FEWEST_STEPS_JOBS))


def replan(
    setting: Setting,
    rows: np.ndarray,
    target: np.ndarray | None,
    steps_a_job: float,
    seed: int,
    heat: float,
    workers: Workers,
) -> Design:
    """The design with new tours for the jobs `rows`, which must be whole tours, or on none.

    `target` has a fleet, or -1, for every job: see `retour`. A tour that is bound for one fleet is handed to
    it whole. The cut into districts depends on `seed`, and never on the number of cores.
    """
    design = setting.design
    districts = _districts(setting, rows, target, seed)

    def plan(district: tuple[np.ndarray, np.ndarray]) -> list[Any]:
        own, share = district
        start = [_start(design, number, target) for number in np.unique(design.tour[own]) if number >= 0]
        held = None if target is None else target[own]
        steps = steps_for(len(own), steps_a_job)
        return retour(setting, own, start, held, steps, seed, heat, share, workers)

    replaced = set(design.tour[rows].tolist())
    kept = [tour for number, tour in enumerate(design.tours) if number not in replaced]
    found = workers.map(plan, zip(districts, _shares(design, districts, target), strict=True))
    return replace(design, tours=(*kept, *(tour for part in found for tour in part)))


def _shares(design: Design, districts: list[np.ndarray], target: np.ndarray | None) -> np.ndarray:
    """(districts, sites) the shares of spare room, by what is bound for a site and what is there already."""
    problem, claims = design.problem, np.full((len(districts), design.problem.sites), 1e-9)
    for claim, own in zip(claims, districts, strict=True):
        size, site = problem.jobs.size[own], design.site[own]
        claim += _STAYING * np.bincount(site[site >= 0], size[site >= 0], problem.sites)
        if target is not None:
            bound = problem.site_of(target[own])
            comes = (bound >= 0) & (target[own] != design.fleet[own])
            claim += np.bincount(bound[comes], size[comes], problem.sites)
    return claims / claims.sum(axis=0)


def _start(design: Design, number: int, target: np.ndarray | None) -> tuple[int, np.ndarray]:
    tour = design.tours[number]
    if target is None:
        return tour.fleet, tour.jobs
    bound = np.where(target[tour.jobs] < 0, tour.fleet, target[tour.jobs])
    fleets, counts = np.unique(bound, return_counts=True)
    fleet = int(fleets[counts.argmax()]) if counts.max() > 0.7 * len(bound) else tour.fleet
    jobs = tour.jobs[bound == fleet]
    if fleet != tour.fleet:
        out_m, back_m = design.problem.metres(jobs, np.array(fleet))
        is_cut = np.diff(design.problem.jobs.door[jobs], prepend=-1) != 0
        jobs = np.roll(jobs, -np.where(is_cut, out_m + np.roll(back_m, 1), np.inf).argmin())
    return fleet, jobs


def _districts(setting: Setting, rows: np.ndarray, target: np.ndarray | None, seed: int) -> list[np.ndarray]:
    """Largest first. A tour stays whole, and so does all that is bound for one depot."""
    design, problem = setting.design, setting.design.problem
    tour, place, places = design.tour[rows], problem.place[rows], problem.distances.points
    points = places[place] * [1, math.cos(math.radians(places[0, 0]))]
    unit = np.where(tour >= 0, len(places) + tour, place)
    largest = _MOST if problem.distances.is_whole else _MOST_MEASURED
    if target is not None:
        is_bound = (tour < 0) & (problem.site_of(target[rows]) >= 0)
        is_bound &= np.bincount(target[rows] + 1)[target[rows] + 1] <= largest
        unit = np.where(is_bound, problem.fleets["place"][target[rows]], unit)
    # With no depots, the warehouses have nothing to do with each other. A cut through the few long tours of
    # one would cost up to 1%, so it is made only where it must be.
    groups = problem.jobs.warehouse[rows] * (not len(setting.sites) and len(rows) > _FEWEST)
    most = np.clip(math.ceil(0.6 * len(rows)), _FEWEST, largest) if len(setting.sites) else largest
    random = np.random.default_rng(seed)
    # New tours that are planned apart leave a vehicle part empty in each district, unless it is cut to fit.
    tours = np.zeros(len(rows))
    if target is not None and (tour < 0).all():
        room = problem.fleets["capacity"][target[rows]]
        tours = np.divide(problem.jobs.size[rows], _FILLED * room, tours, where=room > 0)
    parts = [
        part
        for group in np.unique(groups)
        for part in _halves(np.flatnonzero(groups == group), unit, points, tours, most, random)
    ]
    return sorted((np.sort(rows[part]) for part in parts), key=len, reverse=True)


def _halves(
    own: np.ndarray,
    unit: np.ndarray,
    points: np.ndarray,
    tours: np.ndarray,
    most: int,
    random: np.random.Generator,
) -> list[np.ndarray]:
    """Cut across the longest of a few random directions, until no part is much above `most`.

    Where its jobs have shares of `tours`, the cut moves to the nearest whole number of those.
    """
    _, inverse, sizes = np.unique(unit[own], return_inverse=True, return_counts=True)
    if len(own) <= most * (1 + _LEEWAY * tours.any()) or len(sizes) < 2:
        return [own]
    angles = random.uniform(0, np.pi, 2)
    along = points[own] @ [np.cos(angles), np.sin(angles)]
    order = np.argsort(np.bincount(inverse, along[:, along.std(axis=0).argmax()]) / sizes, kind="stable")
    parts = math.ceil(len(own) / most)
    cut = np.abs(np.cumsum(sizes[order])[:-1] - len(own) * (parts // 2) / parts).argmin()
    filled = np.cumsum(np.bincount(inverse, tours[own])[order])[:-1]
    if filled[cut] > 1:
        cut = max(np.searchsorted(filled, round(filled[cut]), "right") - 1, 0)
    is_first = np.isin(inverse, order[: cut + 1])
    return [
        part
        for half in (own[is_first], own[~is_first])
        for part in _halves(half, unit, points, tours, most, random)
    ]
