"""A city's transit and shared rides under the scenario's rules and charges, ready to be routed on."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gtfs_import import Timetable
from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.clock import local_times
from lastmile.routing.model.costs import ArcCosts
from lastmile.routing.model.rules import DETOUR_FACTOR, DoorLegs, Rules
from lastmile.routing.model.supply import Supply, supply_of_timetable
from lastmile.routing.model.transfers import served, station_rows
from lastmile.study.model.day import City
from lastmile.study.model.zones import MOTOR_MODES, covers
from lastmile.study.rides.shared_rides import CAR_MODES
from planner_io.geodesy import great_circle_m, on_sphere

_AT_THE_DOOR_M = 25
_SHORTEST_RIDE_M = 500  # a container that goes less far is quicker pushed there


class Service:
    """Journeys lead from a row of the city's warehouses to a row of its sites.

    Attributes:
        rides: the city's, with a stop at each warehouse and site where a car may have to call.
        origins, destinations: the ids of those stops.
        access: for containers. They board only where a real ride lies ahead, since on full vehicles the
            cheapest way to "ride" would be a first leg to the stop before the depot.
        lead_s: for each warehouse, how long its parcels must be ready before their first leg counts.
    """

    def __init__(self, city: City) -> None:
        self.city, scenario = city, city.scenario
        routing, first, transit = scenario.routing, scenario.first_leg, scenario.transit
        self.is_address = (city.warehouses["stop_id"] == "").to_numpy()
        self.lead_s = self.is_address * (first.seconds("loading_time") + first.seconds("lead_time"))
        places = pd.concat(
            [
                city.warehouses.assign(label="warehouse " + city.warehouses["warehouse"]),
                city.sites.assign(label="depot " + city.sites["depot"].astype(str)),
            ]
        )
        new = places[places["stop_id"] == ""].drop(columns="stop_id").rename(columns={"label": "stop_id"})
        self.rides = (
            city.rides.with_places(new[["stop_id", "name", "lat", "lon"]])
            if city.rides.offers
            else city.rides
        )
        ids = places["stop_id"].where(places["stop_id"] != "", places["label"].map(self.rides.stop_ids))
        self.origins, self.destinations = np.split(ids.to_numpy(object), [len(city.warehouses)])
        self._ends = city.sites["stop_id"].where(~self._has_neighbours(), "").to_numpy(object)
        stated = routing.max_transfers
        self._max_transfers = stated if isinstance(stated, int) else np.inf if stated or routing.stops else 0
        self._supply: Supply | None = None
        self.access = Access(
            first=DoorLegs(
                **first.model_dump(include={"mode", "radius_m", "speed_kmh", "stops"}), any_stop=True
            ),
            last=DoorLegs(radius_m=DETOUR_FACTOR * routing.walk_radius_m, any_stop=True),
            first_roads=city.ways[first.mode].roads,
            must_ride=True,
            least_ride_m=_SHORTEST_RIDE_M + routing.walk_radius_m,
        )
        self.per_km_aboard = transit.cost_per_parcel_km + scenario.objective.price(
            0, transit.co2_g_per_parcel_km / 1000
        )
        cars = scenario.ride_share
        self.per_detour_km = cars.cost_per_km + scenario.objective.price(0, cars.co2_g_per_km / 1000)
        # A trip to the stop is shared by what one run takes.
        shared = min(first.capacity, routing.vehicle_capacity or np.inf, city.parcels["size"].sum())
        self.costs = ArcCosts(
            value_of_time=0,
            boarding=2 * transit.cost_per_container_move,
            per_km=self.per_km_aboard,
            first_leg_per_km=2 * scenario.per_km(first, first.mode) / shared,
            undelivered=1,
        )

    def at(self, sites: np.ndarray) -> "Service":
        """For only these rows of the sites."""
        fewer = copy.copy(self)
        fewer.city = replace(self.city, sites=self.city.sites.iloc[sites].reset_index(drop=True))
        fewer.destinations, fewer._ends = self.destinations[sites], self._ends[sites]
        return fewer

    def supply(self, timetable: Timetable, *, strict: bool = False) -> Supply:
        """For `rides.timetable`, or one with offers added. With `strict`, each capacity rule must apply."""
        is_fixed = timetable is self.rides.timetable
        if is_fixed and self._supply is not None:
            return self._supply
        scenario, routing = self.city.scenario, self.city.scenario.routing
        rules = Rules.parse(
            routing.transfer_time, routing.transfer_penalty, routing.walk_radius_m, scenario.demand.horizon
        )
        supply = supply_of_timetable(
            timetable,
            rules,
            routing.vehicle_capacity,
            routing.capacity_rules or None,
            routing.stops or (None if self._max_transfers else []),
            self.city.options,
            scenario.limits.max_transfer_arcs,
            strict_rules=strict,
        )
        if is_fixed:
            self._supply = supply
        return supply

    def journeys(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Routing's table of parcels, for rows that have a `warehouse` and a `site` as their ends."""
        city, routing = self.city, self.city.scenario.routing
        origin, site = city.warehouses.iloc[rows["warehouse"]], city.sites.iloc[rows["site"]]
        ready, deadline = self.window(rows)
        changes = rows["max_transfers"].to_numpy(float)
        if self._max_transfers or routing.stops:
            changes = np.minimum(changes, self._max_transfers)
        return rows[["size", "modes"]].assign(
            origin=origin["stop_id"].to_numpy(),
            destination=self._ends[rows["site"]],
            **{
                f"{end}_{axis}": table[axis].to_numpy()
                for end, table in (("origin", origin), ("destination", site))
                for axis in ("lat", "lon")
            },
            ready=local_times(city.timetable, ready),
            deadline=local_times(city.timetable, deadline),
            max_transfers=np.where(np.isfinite(changes), changes, np.nan),
        )

    def window(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The whole seconds between which those rows may be on their way."""
        routing = self.city.scenario.routing
        ready = np.ceil(rows["ready"].to_numpy() + self.lead_s[rows["warehouse"]])
        longest_s = np.inf if routing.undelivered_penalty is None else routing.seconds("undelivered_penalty")
        return ready, np.floor(np.clip(rows["deadline"].to_numpy(), ready, ready + longest_s))

    def run_costs(self, timetable: Timetable) -> np.ndarray:
        """For each vehicle, what it costs if it takes any parcel."""
        scenario, vehicles = self.city.scenario, timetable.vehicles
        by_car = scenario.ride_share.cost_per_ride + self.per_detour_km * vehicles["detour_km"]
        return np.where(self.is_car(timetable), by_car, scenario.transit.cost_per_run)

    def is_car(self, timetable: Timetable) -> np.ndarray:
        vehicles = timetable.vehicles
        return (
            vehicles["mode"].isin(CAR_MODES) | (vehicles.index >= len(self.rides.timetable.vehicles))
        ).to_numpy()

    def needs_trip(self, timetable: Timetable, warehouse: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Whether a first leg to the stop takes a vehicle, which it does unless the stop is at the door."""
        here = self.city.warehouses[["lat", "lon"]].to_numpy()[warehouse]
        there = timetable.stops[["lat", "lon"]].to_numpy()[stop]
        return self.is_address[warehouse] & (great_circle_m(*here.T, *there.T) > _AT_THE_DOOR_M)

    def barred(self, timetable: Timetable) -> np.ndarray:
        """For each call, inf if a zone keeps the first leg's vehicle from its stop, else 0."""
        zones, barred = self.city.zones, np.zeros(len(timetable.stops), bool)
        if zones is not None and self.city.scenario.first_leg.mode in MOTOR_MODES and self.is_address.any():
            barred = covers(zones.restricted, timetable.stops[["lat", "lon"]].to_numpy(float))
        return np.where(barred[timetable.calls["stop"]], np.inf, 0)

    def trip_cost(self, km: np.ndarray) -> np.ndarray:
        """Of one first-leg trip to a stop so far away, and back."""
        scenario, first = self.city.scenario, self.city.scenario.first_leg
        standing_s = first.seconds("loading_time") + first.seconds("lead_time")
        return first.cost_per_hour * standing_s / 3600 + 2 * km * scenario.per_km(first, first.mode)

    def _has_neighbours(self) -> np.ndarray:
        """Which sites have other stops within a walk, and all their own platforms: these are addresses."""
        timetable, sites = self.city.timetable, self.city.sites
        stops = timetable.stops[served(timetable)].dropna(subset=["lat", "lon"])
        station = timetable.stops["stop_id"].to_numpy(object)[station_rows(timetable)[stops.index]]
        tree, radius_m = (
            cKDTree(on_sphere(stops["lat"], stops["lon"])),
            self.city.scenario.routing.walk_radius_m,
        )
        platforms = pd.Series(station).value_counts()
        near = tree.query_ball_point(on_sphere(sites["lat"], sites["lon"]), radius_m)
        return np.array(
            [
                len(rows) > (station[rows] == own).sum() == platforms.get(own, 0)
                for own, rows in zip(sites["stop_id"], near, strict=True)
            ],
            bool,
        )
