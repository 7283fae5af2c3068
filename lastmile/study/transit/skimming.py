"""Skimming transit: a trial container is sent down each lane to each site, as if it were alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.costs import CallCharges
from lastmile.routing.model.supply import Supply
from lastmile.routing.probes import cheapest_paths
from lastmile.study.model.costs import Quantity
from lastmile.study.model.day import LANE
from lastmile.study.model.skims import Skims
from lastmile.study.transit.containers import Shipment
from lastmile.study.transit.service import TransitService

_DAMPING = 0.5
"""The share of a routing's prices that the skims take on. They overshoot, as all then leave a full line."""

_LINK = ["warehouse", "site"]


def skim(service: TransitService) -> Skims:
    """Each link gets the size of container that costs least for a unit of size.

    No ride leads to a site beside the warehouse.
    """
    network = service.network
    lanes = _lanes(service)
    timetable = service.rides.offered(
        list(service.origins),
        list(service.destinations),
        np.unique(service.window(lanes)[0]).tolist(),
        until=lanes["deadline"].max(),
        size=service.day.parcels["size"].min(),
    )
    supply = service.supply(timetable, strict=True)
    goes_on = np.diff(timetable.calls["vehicle"].to_numpy()) == 0
    capacities = np.unique(supply.capacities.per_call[:-1][goes_on])
    first_leg_room = np.where(service.is_address, service.first_leg.capacity, np.inf)
    probes = lanes.merge(pd.DataFrame({"site": range(len(network.sites))}), how="cross")
    probes = probes.merge(pd.DataFrame({"size": _container_sizes(service, capacities)}), how="cross")
    probes["size"] = np.minimum(probes["size"], first_leg_room[probes["warehouse"]])
    found = _of_the_best_size(_journeys(service, supply, probes))

    skims = Skims.empty(len(lanes), len(network.warehouses), len(network.sites))
    skims.earliest[found["lane"], found["site"]] = found["earliest"]
    skims.largest[:] = np.minimum(capacities.max(initial=0), first_leg_room)
    means = dict.fromkeys(("container", "per_container", "carriage", "per_run", "run_load"), "mean")
    links = found.rename(columns={"size": "container"}).groupby(_LINK, as_index=False)
    links = links.agg(means | {"corridor": "first"})
    for name in (*means, "corridor"):
        getattr(skims, name)[links["warehouse"], links["site"]] = links[name]
    return skims


def with_capacity_prices(service: TransitService, skims: Skims, shipment: Shipment) -> Skims:
    """The skims at a routing's prices. A link that left containers has room for the others only."""
    containers = shipment.containers
    links = containers.assign(carried=containers["size"] * containers["is_carried"]).groupby(_LINK)
    short = links["carried"].sum()[~links["is_carried"].all()].reset_index()
    room = skims.room.copy()
    room[short["warehouse"], short["site"]] = short["carried"]
    price = _link_prices(service, skims, shipment)
    return replace(skims, room=room, price=skims.price + _DAMPING * (price - skims.price))


def _link_prices(service: TransitService, skims: Skims, shipment: Shipment) -> np.ndarray:
    """(warehouses, sites) what the routing's prices add to the cheapest journey, for a unit of size."""
    routed = shipment.routed
    price = np.zeros_like(skims.price)
    if not routed.solution.prices.any():
        return price
    lane, site = np.nonzero(np.isfinite(skims.earliest))
    probes = _lanes(service).iloc[lane].assign(site=site).reset_index(drop=True)
    probes["size"] = skims.container[probes["warehouse"], site]
    plain, priced = (
        cheapest_paths(
            routed.supply,
            service.journeys(probes),
            access=_any_first_stop(service),
            costs=service.arc_costs,
            prices=prices,
        )["priced_cost"]
        for prices in (None, routed)
    )
    added = ((priced - plain) / probes["size"]).where(np.isfinite(plain), 0).clip(0)
    links = probes.assign(price=added).groupby(_LINK, as_index=False)["price"].mean()
    price[links["warehouse"], links["site"]] = links["price"]
    return price


def _any_first_stop(service: TransitService) -> Access:
    """Probes go to every site, so they would need too many first legs if each had its own."""
    return replace(service.access, least_ride_m=None)


def _lanes(service: TransitService) -> pd.DataFrame:
    """A row for each lane, in its order, with the time by which its last parcel must be at a depot."""
    depots = service.scenario.depots
    by_lane = service.day.parcels.groupby(["lane", *LANE], as_index=False)
    lanes = by_lane.agg(deadline=("due", "max"), parcels=("due", "size"))
    reserve_s = depots.seconds("handling_time") + depots.seconds("slack")
    return lanes.assign(ready=lanes["wave"], deadline=lanes["deadline"] - reserve_s)


