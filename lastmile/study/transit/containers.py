"""Routing the containers of a solution over transit and shared rides."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.clock import to_timetable_seconds
from lastmile.routing.model.costs import CallCharges
from lastmile.routing.routed import RoutedParcels, route_on
from lastmile.study.model.costs import Quantity
from lastmile.study.transit.first_legs import first_leg_trips
from lastmile.study.transit.service import TransitService
from lastmile.tours.problem import HOP
from planner_io.durations import to_seconds

ClosedCalls = Callable[[Timetable], np.ndarray]
"""Marks the calls of a timetable at which nothing may be put on or off."""

_MOST_ROUTINGS = 3

_TIE_BREAK = 0.05
"""A value of time so small that it only decides between journeys of nearly one cost. It lets delays count,
and keeps a container from a first leg of its own, hours later, for a run that is a few metres shorter."""


@dataclass(frozen=True, eq=False)
class Shipment:
    """Containers on their runs.

    Attributes:
        containers: those of `pack`, with `is_carried`, `arrive`, `boardings`, `km` aboard, `leaves`
            (its first run), `dispatch` (its latest start of loading) and `trip` (a row of `trips`, or -1).
        routed: their routing, by their ids.
        trips, trip_hops: see `first_leg_trips`, and `TransitService.first_leg_hops`.
        runs, detours_km: how many runs of transit are used, and the detour of each car that is.
        cost: of all that in terms of the objective, with the `undelivered_cost` of the containers left.
    """

    containers: pd.DataFrame
    routed: RoutedParcels
    trips: pd.DataFrame
    trip_hops: np.ndarray
    runs: int
    detours_km: pd.Series
    cost: float


def route_containers(
    service: TransitService,
    containers: pd.DataFrame,
    monitor: Monitor,
    closed_calls: ClosedCalls | None = None,
) -> Shipment:
    """Route the containers at the least cost.

    A charge for a whole run is no cost on an arc. So it is spread over what the run could take, then over
    what it did take, and the cheapest of a few routings is kept.
    """
    scenario = service.scenario
    timetable = _with_booked_rides(service, containers)
    supply = service.supply(timetable)
    if service.day.delays is not None:
        supply = supply.with_delays(service.day.delays)
    vehicle = timetable.calls["vehicle"].to_numpy()
    run_cost = service.run_costs(timetable)[vehicle]
    closed = np.zeros(len(vehicle)) if closed_calls is None else np.where(closed_calls(timetable), np.inf, 0)
    barred = closed + service.barred(timetable)
    journeys = service.journeys(containers).assign(
        parcel_id=containers["container"], undelivered_cost=containers["undelivered_cost"]
    )
    aboard = {name for names in containers["goods"] for name in names.split("|")}
    groups = ([name for name in group if name in aboard] for group in scenario.goods.apart)
    apart = [group for group in groups if len(group) > 1]
    if apart:
        journeys["goods"] = containers["goods"]
    limit = scenario.routing.time_limit
    limit_s = None if limit is None else to_seconds(limit, "routing.time_limit", bare_unit_s=1)
    size = containers["size"].to_numpy()
    sharing = np.clip(supply.capacities.per_call, 1e-9, max(size.sum(), 1e-9))
    shipments = []
    for _ in range(_MOST_ROUTINGS):
        spread = run_cost / sharing
        routed = route_on(
            supply,
            journeys.reset_index(drop=True),
            access=service.access,
            costs=replace(service.arc_costs, value_of_time=_TIE_BREAK),
            charges=CallCharges(
                boarding_per_size=spread if run_cost.any() else None, boarding=barred, alighting=closed
            ),
            apart=apart,
            gap_pct=scenario.routing.gap_pct,
            time_limit_s=limit_s,
            seed=scenario.seed,
            within=monitor,
        )
        shipments.append(_shipment(service, _with_journeys(service, containers, routed), routed))
        rides = routed.rides
        load = np.bincount(rides["vehicle"], size[rides["parcel"]], len(timetable.vehicles))[vehicle]
        sharing = np.where(load > 0, load, sharing)
        if np.allclose(spread, run_cost / sharing) or monitor.expired:
            break
    return min(shipments, key=lambda shipment: shipment.cost)


def _with_booked_rides(service: TransitService, containers: pd.DataFrame) -> Timetable:
    """The timetable, and the offers of shared rides that could take these containers."""
    ready, deadline = service.window(containers)
    needs = containers[["size"]].assign(
        origin=service.origins[containers["warehouse"]],
        destination=service.destinations[containers["site"]],
        ready=ready,
        deadline=deadline,
    )
    costs = service.costs
    ride_km = costs.rate(Quantity.SHARED_RIDE) / max(costs.rate(Quantity.DETOUR_KM), 0.01)
    return service.rides.booked(needs, ride_km=ride_km)


def _with_journeys(service: TransitService, containers: pd.DataFrame, routed: RoutedParcels) -> pd.DataFrame:
    """The containers with what their routing made of each."""
    timetable = routed.supply.timetable
    calls = timetable.calls
    rides = routed.rides
    km = calls["distance_km"].to_numpy()
    journeys = (
        rides.assign(km=km[rides["alight"]] - km[rides["board"]])
        .groupby(containers.index[rides["parcel"]])
        .agg(board=("board", "first"), changes=("changed", "sum"), km=("km", "sum"))
    )
    found = containers.assign(
        is_carried=containers.index.isin(journeys.index),
        arrive=to_timetable_seconds(timetable, routed.parcels["arrive"]),
        boardings=journeys["changes"] + 1,
        km=journeys["km"],
        leaves=pd.Series(calls["depart"].to_numpy(float)[journeys["board"]], journeys.index),
        first_stop=pd.Series(calls["stop"].to_numpy()[journeys["board"]], journeys.index),
    )
    found = found.fillna({"boardings": 0, "km": 0.0, "first_stop": -1})
    found = found.astype({"boardings": int, "first_stop": int})
    warehouse = found["warehouse"].to_numpy()
    stop = found["first_stop"].to_numpy()
    from_address = service.is_address[warehouse] & found["is_carried"].to_numpy()
    hops = np.zeros((len(found), 2), HOP)
    hops[from_address] = service.first_leg_hops(timetable, warehouse[from_address], stop[from_address])
    return found.assign(
        needs_trip=from_address & service.needs_trip(timetable, warehouse, stop),
        trip_cost=service.trip_cost(hops),
        dispatch=found["leaves"] - service.lead_s[warehouse] - hops["seconds"][:, 0],
    )


def _shipment(service: TransitService, containers: pd.DataFrame, routed: RoutedParcels) -> Shipment:
    costs = service.costs
    trips, trip_of = first_leg_trips(service, containers)
    detours_km = service.rides.detours_km(routed.supply.timetable, routed.legs)
    runs = int(routed.rides["vehicle"].nunique()) - len(detours_km)
    trip_hops = service.first_leg_hops(
        routed.supply.timetable, trips["warehouse"].to_numpy(), trips["stop"].to_numpy()
    )
    cost = (
        containers["boardings"].sum() * service.arc_costs.boarding
        + (containers["km"] * containers["size"]).sum() * costs.rate(Quantity.PARCEL_KM)
        + containers["undelivered_cost"][~containers["is_carried"]].sum()
        + trips["cost"].sum()
        + runs * costs.rate(Quantity.RUN)
        + service.ride_cost(detours_km).sum()
    )
    return Shipment(containers.assign(trip=trip_of), routed, trips, trip_hops, runs, detours_km, float(cost))
