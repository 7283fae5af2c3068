"""Sectors of sites, so that a change at one depot does not replan all trucks of a large warehouse."""

import math

import numpy as np

from lastmile.study.model.problem import DesignProblem

_TRUCKS_A_SECTOR = 6
_MOST_COUNTED = 5000


def sectors(problem: DesignProblem) -> np.ndarray:
    """(warehouses, sites) numbers that rise with the warehouse. Each sector fills a few trucks at most."""
    jobs, sites = problem.jobs, np.arange(problem.sites)
    points = problem.distances.points[problem.warehouses + sites]
    points = points * [1, math.cos(math.radians(problem.distances.points[0, 0]))]
    sector, count = np.zeros((problem.warehouses, problem.sites), np.int32), 0
    for warehouse in range(problem.warehouses if problem.sites else 0):
        rows = np.flatnonzero(jobs.warehouse == warehouse)
        parts = math.ceil(jobs.size[rows].sum() / problem.truck["capacity"] / _TRUCKS_A_SECTOR)
        rows = rows[:: 1 + len(rows) // _MOST_COUNTED]
        nearest = problem.distances.out_m(-1, problem.warehouses + sites, jobs.door[rows, None]).argmin(1)
        for own in _cut(sites, points, np.bincount(nearest, jobs.size[rows], problem.sites), parts):
            sector[warehouse, own], count = count, count + 1
    return sector


def _cut(sites: np.ndarray, points: np.ndarray, loads: np.ndarray, parts: int) -> list[np.ndarray]:
    """Into parts of about equal load, by cutting across the longer side again and again."""
    if parts < 2 or len(sites) < 2:
        return [sites]
    sites = sites[np.argsort(points[sites, points[sites].std(axis=0).argmax()], kind="stable")]
    running = np.cumsum(loads[sites])
    cut = 1 + np.abs(running[:-1] - running[-1] * (parts // 2) / parts).argmin()
    return _cut(sites[:cut], points, loads, parts // 2) + _cut(sites[cut:], points, loads, parts - parts // 2)
