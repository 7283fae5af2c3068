"""A day's transit and shared rides under the scenario's rules and charges, ready to be routed on."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gtfs_import import Timetable
from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.clock import local_times
from lastmile.routing.model.costs import ArcCosts
from lastmile.routing.model.rules import DoorLegs, Rules
from lastmile.routing.model.supply import Supply, supply_of_timetable
from lastmile.routing.model.transfers import served, station_rows
from lastmile.study.model.costs import CostModel, Quantity
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.zones import covers
from lastmile.study.rides.shared_rides import CAR_MODES, SharedRides
from planner_io.geodesy import DETOUR_FACTOR, great_circle_m, on_sphere

_AT_THE_DOOR_M = 25
"""A stop so near to a warehouse needs no first leg."""

_PACED_STOPS = 20

_SHORTEST_RIDE_M = 500
"""A container that goes less far is quicker pushed there."""


class TransitService:
    """Journeys lead from a row of the network's warehouses to a row of its sites.

    Attributes:
        rides: the day's, with a stop at each warehouse and site where a car may have to call.
        origins, destinations: the ids of those stops.
        is_address: whether each warehouse lies away from a stop, and so needs first legs.
        lead_s: for each warehouse, how long its parcels must be ready before their first leg counts.
        access: for containers. They board only where a real ride lies ahead, since on full vehicles the
            cheapest way to "ride" would be a first leg to the stop before the depot.
        arc_costs: the `costs` as routing takes them.
    """

    def __init__(self, network: Network, day: Day) -> None:
        self.network = network
        self.day = day
        self.scenario = scenario = network.scenario
        self.costs = CostModel(scenario)
        self.first_leg = network.vehicles["first_leg"]
        self.is_address = (network.warehouses["stop_id"] == "").to_numpy()
        self._standing_s = self.first_leg.loading_s + scenario.first_leg.seconds("lead_time")
        self.lead_s = self.is_address * self._standing_s
        self.rides, stop_ids = _with_stops_at_bases(network, day.rides)
        self.origins, self.destinations = np.split(stop_ids, [len(network.warehouses)])
        self._ends = network.sites["stop_id"].where(~self._has_neighbours(), "").to_numpy(object)
        self._fixed_supply: Supply | None = None

        routing = scenario.routing
        first_legs = scenario.first_leg.model_dump(include={"mode", "radius_m", "speed_kmh", "stops"})
        self.access = Access(
            first=DoorLegs(**first_legs, any_stop=True),
            last=DoorLegs(radius_m=DETOUR_FACTOR * routing.walk_radius_m, any_stop=True),
            first_roads=network.travel["first_leg"].roads,
            first_times=network.travel["first_leg"].times,
            must_ride=True,
            least_ride_m=_SHORTEST_RIDE_M + routing.walk_radius_m,
        )
        # A trip to the stop is shared by what one run takes.
        run_load = min(self.first_leg.capacity, routing.vehicle_capacity or np.inf, day.parcels["size"].sum())
        self.arc_costs = ArcCosts(
            value_of_time=0,
            boarding=2 * self.costs.rate(Quantity.CONTAINER_MOVE),
            per_km=self.costs.rate(Quantity.PARCEL_KM),
            first_leg_per_km=2 * self._first_leg_per_km() / run_load,
            undelivered=1,
        )

    def with_sites(self, rows: np.ndarray) -> "TransitService":
        """The same service to only these rows of the sites."""
        fewer = copy.copy(self)
        fewer.network = self.network.with_sites(rows)
        fewer.destinations = self.destinations[rows]
        fewer._ends = self._ends[rows]
        return fewer

    def supply(self, timetable: Timetable, *, strict: bool = False) -> Supply:
        """That of `rides.timetable`, perhaps with offers. With `strict`, each capacity rule must apply."""
        is_fixed = timetable is self.rides.timetable
        if is_fixed and self._fixed_supply is not None:
            return self._fixed_supply
        scenario = self.scenario
        routing = scenario.routing
        rules = Rules.parse(
            routing.transfer_time, routing.transfer_penalty, routing.walk_radius_m, scenario.demand.horizon
        )
        handling_points = routing.stops
        if handling_points is None and not self._max_transfers:
            handling_points = []
        supply = supply_of_timetable(
            timetable,
            rules,
            routing.vehicle_capacity,
            routing.capacity_rules or None,
            handling_points,
            self.network.table_options,
            scenario.limits.max_transfer_arcs,
            strict_rules=strict,
        )
        supply = replace(supply, most_handled=self._most_handled(timetable))
        if is_fixed:
            self._fixed_supply = supply
        return supply

    def journeys(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Routing's table of parcels, for rows that have a `warehouse` and a `site` as their ends."""
        origin = self.network.warehouses.iloc[rows["warehouse"]]
        site = self.network.sites.iloc[rows["site"]]
        ready, deadline = self.window(rows)
        changes = rows["max_transfers"].to_numpy(float)
        if self._max_transfers or self.scenario.routing.stops is not None:
            changes = np.minimum(changes, self._max_transfers)
        return rows[["size", "modes"]].assign(
            origin=origin["stop_id"].to_numpy(),
            destination=self._ends[rows["site"]],
            origin_lat=origin["lat"].to_numpy(),
            origin_lon=origin["lon"].to_numpy(),
            destination_lat=site["lat"].to_numpy(),
            destination_lon=site["lon"].to_numpy(),
            ready=local_times(self.day.timetable, ready),
            deadline=local_times(self.day.timetable, deadline),
            max_transfers=np.where(np.isfinite(changes), changes, np.nan),
        )

    def window(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The whole seconds between which those rows may be on their way."""
        routing = self.scenario.routing
        ready = np.ceil(rows["ready"].to_numpy() + self.lead_s[rows["warehouse"]])
        longest_s = np.inf if routing.undelivered_penalty is None else routing.seconds("undelivered_penalty")
        return ready, np.floor(np.clip(rows["deadline"].to_numpy(), ready, ready + longest_s))

    def run_costs(self, timetable: Timetable) -> np.ndarray:
        """For each vehicle, what it costs if it takes any parcel."""
        by_car = self.ride_cost(timetable.vehicles["detour_km"])
        return np.where(self.is_car(timetable), by_car, self.costs.rate(Quantity.RUN))

    def ride_cost(self, detour_km: pd.Series) -> pd.Series:
        """That of a shared ride with such a detour."""
        return self.costs.rate(Quantity.SHARED_RIDE) + self.costs.rate(Quantity.DETOUR_KM) * detour_km

    def first_leg_hops(self, timetable: Timetable, warehouse: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """(pairs, 2) the `HOP` of a first leg from each warehouse to its stop, and back."""
        pairs, inverse = np.unique(np.c_[warehouse, stop], axis=0, return_inverse=True)
        here = self.network.bases[pairs[:, 0]]
        there = timetable.stops[["lat", "lon"]].to_numpy(float)[pairs[:, 1]]
        travel = self.network.travel["first_leg"]
        return np.column_stack([travel.pairs(here, there), travel.pairs(there, here)])[inverse.ravel()]

    def trip_cost(self, hops: np.ndarray) -> np.ndarray:
        """That of a first leg with each pair of these `first_leg_hops`."""
        seconds = self._standing_s + hops["seconds"].sum(axis=1, dtype=float)
        return (
            self.costs.rate(Quantity.TOUR, "first leg")
            + self.costs.rate(Quantity.HOUR, "first leg") * seconds / 3600
            + self.costs.rate(Quantity.KM, "first leg") * hops["metres"].sum(axis=1, dtype=float) / 1000
        )

    def is_car(self, timetable: Timetable) -> np.ndarray:
        """Whether each vehicle is a shared ride."""
        vehicles = timetable.vehicles
        is_offer = vehicles.index >= len(self.rides.timetable.vehicles)
        return (vehicles["mode"].isin(CAR_MODES) | is_offer).to_numpy()

    def needs_trip(self, timetable: Timetable, warehouse: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Whether a first leg to the stop takes a vehicle, which it does unless the stop is at the door."""
        here = self.network.warehouses[["lat", "lon"]].to_numpy()[warehouse]
        there = timetable.stops[["lat", "lon"]].to_numpy()[stop]
        return self.is_address[warehouse] & (great_circle_m(*here.T, *there.T) > _AT_THE_DOOR_M)

    def barred(self, timetable: Timetable) -> np.ndarray:
        """For each call, inf if a zone keeps the first leg's vehicle from its stop, else 0."""
        zones = self.network.zones
        if zones is None or not self.first_leg.is_motorised or not self.is_address.any():
            return np.zeros(len(timetable.calls))
        is_barred = covers(zones.restricted, timetable.stops[["lat", "lon"]].to_numpy(float))
        return np.where(is_barred[timetable.calls["stop"]], np.inf, 0)

    @property
    def _max_transfers(self) -> float:
        """As stated. Else a container changes vehicle only if the scenario lists the stops where it may."""
        routing = self.scenario.routing
        if isinstance(routing.max_transfers, int):
            return routing.max_transfers
        return np.inf if routing.max_transfers == "any" or routing.stops is not None else 0

    def _most_handled(self, timetable: Timetable) -> np.ndarray | None:
        """How many containers can go on or off at each call; None if there is no limit at any.

        In mid-route a vehicle stands for `transit.max_dwell`, or for longer if its timetable says so.
        """
        transit = self.scenario.transit
        container_s = transit.seconds("container_dwell")
        if not container_s or transit.max_dwell is None:
            return None
        calls = timetable.calls
        vehicle = calls["vehicle"].to_numpy()
        is_terminus = (np.diff(vehicle, prepend=-1) != 0) | (np.diff(vehicle, append=-1) != 0)
        dwell_s = np.maximum(calls["depart"] - calls["arrive"], transit.seconds("max_dwell"))
        return np.where(is_terminus | self.is_car(timetable)[vehicle], np.inf, dwell_s // container_s)

    def _first_leg_per_km(self) -> float:
        """What a kilometre of a first leg costs, at its pace from the warehouses to their nearest stops."""
        warehouses = self.network.bases[: len(self.network.warehouses)]
        stops = self.rides.timetable.stops[["lat", "lon"]].dropna().to_numpy(float)
        stops = stops if len(stops) else warehouses
        ranks = list(range(1, min(_PACED_STOPS, len(stops)) + 1))
        nearest = KDTree(on_sphere(*stops.T)).query(on_sphere(*warehouses.T), ranks)[1]
        pace = self.network.travel["first_leg"].pace(
            warehouses.repeat(len(ranks), axis=0), stops[nearest.ravel()]
        )
        per_hour = self.costs.rate(Quantity.HOUR, "first leg")
        return self.costs.rate(Quantity.KM, "first leg") + per_hour * pace / 3.6

    def _has_neighbours(self) -> np.ndarray:
        """Which sites have other stops within a walk, and all their own platforms. These are addresses."""
        timetable = self.day.timetable
        sites = self.network.sites
        stops = timetable.stops[served(timetable)].dropna(subset=["lat", "lon"])
        station = timetable.stops["stop_id"].to_numpy(object)[station_rows(timetable)[stops.index]]
        platforms = pd.Series(station).value_counts()
        tree = KDTree(on_sphere(stops["lat"], stops["lon"]))
        near = tree.query_ball_point(
            on_sphere(sites["lat"], sites["lon"]), self.scenario.routing.walk_radius_m
        )
        return np.array(
            [
                len(rows) > (station[rows] == own).sum() == platforms.get(own, 0)
                for own, rows in zip(sites["stop_id"], near, strict=True)
            ],
            bool,
        )


def _with_stops_at_bases(network: Network, rides: SharedRides) -> tuple[SharedRides, np.ndarray]:
    """The rides with a stop at each base at which an offer could call, and the id of each base's stop."""
    bases = pd.concat(
        [
            network.warehouses.assign(label="warehouse " + network.warehouses["warehouse"]),
            network.sites.assign(label="depot " + network.sites["depot"].astype(str)),
        ]
    )
    is_stop = bases["stop_id"] != ""
    if rides.offers:
        places = bases.loc[~is_stop, ["label", "name", "lat", "lon"]]
        rides = rides.with_places(places.rename(columns={"label": "stop_id"}))
    return rides, bases["stop_id"].where(is_stop, bases["label"].map(rides.stop_ids)).to_numpy(object)
