"""Settling a design: its containers are routed, and what finds no room takes another chain."""

import numpy as np
import pandas as pd

from lastmile.annealing.monitor import Monitor
from lastmile.study.model.solution import ROUNDING_S, Design
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import DesignSearch
from lastmile.study.transit.containers import Closure, Shipment, carry
from lastmile.study.transit.packing import pack
from lastmile.study.transit.service import Service

_MANY = 500  # containers
_GRAIN_S = 900
_MOST_FARES = 12


def settle(
    search: DesignSearch,
    service: Service,
    design: Design,
    estimates: Estimates,
    monitor: Monitor,
    closure: Closure | None = None,
) -> tuple[Design, Shipment, np.ndarray]:
    """The design with true arrivals, its shipment, and each job's row among the containers, or -1."""
    problem, jobs, reach = design.problem, design.problem.jobs, design.trunks.reach
    rows = np.flatnonzero(design.rides)
    traits = problem.city.parcels.groupby("lane")[["modes", "max_transfers"]].first()
    riders = pd.DataFrame(
        {name: getattr(jobs, name)[rows] for name in ("warehouse", "lane", "ready", "size")}
    )
    riders = riders.join(traits, on="lane").assign(
        site=design.site[rows],
        parcels=jobs.count[rows],
        deadline=design.due_at_depot[rows] + ROUNDING_S / 2,
        undelivered_cost=estimates.best_direct(design.trunks.chains)[0][estimates.blocks.of_job[rows]],
    )
    containers, packed_in = pack(riders, reach, is_loose=not problem.scenario.transit.container_size)
    # The design has judged that these pay. So a container is left for want of room, never to save its fare.
    link = containers["warehouse"], containers["site"]
    fare = (reach.per_container + reach.per_run)[link] + reach.carriage[link] * containers["size"]
    if len(containers) > _MANY:
        earliest = pd.Series(reach.earliest[riders["lane"], riders["site"]]).groupby(packed_in).max()
        dearest = _MOST_FARES * (fare.mean() + 1) / containers["parcels"].mean()
        containers = _made_alike(containers, earliest, dearest if design.trunks.chains.must_ride else np.inf)
    containers["undelivered_cost"] += 2 * fare + 1
    shipment = carry(service, containers, monitor, closure)
    container, depot, arrival = np.full(len(jobs), -1), np.full(len(jobs), -1), np.full(len(jobs), np.inf)
    container[rows] = packed_in
    carried = shipment.containers["is_carried"].to_numpy()[packed_in]
    depot[rows[carried]] = design.site[rows[carried]]
    arrival[rows[carried]] = shipment.containers["arrive"].to_numpy()[packed_in[carried]]
    settled = design.under(settled=(depot, arrival), by_transit=np.zeros_like(design.trunks.by_transit))
    left = np.zeros(len(jobs), bool)
    left[rows[~carried]] = True
    return search.refitted(settled, left).design, shipment, container


def _made_alike(containers: pd.DataFrame, earliest: pd.Series, dearest: float) -> pd.DataFrame:
    """With few distinct deadlines and costs, since routing treats identical containers as one commodity.

    A deadline is brought forward only if it leaves time to spare. Leaving a parcel costs at most `dearest`:
    a penalty far above all fares gains next to no riders, and doubles the time that the annealing takes.
    """
    sooner = containers["deadline"] // _GRAIN_S * _GRAIN_S
    containers = containers.assign(
        deadline=sooner.where(sooner > earliest + 4 * _GRAIN_S, containers["deadline"])
    )
    mean = containers.groupby(["warehouse", "site", "size", "parcels"])["undelivered_cost"].transform("mean")
    return containers.assign(undelivered_cost=np.minimum(mean, dearest * containers["parcels"]))
