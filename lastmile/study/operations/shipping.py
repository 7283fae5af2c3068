"""Shipping a solution: its containers are packed and routed, and what finds no room takes another chain."""

import numpy as np
import pandas as pd

from lastmile.annealing.monitor import Monitor
from lastmile.study.model.fleets import NO_SITE
from lastmile.study.model.solution import Solution
from lastmile.study.model.trunks import Arrivals
from lastmile.study.operations.day_plan import NO_CONTAINER, DayPlan
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import Search
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.transit.containers import ClosedCalls, route_containers
from lastmile.study.transit.packing import pack
from lastmile.study.transit.service import TransitService
from lastmile.tours.problem import ROUNDING_S


def ship(
    search: Search,
    service: TransitService,
    solution: Solution,
    estimates: Estimates,
    monitor: Monitor,
    closed_calls: ClosedCalls | None = None,
) -> DayPlan:
    """The plan of a solution, with the true arrivals of all that goes by transit."""
    jobs = len(solution.problem.jobs)
    rows = np.flatnonzero(solution.by_transit)
    if not len(rows):
        return DayPlan.of(solution, search.feeders)
    containers, packed_in = _packed(solution, rows, estimates, search.parameters)
    shipment = route_containers(service, containers, monitor, closed_calls)
    container = np.full(jobs, NO_CONTAINER)
    container[rows] = packed_in
    is_carried = np.append(shipment.containers["is_carried"], False)[container]
    arrivals = Arrivals(
        site=np.where(is_carried, solution.site, NO_SITE),
        seconds=np.where(is_carried, shipment.containers["arrive"].to_numpy()[container], np.inf),
    )
    shipped = solution.with_trunks(arrivals=arrivals, is_transit=np.zeros_like(solution.trunks.is_transit))
    repaired = search.repair(shipped, is_left=solution.by_transit & ~is_carried).solution
    return DayPlan.of(repaired, search.feeders, shipment, container)


def _packed(
    solution: Solution, rows: np.ndarray, estimates: Estimates, parameters: SearchParameters
) -> tuple[pd.DataFrame, np.ndarray]:
    """The containers of the jobs `rows`, with the cost of leaving each, and the container of each job."""
    problem = solution.problem
    jobs = problem.jobs
    option = solution.trunks.option
    skims = solution.trunks.skims
    lanes = problem.day.parcels.groupby("lane")[["modes", "max_transfers"]].first()
    table = pd.DataFrame(
        {
            "warehouse": jobs.warehouse[rows],
            "site": solution.site[rows],
            "lane": jobs.lane[rows],
            "ready": jobs.ready[rows],
            "deadline": solution.due_at_depot[rows] + ROUNDING_S / 2,
            "size": jobs.size[rows],
            "parcels": jobs.count[rows],
            "urgency": jobs.urgency[rows],
            "goods": np.array(jobs.classes, object)[jobs.goods[rows]],
            "goods_bits": jobs.records["goods"][rows],
            "apart_bits": jobs.records["apart"][rows],
            "undelivered_cost": estimates.best_direct(option.chains)[0][estimates.blocks.of_job[rows]],
        }
    ).join(lanes, on="lane")
    containers, packed_in = pack(table, skims, is_loose=not problem.scenario.transit.container_size)
    link = containers["warehouse"], containers["site"]
    fare = (skims.per_container + skims.per_run)[link] + skims.carriage[link] * containers["size"]
    if len(containers) > parameters.many_containers:
        earliest = pd.Series(skims.earliest[table["lane"], table["site"]]).groupby(packed_in).max()
        dearest = parameters.most_fares * (fare.mean() + 1) / containers["parcels"].mean()
        dearest = dearest if option.all_parcels else np.inf
        containers = _made_alike(containers, earliest, dearest, parameters.container_grain_s)
    # The search has judged that these pay. So a container is left for want of room, never to save its fare.
    containers["undelivered_cost"] += 2 * fare + 1
    return containers, packed_in


def _made_alike(containers: pd.DataFrame, earliest: pd.Series, dearest: float, grain_s: int) -> pd.DataFrame:
    """With few distinct deadlines and costs, since routing treats identical containers as one commodity.

    A deadline is brought forward only if that leaves time to spare. Leaving a parcel costs at most `dearest`.
    """
    sooner = containers["deadline"] // grain_s * grain_s
    deadline = sooner.where(sooner > earliest + 4 * grain_s, containers["deadline"])
    mean = containers.groupby(["warehouse", "site", "size", "parcels"])["undelivered_cost"].transform("mean")
    return containers.assign(
        deadline=deadline, undelivered_cost=np.minimum(mean, dearest * containers["parcels"])
    )
