"""Finding the `Reach`: a container is sent down each lane to each site, as if it were alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.costs import CallCharges
from lastmile.routing.model.supply import Supply
from lastmile.routing.probes import cheapest_paths
from lastmile.study.model.day import LANE
from lastmile.study.model.skims import Reach
from lastmile.study.transit.containers import Shipment
from lastmile.study.transit.service import Service

_DAMPING = 0.5  # prices of one routing overshoot, as all who can then leave a full line


def probe(service: Service) -> Reach:
    """Each link gets the size of container that costs least for a unit of size.

    A token ride counts as none, and so does any ride to a site beside the warehouse.
    """
    city, scenario = service.city, service.city.scenario
    lanes, shape = _lanes(service), (len(city.warehouses), len(city.sites))
    offered = service.rides.offered(
        list(service.origins),
        list(service.destinations),
        np.unique(service.window(lanes)[0]).tolist(),
        until=lanes["deadline"].max(),
        size=city.parcels["size"].min(),
    )
    supply = service.supply(offered, strict=True)
    capacity, vehicle = supply.capacities.per_call, offered.calls["vehicle"].to_numpy()
    capacities = np.unique(capacity[:-1][np.diff(vehicle) == 0])
    first_room = np.where(service.is_address, scenario.first_leg.capacity, np.inf)
    probes = lanes.merge(pd.DataFrame({"site": range(shape[1])}), how="cross")
    probes = probes.merge(pd.DataFrame({"size": _container_sizes(service, capacities)}), how="cross")
    probes["size"] = np.minimum(probes["size"], first_room[probes["warehouse"]])
    found = _journeys(service, supply, probes)
    best = (
        found.assign(
            unit=(
                found["per_container"] / found["size"]
                + found["carriage"]
                + found["per_run"] / found["run_load"]
            )
        )
        .groupby(["warehouse", "site", "size"], as_index=False)
        .agg(reached=("parcels", "sum"), unit=("unit", "mean"))
        .sort_values(["reached", "unit", "size"], ascending=[False, True, False], kind="stable")
        .drop_duplicates(["warehouse", "site"])
    )
    found = found.merge(best[["warehouse", "site", "size"]])
    earliest = np.full((len(lanes), shape[1]), np.inf)
    earliest[found["lane"], found["site"]] = found["earliest"]
    links = found.groupby(["warehouse", "site"], as_index=False)
    means, corridors = (
        links[["size", "per_container", "carriage", "per_run", "run_load"]].mean(),
        links["corridor"].first(),
    )

    def table(values: pd.Series, blank: float) -> np.ndarray:
        filled = np.full(shape, blank)
        filled[means["warehouse"], means["site"]] = values
        return filled

    return Reach(
        earliest=earliest,
        largest=np.minimum(capacities.max(initial=0), first_room),
        container=table(means["size"], 1.0),
        run_load=table(means["run_load"], 1.0),
        corridor=table(corridors["corridor"], -1),
        price=np.zeros(shape),
        room=np.full(shape, np.inf),
        **{name: table(means[name], 0.0) for name in ("per_container", "carriage", "per_run")},
    )


def learnt(service: Service, reach: Reach, shipment: Shipment) -> Reach:
    """The reach at a routing's capacity prices. A link that left containers has room for the others only."""
    containers, routed = shipment.containers, shipment.routed
    links = containers.assign(carried=containers["size"] * containers["is_carried"]).groupby(
        ["warehouse", "site"]
    )
    short = links["carried"].sum()[~links["is_carried"].all()].reset_index()
    room, price = reach.room.copy(), np.zeros_like(reach.price)
    room[short["warehouse"], short["site"]] = short["carried"]
    if routed.solution.prices.any():
        lanes = _lanes(service)
        lane, site = np.nonzero(np.isfinite(reach.earliest))
        probes = lanes.iloc[lane].assign(site=site).reset_index(drop=True)
        probes["size"] = reach.container[probes["warehouse"], site]
        plain, priced = (
            cheapest_paths(
                routed.supply,
                service.journeys(probes),
                access=_any_first_stop(service),
                costs=service.costs,
                prices=prices,
            )["priced_cost"]
            for prices in (None, routed)
        )
        added = ((priced - plain) / probes["size"]).where(np.isfinite(plain), 0).clip(0)
        mean = added.groupby([probes["warehouse"], probes["site"]]).mean().reset_index(name="price")
        price[mean["warehouse"], mean["site"]] = mean["price"]
    return replace(reach, room=room, price=reach.price + _DAMPING * (price - reach.price))


