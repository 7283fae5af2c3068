"""Blocks: jobs that are alike and lie close together, so that one estimate serves for all of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastmile.study.model.grid import ground_metres
from lastmile.study.model.problem import DayProblem
from lastmile.study.search.parameters import SearchParameters
from lastmile.tours.problem import SLACK


@dataclass(frozen=True, eq=False)
class Blocks:
    """Only estimates see blocks: tours still place every job by itself. Arrays have a value for each block.

    Attributes:
        of_job: each job's block.
        typical: the job that stands for a block.
        jobs, size: how many jobs it has, and their size together.
    """

    of_job: np.ndarray
    typical: np.ndarray
    jobs: np.ndarray
    size: np.ndarray
    warehouse: np.ndarray

    def __len__(self) -> int:
        return len(self.typical)

    @classmethod
    def of(cls, problem: DayProblem, parameters: SearchParameters) -> "Blocks":
        jobs = problem.jobs
        is_small = len(jobs) <= parameters.blocks_beyond_jobs
        of_job = jobs.rows if is_small else _block_of_each_job(problem, parameters)
        counts = np.bincount(of_job)
        middle = np.cumsum(counts) - counts // 2 - 1
        typical = np.argsort(of_job, kind="stable")[middle]
        return cls(of_job, typical, counts, np.bincount(of_job, jobs.size), jobs.warehouse[typical])

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each block's mean of an array with a value for each job."""
        return np.bincount(self.of_job, values) / self.jobs


def parts_within(group: np.ndarray, size: np.ndarray, most: np.ndarray | float) -> np.ndarray:
    """Each group split into parts of about `most` in size, as a number for each item."""
    size_before = pd.Series(size).groupby(group).cumsum().to_numpy() - size
    return group_numbers({"group": group, "part": size_before // most})


def group_numbers(traits: dict[str, np.ndarray]) -> np.ndarray:
    """A number from 0 that items share if they agree in every trait."""
    return pd.DataFrame(traits).groupby(list(traits)).ngroup().to_numpy()


def _block_of_each_job(problem: DayProblem, parameters: SearchParameters) -> np.ndarray:
    """A block's jobs share a cell, a lane, the chains that they fit, and roughly their size and time."""
    jobs = problem.jobs
    scenario = problem.scenario
    depot_cell_m = scenario.depots.radius_m / parameters.cells_along_depot_radius
    locker_cell_m = scenario.lockers.radius_m / parameters.cells_along_locker_radius
    cell_m = np.where(jobs.collects, min(depot_cell_m, locker_cell_m), depot_cell_m)
    metres = ground_metres(pd.DataFrame(jobs.doors, columns=["lat", "lon"]))[jobs.door]
    north, east = metres.T // np.maximum(cell_m, 1)
    capacities = [vehicle.capacity for vehicle in problem.network.vehicles.values()]
    rooms = np.sort([*capacities, scenario.routing.vehicle_capacity or np.inf]) * (1 + SLACK)
    alike = group_numbers(
        {
            "north": north,
            "east": east,
            "lane": jobs.lane,
            "collects": jobs.collects,
            "closed": problem.is_closed + 2 * problem.has_closed_hours,
            "urgency": jobs.urgency,
            "goods": jobs.goods,
            "pickup": jobs.is_pickup,
            "bulky": jobs.is_bulky,
            "opens": np.maximum(jobs.opens, 0) // 3600,
            "fits": np.searchsorted(rooms, jobs.size),
            "size": np.log2(jobs.size) // 2,
            "count": np.log2(jobs.count) // 1,
            "time": np.log2(np.maximum(jobs.due - jobs.ready, 1)) // 0.5,
        }
    )
    depot_room = problem.room[~problem.is_locker].min(initial=np.inf)
    locker_room = np.minimum(problem.room, problem.locker_room).min(initial=np.inf)
    least_room = np.where(jobs.collects, locker_room, depot_room)
    return parts_within(alike, jobs.size, least_room / parameters.blocks_in_a_site)