def _container_sizes(service: TransitService, capacities: np.ndarray) -> np.ndarray:
    """The full size, and smaller ones for the vehicles that cannot take it."""
    sizes = service.day.parcels["size"]
    full = service.scenario.transit.container_size
    fitting = capacities[capacities >= sizes.min()]
    if not len(fitting):
        return fitting
    if not full:
        return np.array([min(sizes.median(), fitting.max())])
    levels = np.unique(np.minimum(fitting, max(full, sizes.min())))
    return np.unique(levels[[0, len(levels) // 2, -1]])


def _of_the_best_size(journeys: pd.DataFrame) -> pd.DataFrame:
    """On each link, the journeys of the size that gets most parcels through, and then costs least."""
    per_size = (
        journeys["per_container"] / journeys["size"]
        + journeys["carriage"]
        + journeys["per_run"] / journeys["run_load"]
    )
    best = (
        journeys.assign(per_size=per_size)
        .groupby([*_LINK, "size"], as_index=False)
        .agg(reached=("parcels", "sum"), per_size=("per_size", "mean"))
        .sort_values(["reached", "per_size", "size"], ascending=[False, True, False], kind="stable")
        .drop_duplicates(_LINK)
    )
    return journeys.merge(best[[*_LINK, "size"]])


def _journeys(service: TransitService, supply: Supply, probes: pd.DataFrame) -> pd.DataFrame:
    """The probes that arrive by a real ride, with what their journeys cost."""
    timetable = supply.timetable
    room = np.minimum(supply.capacities.per_call, service.day.parcels["size"].sum())
    run_cost = service.run_costs(timetable)
    spread = run_cost[timetable.calls["vehicle"]] / np.maximum(room, 1e-9)
    charges = CallCharges(boarding_per_size=spread, boarding=service.barred(timetable))
    found = _real_rides(service, supply, probes, charges)
    first_leg = timetable, found["warehouse"].to_numpy(), found["first_stop"].to_numpy()
    has_trip = service.needs_trip(*first_leg)
    room = room[found["board"]]
    if supply.most_handled is not None:
        room = np.minimum(room, supply.most_handled[found["board"]] * found["size"].to_numpy())
    run_load = np.where(has_trip, np.minimum(room, service.first_leg.capacity), room)
    runs = run_cost[found["vehicle"]] + (found["boardings"] - 1) * service.costs.rate(Quantity.RUN)
    corridor = found[["warehouse", "first_stop"]].assign(
        line=timetable.vehicles.groupby(["feed", "mode", "route_id"]).ngroup().to_numpy()[found["vehicle"]],
        # A car calls at the depots that it was booked for, so links share none.
        own=np.where(service.is_car(timetable)[found["vehicle"]], found["site"], -1),
    )
    return found.assign(
        per_container=found["boardings"] * service.arc_costs.boarding,
        carriage=found["km"] * service.costs.rate(Quantity.PARCEL_KM),
        per_run=has_trip * service.trip_cost(service.first_leg_hops(*first_leg)) + runs * run_load / room,
        run_load=run_load,
        corridor=corridor.groupby(list(corridor)).ngroup(),
    )


def _real_rides(
    service: TransitService, supply: Supply, probes: pd.DataFrame, charges: CallCharges
) -> pd.DataFrame:
    """The probes that arrive, with their cheapest journeys that are no token rides.

    All first may board anywhere, which is quick. Those that then take a token ride are sent again.
    """
    bases = service.network.bases
    stops = supply.timetable.stops[["lat", "lon"]].to_numpy(float)

    def is_real(rows: pd.DataFrame, boards_at: np.ndarray) -> np.ndarray:
        site = bases[len(service.network.warehouses) + rows["site"]]
        return service.access.is_real_ride(bases[rows["warehouse"]], boards_at, site)

    def sent(rows: pd.DataFrame, access: Access) -> tuple[pd.DataFrame, np.ndarray]:
        paths = cheapest_paths(
            supply, service.journeys(rows), access=access, costs=service.arc_costs, charges=charges
        )
        arrived = rows.join(paths)[np.isfinite(paths["cost"])]
        return arrived, is_real(arrived, stops[arrived["first_stop"]])

    found, is_kept = sent(probes[is_real(probes, bases[probes["warehouse"]])], _any_first_stop(service))
    if is_kept.all():
        return found
    again, is_kept_now = sent(probes.loc[found.index[~is_kept]], service.access)
    return pd.concat([found[is_kept], again[is_kept_now]]).sort_index()