def _any_first_stop(service: Service) -> Access:
    """Probes go to every site, so they would need too many first legs if each had its own."""
    return replace(service.access, least_ride_m=None)


def _lanes(service: Service) -> pd.DataFrame:
    """A row for each lane, in its order, with the time by which its last parcel must be at a depot."""
    parcels, depots = service.city.parcels, service.city.scenario.depots
    lanes = parcels.groupby(["lane", *LANE], as_index=False).agg(
        deadline=("due", "max"), parcels=("due", "size")
    )
    reserve_s = depots.seconds("handling_time") + depots.seconds("slack")
    return lanes.assign(ready=lanes["wave"], deadline=lanes["deadline"] - reserve_s)


def _container_sizes(service: Service, capacities: np.ndarray) -> np.ndarray:
    """The full size, and smaller ones for the vehicles that cannot take it."""
    sizes, whole = service.city.parcels["size"], service.city.scenario.transit.container_size
    fitting = capacities[capacities >= sizes.min()]
    if not len(fitting):
        return fitting
    if not whole:
        return np.array([min(sizes.median(), fitting.max())])
    levels = np.unique(np.minimum(fitting, max(whole, sizes.min())))
    return np.unique(levels[[0, len(levels) // 2, -1]])


def _journeys(service: Service, supply: Supply, probes: pd.DataFrame) -> pd.DataFrame:
    """The probes that arrive, with what their journeys cost."""
    timetable, scenario = supply.timetable, service.city.scenario
    capacity, run_cost = supply.capacities.per_call, service.run_costs(timetable)
    demand = service.city.parcels["size"].sum()
    spread = run_cost[timetable.calls["vehicle"]] / np.clip(capacity, 1e-9, demand)
    paths = cheapest_paths(
        supply,
        service.journeys(probes),
        access=_any_first_stop(service),
        costs=service.costs,
        charges=CallCharges(boarding_per_size=spread, boarding=service.barred(timetable)),
    )
    found = probes.join(paths)[np.isfinite(paths["cost"])]
    has_trip = service.needs_trip(timetable, found["warehouse"].to_numpy(), found["first_stop"].to_numpy())
    tables = {"warehouse": service.city.warehouses, "first_stop": timetable.stops, "site": service.city.sites}
    origin, stop, site = (table[["lat", "lon"]].to_numpy(float)[found[key]] for key, table in tables.items())
    is_real = service.access.is_real_ride(origin, stop, site) & service.access.is_real_ride(
        origin, origin, site
    )
    found = found.assign(has_trip=has_trip)[is_real]
    room = np.minimum(capacity[found["board"]], demand)
    run_load = np.where(found["has_trip"], np.minimum(room, scenario.first_leg.capacity), room)
    runs = run_cost[found["vehicle"]] + (found["boardings"] - 1) * scenario.transit.cost_per_run
    line = timetable.vehicles.groupby(["feed", "mode", "route_id"]).ngroup().to_numpy()[found["vehicle"]]
    start = found[["warehouse", "first_stop"]].assign(
        line=line, own=np.where(service.is_car(timetable)[found["vehicle"]], found["site"], -1)
    )
    return found.assign(
        per_container=found["boardings"] * service.costs.boarding,
        carriage=found["km"] * service.per_km_aboard,
        per_run=found["has_trip"] * service.trip_cost(found["first_km"].to_numpy()) + runs * run_load / room,
        run_load=run_load,
        corridor=start.groupby(list(start)).ngroup(),
    )
