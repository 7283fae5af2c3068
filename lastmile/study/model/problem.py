"""The design problem: the jobs, bases and fleets of a study, and what each chain offers each job."""

import copy
from typing import NamedTuple

import numpy as np

from lastmile.study.model.day import City
from lastmile.study.model.distances import Distances
from lastmile.study.model.jobs import Jobs
from lastmile.study.model.options import COURIER, KINDS, LOCKER, VAN, Chains
from lastmile.study.model.skims import Reach
from lastmile.study.model.zones import covers
from lastmile.study.scenario.schema import Fleet, Scenario
from lastmile.tours.problem import FLEET, TERMS, records
from lastmile.tours.state import SLACK

_MARGIN_SHARE, _LONGEST_MARGIN_S = 0.3, 5400
_BREACH = 20


class Trunks(NamedTuple):
    """How parcels get to the depots.

    Attributes:
        by_transit: (warehouses, sites) whether transit feeds that link, rather than a truck.
        settled: once the containers are routed, each job's depot (-1 unless it rides) and its arrival there.
            Riders then stay with their depot, all others stay off transit, and `by_transit` is all False.
    """

    chains: Chains
    reach: Reach
    by_transit: np.ndarray
    settled: tuple[np.ndarray, np.ndarray] | None = None


def fleet_record(scenario: Scenario, fleet: Fleet, mode: str, day_s: float) -> np.ndarray:
    """A `FLEET` with its costs in terms of the objective. A tour bears its share of a vehicle's day."""
    per_s, loading_s, stop_s = (
        fleet.cost_per_hour / 3600,
        fleet.seconds("loading_time"),
        fleet.seconds("stop_time"),
    )
    full_tour_s = min(fleet.seconds("max_tour"), loading_s + fleet.capacity * (stop_s + 60))
    return records(
        FLEET,
        (),
        capacity=fleet.capacity,
        longest_s=fleet.seconds("max_tour"),
        loading_s=loading_s,
        stop_s=stop_s,
        seconds_per_m=3.6 / fleet.speed_kmh,
        cost_per_tour=per_s * loading_s + fleet.cost_per_day / max(day_s // max(full_tour_s, 1), 1),
        cost_per_stop=per_s * stop_s,
        cost_per_m=scenario.per_km(fleet, mode) / 1000,
    )


class DesignProblem:
    """Bases are the warehouses, and then the sites. All costs are in terms of the objective.

    Attributes:
        fleets: a `FLEET` for each base and each of `KINDS`.
        truck, truck_m: the trucks' `FLEET`, and their (bases, bases) distances.
        truck_s: (warehouses, sites) from the start of loading to the end of the call; inf if out of range.
        is_closed, has_closed_hours: whether each job's door lies in a zone that is closed to vans always,
            and in one that is for some hours.
        dear: more than any chain could cost for one parcel. Preferences that must beat any cost are
            multiples of it.
    """

    def __init__(self, city: City, smallest_vehicle: float) -> None:
        self.city, self.scenario = city, city.scenario
        scenario, sites, courier = city.scenario, city.sites, city.scenario.last_leg
        self.warehouses, self.sites = len(city.warehouses), len(sites)
        self.opening, self.room = (sites[name].to_numpy(float) for name in ("cost_per_day", "capacity"))
        self.is_new, self.is_locker = ~sites["is_existing"].to_numpy(bool), sites["is_locker"].to_numpy(bool)
        self.locker_room = np.where(self.is_locker, np.inf, scenario.lockers.capacity or np.inf)
        rooms = [smallest_vehicle, *(each.capacity for each in (scenario.vans, scenario.trucks, courier))]
        self.jobs = jobs = Jobs.of(city.parcels, min(*rooms, *self.room, *self.locker_room) / 4)
        bases = np.vstack([table[["lat", "lon"]].to_numpy(float) for table in (city.warehouses, sites)])
        ways = list(dict.fromkeys(city.ways[mode] for mode in ("van", courier.mode)))
        self.distances = Distances(ways, self.warehouses, bases, jobs.doors)
        self.place = len(bases) + jobs.door
        self._courier_profile, self.handling_s = len(ways) - 1, scenario.depots.seconds("handling_time")
        self._set_costs()
        self.truck_m, truck = city.ways["truck"].matrix(bases, bases), self.truck
        out_m, back_m = (
            each[: self.warehouses, self.warehouses :] for each in (self.truck_m, self.truck_m.T)
        )
        there_s = truck["loading_s"] + out_m * truck["seconds_per_m"] + truck["stop_s"]
        self.truck_s = np.where(
            there_s + back_m * truck["seconds_per_m"] <= truck["longest_s"], there_s, np.inf
        )
        self.truck_round_m = (out_m + back_m).astype(float)
        self.is_closed = self.has_closed_hours = np.zeros(len(jobs), bool)
        if (zones := city.zones) is not None:
            self.is_closed = covers(zones.closed, jobs.doors)[jobs.door]
            self.truck_s[:, covers(zones.closed, bases[self.warehouses :])] = np.inf
            self._in_spells = zones.in_spells(self.distances.points)
            self.has_closed_hours = np.asarray(self._in_spells[:, self.place].any(axis=0))
            self._is_restricted = covers(zones.restricted, bases)

    def at_van_km_price(self, price: float) -> "DesignProblem":
        """The same problem under another objective."""
        other, objective = copy.copy(self), self.scenario.objective.model_copy(update={"van_km_price": price})
        other.scenario = self.scenario.model_copy(update={"objective": objective})
        other._set_costs()
        return other

    def _set_costs(self) -> None:
        scenario, courier, jobs = self.scenario, self.scenario.last_leg, self.jobs
        day_s = jobs.due.max() - jobs.ready.min()
        self.fleets = records(FLEET, (self.warehouses + self.sites) * len(KINDS))
        self.fleets[COURIER :: len(KINDS)] = fleet_record(scenario, courier, courier.mode, day_s)
        self.fleets["profile"] = self._courier_profile
        self.fleets[VAN :: len(KINDS)] = fleet_record(scenario, scenario.vans, "van", day_s)
        self.fleets["place"] = np.arange(len(self.fleets)) // len(KINDS)
        self.truck = fleet_record(scenario, scenario.trucks, "truck", 0)
        farthest_m = float(self.distances.out_m(0, jobs.warehouse, jobs.door).max())
        self.dear = 1 + 2 * (
            self.opening.max(initial=0)
            + scenario.lockers.cost_per_day
            + scenario.transit.cost_per_run
            + scenario.transit.cost_per_handling
            + 4 * scenario.transit.cost_per_container_move
            + sum(
                fleet["cost_per_tour"] + fleet["cost_per_stop"] + 2 * fleet["cost_per_m"] * farthest_m
                for fleet in self.fleets[:2]
            )
        )
        self.overload_price = 10 * _BREACH * self.dear / self.city.parcels["size"].min()

    def site_of(self, fleets: np.ndarray) -> np.ndarray:
        """Negative for the fleets of warehouses."""
        return fleets // len(KINDS) - self.warehouses

    def fleet_at(self, site: np.ndarray | np.integer, kind: int) -> np.ndarray:
        return (np.asarray(site) + self.warehouses) * len(KINDS) + kind

    def direct_fleets(self, chains: Chains) -> np.ndarray:
        kinds = [VAN, COURIER] if chains.couriers else [VAN]
        return (np.arange(self.warehouses)[:, None] * len(KINDS) + kinds).ravel()

    def within_reach(self, sites: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Those of the sites that lie near enough to the door of any of the jobs `rows`."""
        radius_m = max(self.scenario.depots.radius_m, self.scenario.lockers.radius_m)
        away_m = self.distances.out_m(-1, self.warehouses + sites, self.jobs.door[rows, None])
        return sites[away_m.min(axis=0, initial=np.inf).astype(float) <= radius_m]

    def site_fleets(self, sites: np.ndarray) -> np.ndarray:
        lockers = self.fleet_at(sites, LOCKER) if self.jobs.collects.any() else sites[:0]
        return np.sort(np.r_[self.fleet_at(sites[~self.is_locker[sites]], COURIER), lockers])

    def rides(self, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """Whether the jobs `rows` come by transit if `fleets` deliver them. The two arrays broadcast."""
        site = self.site_of(fleets)
        if trunks.settled is not None:
            return (site >= 0) & (trunks.settled[0][rows] == site)
        return (site >= 0) & by_link(trunks.by_transit, self.jobs.warehouse[rows], site)

    def metres(self, rows: np.ndarray, fleets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the bases of `fleets` to the doors of the jobs `rows`, and back."""
        cell = self.fleets["profile"][fleets], self.fleets["place"][fleets], self.jobs.door[rows]
        return self.distances.out_m(*cell).astype(float), self.distances.back_m(*cell).astype(float)

    def terms(self, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """The `TERMS` of the jobs `rows` with `fleets`; the two arrays broadcast.

        A van may always take its warehouse's job. If it is then late, out too long or kept from the door
        by a zone, that costs so much that any other chain is preferred. A depot's tours leave the trunk a
        margin for calling elsewhere.
        """
        jobs, scenario, fleet = self.jobs, self.scenario, self.fleets[fleets]
        kind, site, warehouse = fleets % len(KINDS), self.site_of(fleets), jobs.warehouse[rows]
        count, size, ready, due = jobs.count[rows], jobs.size[rows], jobs.ready[rows], jobs.due[rows]
        out_m, back_m = self.metres(rows, fleets)
        there_s = fleet["loading_s"] + out_m * fleet["seconds_per_m"] + fleet["stop_s"]
        may_go = there_s + back_m * fleet["seconds_per_m"] <= fleet["longest_s"]
        rides = self.rides(trunks, rows, fleets)
        arrival = self._arrival(trunks, rows, site, rides, out_m)
        release = np.where(site < 0, ready, arrival + self.handling_s)
        if self.city.zones is not None:
            is_van = (kind == VAN) | ((kind == COURIER) & (scenario.last_leg.mode == "van"))
            inside = [within[self.place[rows]] & is_van for within in self._in_spells]
            release, due = self.city.zones.window(inside, release, due, there_s, fleet["stop_s"])
            may_go = may_go & ~(is_van & (self.is_closed[rows] | self._is_restricted[fleet["place"]]))
        spare_s = due - release - there_s
        fits = np.where(kind == LOCKER, jobs.collects[rows], size <= fleet["capacity"] * (1 + SLACK))
        radius_m = np.where(kind == LOCKER, scenario.lockers.radius_m, scenario.depots.radius_m)
        serves = np.where(site < 0, fleet["place"] == warehouse, out_m <= radius_m) & fits
        is_sound = may_go & (spare_s >= np.where(site < 0, 0, scenario.depots.seconds("slack")))
        margin_s = np.where(site < 0, 0, np.clip(_MARGIN_SHARE * spare_s, 0, _LONGEST_MARGIN_S))
        cost = np.where(site < 0, self.dear * trunks.chains.must_ride, scenario.transit.cost_per_handling)
        cost = count * (cost + (kind == LOCKER) * scenario.objective.price(0, self.collection(out_m)[1]))
        if trunks.settled is None:
            cost = cost + np.where(rides, size * by_link(trunks.reach.per_size, warehouse, site), 0)
        else:
            serves &= rides | (trunks.settled[0][rows] < 0)
            # A rider's deadline came from its tour, so only rounding could make it late now.
            is_sound, margin_s = is_sound | (rides & may_go & (spare_s >= -1)), np.where(rides, 0, margin_s)
        cost = cost + count * _BREACH * self.dear * ~is_sound
        cost = np.where(serves & (is_sound | (kind == VAN)), cost, np.inf)
        due = np.where(kind == VAN, np.maximum(due, release + there_s + 0.1), due)
        return records(TERMS, cost.shape, cost=cost, release=release + margin_s, due=due)

    def truck_window(self, rows: np.ndarray, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When a truck can start to load the jobs `rows`, and by when it must have left them at `site`."""
        ready, due = self.jobs.ready[rows], self.jobs.due[rows]
        if self.city.zones is None or not self.sites:
            return ready, due
        there_s = np.nan_to_num(by_link(self.truck_s, self.jobs.warehouse[rows], site), posinf=0)
        inside = [within[self.warehouses + np.maximum(site, 0)] for within in self._in_spells]
        return self.city.zones.window(inside, ready, due, there_s, self.truck["stop_s"])

    def collection(self, locker_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The car kilometres and kilograms of CO₂ to expect of a recipient who lives so far from a locker."""
        km = self.scenario.lockers.drive_share * 2 * locker_m / 1000
        return km, km * self.scenario.lockers.co2_g_per_km / 1000

    def _arrival(
        self, trunks: Trunks, rows: np.ndarray, site: np.ndarray, rides: np.ndarray, out_m: np.ndarray
    ) -> np.ndarray:
        """The earliest second at which a job can be at a site; inf for never."""
        jobs, reach, warehouse = self.jobs, trunks.reach, self.jobs.warehouse[rows]
        may_truck = trunks.chains.trucks & (jobs.size[rows] <= self.truck["capacity"] * (1 + SLACK))
        ready, due = self.truck_window(rows, site)
        by_truck = ready + by_link(self.truck_s, warehouse, site)
        by_truck = np.where(may_truck & (by_truck <= due), by_truck, np.inf)
        if trunks.settled is not None:
            return np.where(rides, trunks.settled[1][rows], by_truck)
        may_ride = trunks.chains.transit & (jobs.size[rows] <= reach.largest[warehouse] * (1 + SLACK))
        if trunks.chains.must_ride:
            may_ride = may_ride & (out_m < self.distances.out_m(-1, warehouse, jobs.door[rows]))
        by_transit = np.where(may_ride, by_link(reach.earliest, jobs.lane[rows], site), np.inf)
        return np.where(rides, by_transit, by_truck)


def by_link(table: np.ndarray, rows: np.ndarray, site: np.ndarray) -> np.ndarray:
    """`table[rows, site]`, with any value where `site` is negative."""
    if not table.shape[1]:
        return np.zeros(np.broadcast(rows, site).shape, table.dtype)
    return table[rows, np.maximum(site, 0)]
