"""Routing the containers of a design over transit and shared rides."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.clock import to_timetable_seconds
from lastmile.routing.model.costs import CallCharges
from lastmile.routing.routed import RoutedParcels, route_on
from lastmile.study.transit.first_legs import first_leg_trips
from lastmile.study.transit.service import Service
from planner_io.durations import to_seconds

Closure = Callable[[Timetable], np.ndarray]
"""Marks the calls of a timetable at which nothing may be put on or off."""

_MOST_ROUTINGS = 3
# A value of time so small that it only decides between journeys of nearly one cost. It lets delays count, and
# keeps containers from a first leg of their own, hours later, for a run whose way is a few metres shorter.
_TIE_BREAK = 0.05


@dataclass(frozen=True, eq=False)
class Shipment:
    """Containers on their runs.

    Attributes:
        containers: those of `pack`, with `is_carried`, `arrive`, `boardings`, `km` aboard, `leaves`
            (its first run), `dispatch` (its latest start of loading) and `trip` (a row of `trips`, or -1).
        routed: their routing, by their ids.
        trips: see `first_leg_trips`.
        runs, detours_km: how many runs of transit are used, and the detour of each car that is.
        cost: of all that in terms of the objective, with the `undelivered_cost` of the containers left.
    """

    containers: pd.DataFrame
    routed: RoutedParcels
    trips: pd.DataFrame
    runs: int
    detours_km: pd.Series
    cost: float


def carry(
    service: Service, containers: pd.DataFrame, monitor: Monitor, closure: Closure | None = None
) -> Shipment:
    """Route the containers at the least cost.

    A charge for a whole run is no cost on an arc. So it is spread over what the run could take, then over
    what it did take, and the cheapest of a few routings is kept.
    """
    scenario = service.city.scenario
    ready, deadline = service.window(containers)
    needs = containers[["size"]].assign(
        origin=service.origins[containers["warehouse"]],
        destination=service.destinations[containers["site"]],
        ready=ready,
        deadline=deadline,
    )
    ride_km = scenario.ride_share.cost_per_ride / max(service.per_detour_km, 0.01)
    supply = service.supply(timetable := service.rides.booked(needs, ride_km=ride_km))
    costs = replace(service.costs, value_of_time=_TIE_BREAK)
    if service.city.delays is not None:
        supply = supply.with_delays(service.city.delays)
    vehicle, run_cost = timetable.calls["vehicle"].to_numpy(), service.run_costs(timetable)
    sharing = np.clip(supply.capacities.per_call, 1e-9, max(containers["size"].sum(), 1e-9))
    closed = np.zeros(len(vehicle)) if closure is None else np.where(closure(timetable), np.inf, 0)
    barred = closed + service.barred(timetable)
    table = service.journeys(containers).assign(
        parcel_id=containers["container"], undelivered_cost=containers["undelivered_cost"]
    )
    limit, tried = scenario.routing.time_limit, []
    while True:
        spread = run_cost[vehicle] / sharing if run_cost.any() else None
        routed = route_on(
            supply,
            table.reset_index(drop=True),
            access=service.access,
            costs=costs,
            charges=CallCharges(boarding_per_size=spread, boarding=barred, alighting=closed),
            gap_pct=scenario.routing.gap_pct,
            time_limit_s=None if limit is None else to_seconds(limit, "routing.time_limit", bare_unit_s=1),
            seed=scenario.seed,
            within=monitor,
        )
        tried.append(_shipment(service, _outcomes(service, containers, routed), routed))
        rides = routed.rides
        loads = np.bincount(rides["vehicle"], containers["size"].to_numpy()[rides["parcel"]], len(run_cost))
        was, sharing = sharing, np.where(loads[vehicle] > 0, loads[vehicle], sharing)
        is_settled = np.allclose(run_cost[vehicle] / was, run_cost[vehicle] / sharing)
        if is_settled or len(tried) == _MOST_ROUTINGS or monitor.expired:
            return min(tried, key=lambda shipment: shipment.cost)


def _outcomes(service: Service, containers: pd.DataFrame, routed: RoutedParcels) -> pd.DataFrame:
    timetable, rides, legs = routed.supply.timetable, routed.rides, routed.legs
    calls, ids = timetable.calls, containers["container"]
    km = calls["distance_km"].to_numpy()
    journeys = (
        rides.assign(km=km[rides["alight"]] - km[rides["board"]])
        .groupby(containers.index[rides["parcel"]])
        .agg(board=("board", "first"), changes=("changed", "sum"), km=("km", "sum"))
    )
    first_km = legs[legs["from_stop"] == ""].set_index("parcel_id")["distance_km"]
    arrive = pd.Series(to_timetable_seconds(timetable, routed.parcels["arrive"]), containers.index)
    found = containers.assign(
        is_carried=containers.index.isin(journeys.index),
        arrive=arrive,
        boardings=journeys["changes"] + 1,
        km=journeys["km"],
        first_km=ids.map(first_km),
        leaves=pd.Series(calls["depart"].to_numpy(float)[journeys["board"]], journeys.index),
        first_stop=pd.Series(calls["stop"].to_numpy()[journeys["board"]], journeys.index),
    ).fillna({"boardings": 0, "km": 0.0, "first_km": 0.0, "first_stop": -1})
    found = found.astype({"boardings": int, "first_stop": int})
    needs_trip = service.needs_trip(timetable, found["warehouse"].to_numpy(), found["first_stop"].to_numpy())
    first = service.city.scenario.first_leg
    dispatch = (
        found["leaves"] - service.lead_s[found["warehouse"]] - found["first_km"] * 3600 / first.speed_kmh
    )
    return found.assign(needs_trip=needs_trip & found["is_carried"], dispatch=dispatch)


def _shipment(service: Service, containers: pd.DataFrame, routed: RoutedParcels) -> Shipment:
    scenario, timetable = service.city.scenario, routed.supply.timetable
    trips, trip_of = first_leg_trips(service, containers)
    detours_km = service.rides.detours_km(timetable, routed.legs)
    runs = int(routed.rides["vehicle"].nunique()) - len(detours_km)
    waiting_s = trips["wait_s"] - scenario.first_leg.seconds("lead_time")
    cost = (
        containers["boardings"].sum() * service.costs.boarding
        + (containers["km"] * containers["size"]).sum() * service.per_km_aboard
        + containers["undelivered_cost"][~containers["is_carried"]].sum()
        + (
            service.trip_cost(trips["km"].to_numpy()) + waiting_s * scenario.first_leg.cost_per_hour / 3600
        ).sum()
        + runs * scenario.transit.cost_per_run
        + (scenario.ride_share.cost_per_ride + detours_km * service.per_detour_km).sum()
    )
    return Shipment(containers.assign(trip=trip_of), routed, trips, runs, detours_km, float(cost))
