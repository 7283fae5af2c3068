"""The jobs that go by truck, gathered into loads that a truck never splits."""

from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.study.model import rules
from lastmile.study.model.problem import DayProblem
from lastmile.study.search.parameters import SearchParameters


class TruckLoads(NamedTuple):
    """Loads as the jobs of a tour search, whose places are bases.

    Attributes:
        jobs, terms: a `JOB` and its `TERMS` for each load.
        of_job: the load of each job that was gathered.
    """

    jobs: np.ndarray
    terms: np.ndarray
    of_job: np.ndarray


def truck_loads(
    problem: DayProblem,
    rows: np.ndarray,
    site: np.ndarray,
    deadline: np.ndarray,
    parameters: SearchParameters,
) -> TruckLoads:
    """The loads of one warehouse's jobs `rows`, each of which a truck of its own could bring in time.

    Loads shrink towards the end of a depot's share, so that trucks can be filled.
    """
    jobs = problem.jobs.records[rows]
    jobs["place"] = problem.warehouses + site
    terms, alone = rules.by_truck(problem, rows, site)
    truck = problem.network.vehicles["trucks"]
    largest, smallest = (truck.capacity / parts for parts in parameters.loads_a_truck)
    if jobs["size"].sum() <= truck.capacity:
        largest = smallest = truck.capacity
    soonest = alone.earliest + alone.offset_s
    deadline = np.minimum(deadline, terms["due"])
    rounded = np.floor(deadline / parameters.deadline_grain_s) * parameters.deadline_grain_s
    terms["due"] = np.maximum(rounded, np.minimum(soonest + 1, deadline))

    traits = problem.jobs.lane[rows], jobs["goods"], jobs["is_pickup"], terms["opens"], site
    order = np.lexsort((terms["due"], terms["release"], *traits))
    is_other = np.r_[True, np.any([trait[order][1:] != trait[order][:-1] for trait in traits], axis=0)]
    left = np.bincount(site, jobs["size"])
    handling_s = (truck.parcel_s + truck.parcel_loading_s) * jobs["parcels"]
    columns = jobs["size"], handling_s, soonest, terms["due"], truck.longest_s - alone.duration_s
    is_first = _cut(np.column_stack(columns)[order], site[order], is_other, left, largest, smallest)

    firsts = np.flatnonzero(is_first)
    of_job = np.empty(len(rows), int)
    of_job[order] = np.cumsum(is_first) - 1
    loads = TruckLoads(jobs[order[firsts]], terms[order[firsts]], of_job)
    for name in ("size", "parcels"):
        loads.jobs[name] = np.add.reduceat(jobs[name][order], firsts)
    for name, combined in (("release", np.maximum), ("due", np.minimum), ("service_s", np.add)):
        loads.terms[name] = combined.reduceat(terms[name][order], firsts)
    return loads


@kernel
def _cut(
    jobs: np.ndarray,
    site: np.ndarray,
    is_other: np.ndarray,
    left: np.ndarray,
    largest: float,
    smallest: float,
) -> np.ndarray:
    """Whether each job begins a new load, as it must if it `is_other` than the one before.

    `jobs` is (jobs, 5): the size, the time to load and unload it, its soonest arrival by itself, its
    deadline, and how much longer its tour could be. `left` is the size that each site is still to get.
    """
    is_first = is_other.copy()
    room = load_s = 0.0
    load_deadline = np.inf
    for row in range(len(jobs)):
        size, handling_s, soonest, deadline, spare_s = jobs[row]
        is_too_slow = soonest + load_s > min(load_deadline, deadline) or load_s > spare_s
        if is_first[row] or size > room or is_too_slow:
            is_first[row] = True
            room = min(largest, max(left[site[row]] / 2, smallest))
            load_s = 0.0
            load_deadline = np.inf
        room -= size
        load_s += handling_s
        load_deadline = min(load_deadline, deadline)
        left[site[row]] -= size
    return is_first
