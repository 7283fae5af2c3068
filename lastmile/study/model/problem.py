"""The problem of one day: its jobs, bases and fleets, with their distances and prices."""

import copy
from dataclasses import replace

import numpy as np

from lastmile.study.model.costs import CostModel, Quantity
from lastmile.study.model.day import Day
from lastmile.study.model.fleets import Fleets
from lastmile.study.model.hops import Hops
from lastmile.study.model.jobs import Jobs
from lastmile.study.model.network import Network
from lastmile.study.model.options import Chains
from lastmile.study.model.skims import Skims
from lastmile.study.model.vehicles import Role, vehicle_types
from lastmile.study.model.zones import covers
from lastmile.study.scenario.schema import Scenario

BREACH = 20
"""The penalty for a parcel that breaks a limit, in units of `big_m`."""

_BUNDLES_IN_THE_LEAST_ROOM = 4
_PACED_DOORS = 300
_NO_BULKY_PARCELS = ("bike", "walk")


class DayProblem:
    """Bases are the warehouses, and then the sites. All costs are in terms of the objective.

    Attributes:
        warehouses, sites: how many there are.
        room, locker_room: of each site, and of the locker within it.
        is_new, is_locker: whether each site is a candidate, and whether it is a locker with no couriers.
        place: each job's door among the places of `hops`.
        release, opens: when a tour from its warehouse can start to load each job, and when its door opens.
            A pickup holds no tour back, and its door opens no sooner than it is ready.
        parking_s: how long a van searches for parking at each job's door.
        may_ride: whether each job may go by transit, and on the first leg to it.
        vehicles: each fleet as the tour search takes it, a `FLEET`.
        tour_fees: what each fleet pays for a tour itself.
        pays_by_the_day: whether each fleet has a daily cost or least paid hours, so that its roster matters.
        door_pace: for each fleet, the seconds that a metre takes from one door to the next.
        opening, locker_opening: what each site costs if a job passes through it, and if one is collected.
        truck_hops, truck_hop_costs: (bases, bases) the trucks' `HOP`s, and what they cost.
        is_closed: whether each job's door lies in a zone that is always closed to vans.
        is_closed_site: the same for each site, and then False for `NO_SITE`.
        in_closures: (closures, places) whether a place lies in the area of each of the zones' closures.
        is_restricted: whether each base lies in a zone that is closed at some time of the day.
        big_m: more than any chain could cost for one parcel. Preferences that must beat any cost are
            multiples of it.
    """

    def __init__(self, network: Network, day: Day, chains: Chains, skims: Skims) -> None:
        """`chains` are all that any option of the study may use."""
        self.network = network
        self.day = day
        self.scenario = network.scenario
        self.warehouses = len(network.warehouses)
        self.sites = len(network.sites)
        self.room = network.sites["capacity"].to_numpy(float)
        self.is_new = ~network.sites["is_existing"].to_numpy(bool)
        self.is_locker = network.sites["is_locker"].to_numpy(bool)
        self.locker_room = np.where(self.is_locker, np.inf, self.scenario.lockers.capacity or np.inf)
        self.handling_s = self.scenario.depots.seconds("handling_time")
        self.fleets = Fleets(network.vehicles, self.warehouses, self.sites, chains)
        largest_bundle = self._least_room(skims) / _BUNDLES_IN_THE_LEAST_ROOM
        self.jobs = jobs = Jobs.of(day.parcels, largest_bundle, self.scenario.goods)
        self.place = self.warehouses + self.sites + jobs.door
        self.release = np.where(jobs.is_pickup, jobs.ready.min(), jobs.ready)
        self.opens = np.where(jobs.is_pickup, np.maximum(jobs.opens, jobs.ready), jobs.opens)
        self.truck_hops = network.travel["trucks"].matrix(network.bases, network.bases)
        self._chains = chains
        self._apply_goods()
        self._measure_ways_to_doors()
        self._set_prices()
        self._locate_in_zones()

    def under(self, scenario: Scenario) -> "DayProblem":
        """The same jobs and ways, with the prices and the vehicles' limits of another scenario."""
        other = copy.copy(self)
        other.scenario = scenario
        other.network = replace(self.network, scenario=scenario, vehicles=vehicle_types(scenario))
        other.fleets = Fleets(other.network.vehicles, self.warehouses, self.sites, self._chains)
        other._set_prices()
        return other

    @property
    def truck(self) -> np.ndarray:
        """The `FLEET` of any warehouse's trucks."""
        return self.vehicles[self.fleets.feeders[0]]

    @property
    def has_closed_hours(self) -> np.ndarray:
        """Whether each job's door lies in a zone that is closed to vans for some hours."""
        return np.asarray(self.in_closures[:, self.place].any(axis=0))

    def exceeds_depot_count(self, sites: np.ndarray) -> bool:
        """Whether `depots.count` forbids opening these sites together."""
        return bool(self.is_new[sites].sum() > (self.scenario.depots.count or np.inf))

    @property
    def truck_round_costs(self) -> np.ndarray:
        """(warehouses, sites) the cost of a truck's way there and back."""
        return (self.truck_hop_costs + self.truck_hop_costs.T)[: self.warehouses, self.warehouses :]

    @property
    def truck_handling(self) -> float:
        """What it costs to load one parcel onto a truck and to unload it."""
        truck = self.network.vehicles["trucks"]
        return float(self.truck["cost_per_s"] * (truck.parcel_loading_s + truck.parcel_s))

    @property
    def truck_round_m(self) -> np.ndarray:
        """(warehouses, sites) the length of that way."""
        metres = self.truck_hops["metres"].astype(float)
        return (metres + metres.T)[: self.warehouses, self.warehouses :]

    def hops_between(self, rows: np.ndarray, fleets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `HOP` from the bases of `fleets` to the doors of the jobs `rows`, and back. They broadcast."""
        pair = self._profile[fleets], self.fleets.base[fleets], self.jobs.door[rows]
        return self.hops.out(*pair), self.hops.back(*pair)

    def away_m(self, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """The length of the first of those."""
        out = self.hops.out(self._profile[fleets], self.fleets.base[fleets], self.jobs.door[rows])
        return out["metres"].astype(float)

    def may_carry(self, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
        """Whether the vehicles of `fleets` may carry the goods of the jobs `rows`. The arrays broadcast."""
        return self._may_carry[fleets, self.jobs.goods[rows], self.jobs.is_bulky[rows].astype(int)]

    def courier_m(self, bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """From bases to the doors of the jobs `rows`, on the last leg's streets. The arrays broadcast."""
        return self.hops.out(self._profile[self.fleets.lockers[:1]], bases, self.jobs.door[rows])["metres"]

    def sites_near(self, sites: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Those of the sites that could serve the door of any of the jobs `rows`."""
        if not len(sites):
            return sites
        radius_m = max(self.scenario.depots.radius_m, self.scenario.lockers.radius_m)
        away_m = self.courier_m(self.warehouses + sites, rows[:, None])
        return sites[away_m.min(axis=0, initial=np.inf).astype(float) <= radius_m]

    def fleets_at(self, sites: np.ndarray) -> np.ndarray:
        """The fleets of these sites that any job could use, in their order."""
        couriers = self.fleets.at_sites[sites[~self.is_locker[sites]], :-1].ravel()
        lockers = self.fleets.lockers[sites] if self.jobs.collects.any() else sites[:0]
        return np.sort(np.r_[couriers, lockers])

    def collection_km(self, locker_m: np.ndarray) -> np.ndarray:
        """The car kilometres to expect of a recipient who lives so far from a locker."""
        return self.scenario.lockers.drive_share * 2 * locker_m / 1000

    def _least_room(self, skims: Skims) -> float:
        """The least that any vehicle of a tour, container, depot or locker holds."""
        is_tour = self.fleets.role[:-1] != Role.FIRST_LEG
        capacities = np.array([vehicle.capacity for vehicle in self.fleets.vehicles])[is_tour]
        container = skims.container[skims.is_served].min(initial=np.inf)
        if not self.scenario.transit.container_size and skims.is_served.any():
            container = 0  # parcels ride loose
        return min(container, *capacities, *self.room, *self.locker_room)

    def _apply_goods(self) -> None:
        goods = self.scenario.goods
        jobs = self.jobs

        def allowed(mode: str) -> np.ndarray:
            """(classes, 2) for parcels that are not bulky, and for those that are."""
            by_class = [goods.may_carry(mode, name) for name in jobs.classes]
            return np.outer(by_class, [True, mode not in _NO_BULKY_PARCELS])

        by_mode = {vehicle.mode: allowed(vehicle.mode) for vehicle in self.network.vehicles.values()}
        self._may_carry = np.array([by_mode[vehicle.mode] for vehicle in self.fleets.vehicles])
        is_at_stop = (self.network.warehouses["stop_id"] != "").to_numpy()[jobs.warehouse]
        gets_to_stop = is_at_stop | self.may_carry(jobs.rows, self.fleets.first_legs[jobs.warehouse])
        self.may_ride = allowed("transit")[jobs.goods, 0] & gets_to_stop & ~jobs.is_pickup

    def _measure_ways_to_doors(self) -> None:
        fleets = self.fleets.to_doors
        travel = [self.network.travel[self.fleets.duties[fleet].section] for fleet in fleets]
        profiles = list(dict.fromkeys(travel))
        self._profile = np.zeros(len(self.fleets), int)
        self._profile[fleets] = [profiles.index(model) for model in travel]
        is_used = np.zeros((len(profiles), self.warehouses + self.sites), bool)
        is_used[self._profile[fleets], self.fleets.base[fleets]] = True
        self.hops = Hops(profiles, is_used, self.network.bases, self.jobs.doors)
        # Doors that follow each other lie close. A lone door is paced from its base.
        places = self.hops.points[-max(len(self.jobs.doors), 2) :]
        sample = np.arange(0, len(places) - 1, 1 + len(places) // _PACED_DOORS)
        paces = np.array([profile.pace(places[sample], places[sample + 1]) for profile in profiles])
        self.door_pace = paces[self._profile]

    def _set_prices(self) -> None:
        costs = self.costs = CostModel(self.scenario)
        self.vehicles = self.fleets.priced(costs, day_s=self.jobs.due.max() - self.jobs.ready.min())
        self.vehicles["profile"] = self._profile
        self.tour_fees = self.fleets.tour_fees(costs)
        self.pays_by_the_day = (self.vehicles["cost_per_tour"] > self.tour_fees) | (
            self.vehicles["min_paid_s"] > 0
        )
        self.truck_hop_costs = hop_costs(self.truck, self.truck_hops)
        rent = self.network.sites["cost_per_day"].to_numpy(float)
        self.opening = costs.rate(Quantity.DEPOT) + costs.rate(Quantity.RENT) * rent
        self.locker_opening = costs.rate(Quantity.LOCKER) + costs.rate(Quantity.NEW_LOCKER) * ~self.is_locker
        self.big_m = 1 + 2 * self._dearest_chain()
        self.overload_price = 10 * BREACH * self.big_m / self.day.parcels["size"].min()

    def _dearest_chain(self) -> float:
        """About what the farthest parcel would cost with a depot, a run and each vehicle to itself."""
        costs = self.costs
        out = self.hops.out(0, self.jobs.warehouse, self.jobs.door)
        farthest = out[out["metres"].argmax()]
        tours = 0.0
        for fleet in self.fleets.direct[0]:
            vehicle = self.fleets.vehicles[fleet]
            standing_s = vehicle.loading_s + vehicle.stop_s + vehicle.parcel_s + vehicle.min_paid_s
            tours += self.tour_fees[fleet] + costs.rate(Quantity.VEHICLE, self.fleets.duties[fleet].part)
            tours += self.vehicles["cost_per_s"][fleet] * standing_s + 2 * hop_costs(
                self.vehicles[fleet], farthest
            )
        return (
            self.opening.max(initial=0)
            + costs.rate(Quantity.NEW_LOCKER)
            + costs.rate(Quantity.RUN)
            + costs.rate(Quantity.HANDLING)
            + 4 * costs.rate(Quantity.CONTAINER_MOVE)
            + tours
        )

    def _locate_in_zones(self) -> None:
        zones = self.network.zones
        bases = self.network.bases
        self.is_closed = np.zeros(len(self.jobs), bool)
        self.is_closed_site = np.zeros(self.sites + 1, bool)
        self.in_closures = np.zeros((0, len(self.hops.points)), bool)
        self.is_restricted = np.zeros(len(bases), bool)
        self.parking_s = np.zeros(len(self.jobs))
        if zones is not None:
            self.is_closed = covers(zones.closed, self.jobs.doors)[self.jobs.door]
            self.is_closed_site[:-1] = covers(zones.closed, bases[self.warehouses :])
            self.in_closures = zones.in_closures(self.hops.points)
            self.is_restricted = covers(zones.restricted, bases)
            self.parking_s = zones.parking_s(self.jobs.doors)[self.jobs.door]


def hop_costs(vehicles: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """What it costs a `FLEET` to drive each `HOP`. The arrays broadcast."""
    return vehicles["cost_per_m"] * hops["metres"].astype(float) + vehicles["cost_per_s"] * hops["seconds"]
