"""Jobs that are alike and lie close together, so that one estimate serves for all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastmile.study.model.problem import DesignProblem
from lastmile.study.model.sites import ground_metres
from lastmile.tours.state import SLACK

_FEWEST_JOBS = 6000  # up to here, each job has its own estimate
_CELLS_TO_A_DEPOT, _CELLS_TO_A_LOCKER = 12, 4  # along the radius that each serves
_BLOCKS_IN_A_SITE = 4


@dataclass(frozen=True, eq=False)
class Blocks:
    """Only estimates see blocks: tours still place every job by itself. Arrays have a value for each block.

    Attributes:
        of_job: each job's block.
        typical: the job that stands for a block.
        jobs, size: how many it has, and their size together.
    """

    of_job: np.ndarray
    typical: np.ndarray
    jobs: np.ndarray
    size: np.ndarray
    warehouse: np.ndarray

    def __len__(self) -> int:
        return len(self.typical)

    @classmethod
    def of(cls, problem: DesignProblem) -> "Blocks":
        jobs = problem.jobs
        of_job = np.arange(len(jobs)) if len(jobs) <= _FEWEST_JOBS else _block_of_each_job(problem)
        counts = np.bincount(of_job)
        typical = np.argsort(of_job, kind="stable")[np.cumsum(counts) - counts // 2 - 1]
        return cls(of_job, typical, counts, np.bincount(of_job, jobs.size), jobs.warehouse[typical])

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of an array with a value for each job."""
        return np.bincount(self.of_job, values) / self.jobs


def _block_of_each_job(problem: DesignProblem) -> np.ndarray:
    """A block's jobs share a cell, a lane, the chains that they fit, and roughly their size and time."""
    jobs, scenario = problem.jobs, problem.scenario
    usual_m = scenario.depots.radius_m / _CELLS_TO_A_DEPOT
    cell_m = np.where(jobs.collects, min(usual_m, scenario.lockers.radius_m / _CELLS_TO_A_LOCKER), usual_m)
    metres = ground_metres(pd.DataFrame(jobs.doors, columns=["lat", "lon"]))[jobs.door]
    north, east = metres.T // np.maximum(cell_m, 1)
    rooms = [each.capacity for each in (scenario.last_leg, scenario.trucks, scenario.first_leg)]
    rooms = np.sort([*rooms, scenario.routing.vehicle_capacity or np.inf]) * (1 + SLACK)
    traits = {
        "north": north,
        "east": east,
        "lane": jobs.lane,
        "collects": jobs.collects,
        "closed": problem.is_closed + 2 * problem.has_closed_hours,
        "fits": np.searchsorted(rooms, jobs.size),
        "size": np.log2(jobs.size) // 2,
        "count": np.log2(jobs.count) // 1,
        "time": np.log2(np.maximum(jobs.due - jobs.ready, 1)) // 0.5,
    }
    alike = pd.DataFrame(traits).groupby(list(traits)).ngroup().to_numpy()
    depot_room = problem.room[~problem.is_locker].min(initial=np.inf)
    locker_room = np.minimum(problem.room, problem.locker_room).min(initial=np.inf)
    before = pd.Series(jobs.size).groupby(alike).cumsum().to_numpy() - jobs.size
    part = before // (np.where(jobs.collects, locker_room, depot_room) / _BLOCKS_IN_A_SITE)
    return pd.DataFrame({"alike": alike, "part": part}).groupby(["alike", "part"]).ngroup().to_numpy()
