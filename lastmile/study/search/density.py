"""How much demand lies around each door and each site, which sets the estimated cost of tours."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lastmile.study.model.problem import DayProblem
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.parameters import SearchParameters
from planner_io.geodesy import DETOUR_FACTOR, on_sphere

_RINGS_M = 250.0 * 2 ** np.arange(9)

_TOUR_CONSTANT = 0.75
"""A good tour through doors of some density has hops of about this over the density's square root."""


class Density(NamedTuple):
    """The demand around the doors of each block.

    Attributes:
        spacing_m: the hop from one door to the next.
        door_size: the size of all jobs at one door.
        in_rings: (blocks, rings) the size of the jobs within each of a few radii.
    """

    spacing_m: np.ndarray
    door_size: np.ndarray
    in_rings: np.ndarray

    def within(self, blocks: np.ndarray, radius_m: np.ndarray) -> np.ndarray:
        """The size of the jobs within about `radius_m`, which is (those blocks, any), of each block."""
        return np.take_along_axis(self.in_rings[blocks], _ring(radius_m), axis=1)


def density(problem: DayProblem, blocks: Blocks, group: np.ndarray, parameters: SearchParameters) -> Density:
    """Only jobs of one `group` share tours, so only they count for each other."""
    jobs = problem.jobs
    neighbours = parameters.density_neighbours
    spacing = _TOUR_CONSTANT * np.sqrt(np.pi / neighbours) * DETOUR_FACTOR
    all_points = on_sphere(*jobs.doors.T)
    spacing_m = np.empty(len(jobs))
    door_size = np.empty(len(jobs))
    in_rings = np.empty((len(blocks), len(_RINGS_M)))
    for each in np.unique(group):
        rows = np.flatnonzero(group == each)
        doors, door = np.unique(jobs.door[rows], return_inverse=True)
        points = all_points[doors]
        sizes = np.bincount(door, jobs.size[rows])
        ranks = list(range(1, min(neighbours + 1, len(doors)) + 1))
        metres = KDTree(points).query(points, ranks)[0]
        # In a small, lone cluster the last of those neighbours lies in the next town.
        neighbour_m = np.minimum(metres[:, -1], 3 * metres[:, min(2, len(doors) - 1)])
        spacing_m[rows] = spacing * neighbour_m[door]
        door_size[rows] = sizes[door]
        own_blocks = np.flatnonzero(group[blocks.typical] == each)
        typical = door[np.searchsorted(rows, blocks.typical[own_blocks])]
        counted = _in_rings(points, sizes, points[typical], parameters)
        in_rings[own_blocks] = np.maximum(counted, sizes[typical, None])
    return Density(blocks.mean(spacing_m), blocks.mean(door_size), in_rings)


def load_near_sites(problem: DayProblem, parameters: SearchParameters) -> np.ndarray:
    """(warehouses, sites) the size of a warehouse's jobs that a truck to that site might also carry."""
    jobs = problem.jobs
    doors = on_sphere(*jobs.doors.T)
    sites = on_sphere(*problem.network.bases[problem.warehouses :].T)
    load = np.zeros((problem.warehouses, problem.sites))
    for warehouse in np.unique(jobs.warehouse):
        is_own = jobs.warehouse == warehouse
        in_rings = _in_rings(doors[jobs.door[is_own]], jobs.size[is_own], sites, parameters)
        radius_m = np.maximum(problem.truck_round_m[warehouse] / 4, problem.scenario.depots.radius_m)
        load[warehouse] = in_rings[np.arange(problem.sites), _ring(radius_m)]
    return load


def _ring(radius_m: np.ndarray) -> np.ndarray:
    return np.searchsorted(_RINGS_M, radius_m).clip(max=len(_RINGS_M) - 1)


def _in_rings(
    points: np.ndarray, sizes: np.ndarray, centres: np.ndarray, parameters: SearchParameters
) -> np.ndarray:
    """(centres, rings) the size within each radius, counted on an even sample of the points."""
    tree = KDTree(points[:: 1 + len(points) // parameters.density_sample])
    counts = [tree.query_ball_point(centres, radius_m, return_length=True) for radius_m in _RINGS_M]
    return np.column_stack(counts) * (sizes.sum() / tree.n)
