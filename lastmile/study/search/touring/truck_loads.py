"""The jobs that go by truck, gathered into loads that a truck never splits."""

from dataclasses import astuple, dataclass

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.problem import DayProblem
from lastmile.study.search.parameters import SearchParameters

LOAD = np.dtype([("site", "i8"), ("size", "f8"), ("ready", "f8"), ("deadline", "f8")])


@dataclass
class _Load:
    site: int
    size: float
    ready: float
    deadline: float


def truck_loads(
    problem: DayProblem,
    rows: np.ndarray,
    site: np.ndarray,
    deadline: np.ndarray,
    parameters: SearchParameters,
) -> tuple[np.ndarray, np.ndarray]:
    """The `LOAD`s of one warehouse's jobs `rows`, and the load of each job.

    Loads shrink towards the end of a depot's share, so that trucks can be filled.
    """
    jobs = problem.jobs
    size = jobs.size[rows]
    capacity = float(problem.truck["capacity"])
    largest, smallest = (capacity / parts for parts in parameters.loads_a_truck)
    if size.sum() <= capacity:
        largest = smallest = capacity
    ready, allowed = rules.truck_window(problem, rows, site)
    deadline = np.minimum(deadline, allowed)
    soonest = ready + problem.truck_s[jobs.warehouse[rows], site]
    rounded = deadline // parameters.deadline_grain_s * parameters.deadline_grain_s
    deadline = np.maximum(rounded, np.minimum(soonest + 1, deadline))

    left = np.bincount(site, size).tolist()
    loads: list[_Load] = []
    load_of = np.empty(len(rows), int)
    room = 0.0
    last_link = None
    order = np.lexsort((deadline, ready, site))
    columns = [column[order].tolist() for column in (site, jobs.lane[rows], size, ready, deadline, soonest)]
    for row, at, lane, adds, starts, ends, arrives in zip(order.tolist(), *columns, strict=True):
        if (at, lane) != last_link or loads[-1].size + adds > room or arrives > loads[-1].deadline:
            room = min(largest, max(left[at] / 2, smallest))
            loads.append(_Load(at, 0.0, starts, ends))
            last_link = at, lane
        load = loads[-1]
        load.size += adds
        load.ready = starts
        load.deadline = min(load.deadline, ends)
        left[at] -= adds
        load_of[row] = len(loads) - 1
    return np.array([astuple(load) for load in loads], LOAD), load_of
