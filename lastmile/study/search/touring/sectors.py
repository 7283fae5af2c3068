"""Sectors of sites, so that a change at one depot does not replan all trucks of a large warehouse."""

import math

import numpy as np

from lastmile.study.model.problem import DayProblem
from lastmile.study.search.parameters import SearchParameters


def sectors(problem: DayProblem, parameters: SearchParameters) -> np.ndarray:
    """(warehouses, sites) each link's sector. The numbers rise with the warehouse."""
    sector = np.zeros((problem.warehouses, problem.sites), np.int32)
    if not problem.sites:
        return sector
    jobs = problem.jobs
    sites = np.arange(problem.sites)
    bases = problem.network.bases
    points = bases[problem.warehouses :] * [1, math.cos(math.radians(bases[0, 0]))]
    count = 0
    for warehouse in range(problem.warehouses):
        rows = np.flatnonzero(jobs.warehouse == warehouse)
        parts = math.ceil(jobs.size[rows].sum() / problem.truck["capacity"] / parameters.trucks_a_sector)
        sample = rows[:: 1 + len(rows) // parameters.sector_sample]
        nearest = problem.courier_m(problem.warehouses + sites, sample[:, None]).argmin(axis=1)
        loads = np.bincount(nearest, jobs.size[sample], problem.sites)
        for own in _cut(sites, points, loads, parts):
            sector[warehouse, own] = count
            count += 1
    return sector


def _cut(sites: np.ndarray, points: np.ndarray, loads: np.ndarray, parts: int) -> list[np.ndarray]:
    """Parts of about equal load, made by cutting across the longer side again and again."""
    if parts < 2 or len(sites) < 2:
        return [sites]
    longer_side = points[sites].std(axis=0).argmax()
    sites = sites[np.argsort(points[sites, longer_side], kind="stable")]
    running = np.cumsum(loads[sites])
    cut = 1 + np.abs(running[:-1] - running[-1] * (parts // 2) / parts).argmin()
    return _cut(sites[:cut], points, loads, parts // 2) + _cut(sites[cut:], points, loads, parts - parts // 2)
