"""The problem of one day: its jobs, bases and fleets, with their distances and prices."""

import copy

import numpy as np

from lastmile.study.model.costs import CostModel, Quantity
from lastmile.study.model.day import Day
from lastmile.study.model.distances import Distances
from lastmile.study.model.fleets import Fleets
from lastmile.study.model.jobs import Jobs
from lastmile.study.model.network import Network
from lastmile.study.model.options import Chains
from lastmile.study.model.skims import Skims
from lastmile.study.model.vehicles import Role
from lastmile.study.model.zones import covers
from lastmile.study.scenario.schema import Scenario

BREACH = 20
"""The penalty for a parcel that breaks a limit, in units of `big_m`."""

_BUNDLES_IN_THE_LEAST_ROOM = 4


class DayProblem:
    """Bases are the warehouses, and then the sites. All costs are in terms of the objective.

    Attributes:
        warehouses, sites: how many there are.
        room, locker_room: of each site, and of the locker within it.
        is_new, is_locker: whether each site is a candidate, and whether it is a locker with no couriers.
        place: each job's door among the places of `distances`.
        vehicles: each fleet as the tour search takes it, a `FLEET`.
        opening, locker_opening: what each site costs if a job passes through it, and if one is collected.
        truck_m: (bases, bases) the trucks' distances.
        truck_s: (warehouses, sites) from the start of loading to the end of the call; inf if out of range.
        is_closed: whether each job's door lies in a zone that is always closed to vans.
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
        self.jobs = Jobs.of(day.parcels, self._least_room(skims) / _BUNDLES_IN_THE_LEAST_ROOM)
        self.place = self.warehouses + self.sites + self.jobs.door
        self._measure_ways_to_doors()
        self._set_prices()
        self._measure_trucks()
        self._locate_in_zones()

    def priced_as(self, scenario: Scenario) -> "DayProblem":
        """The same problem with the prices of another scenario."""
        other = copy.copy(self)
        other.scenario = scenario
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

    def metres(self, rows: np.ndarray, fleets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the bases of `fleets` to the doors of the jobs `rows`, and back. The arrays broadcast."""
        pair = self._profile[fleets], self.fleets.base[fleets], self.jobs.door[rows]
        return self.distances.out_m(*pair).astype(float), self.distances.back_m(*pair).astype(float)

    def courier_m(self, bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """From bases to the doors of the jobs `rows`, on the last leg's streets. The arrays broadcast."""
        return self.distances.out_m(self._profile[self.fleets.lockers[:1]], bases, self.jobs.door[rows])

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

    def _measure_ways_to_doors(self) -> None:
        fleets = self.fleets.to_doors
        travel = [self.network.travel[self.fleets.duties[fleet].section] for fleet in fleets]
        profiles = list(dict.fromkeys(travel))
        self._profile = np.zeros(len(self.fleets), int)
        self._profile[fleets] = [profiles.index(model) for model in travel]
        is_used = np.zeros((len(profiles), self.warehouses + self.sites), bool)
        is_used[self._profile[fleets], self.fleets.base[fleets]] = True
        self.distances = Distances(profiles, is_used, self.network.bases, self.jobs.doors)

    def _set_prices(self) -> None:
        costs = self.costs = CostModel(self.scenario)
        self.vehicles = self.fleets.priced(costs, day_s=self.jobs.due.max() - self.jobs.ready.min())
        self.vehicles["profile"] = self._profile
        rent = self.network.sites["cost_per_day"].to_numpy(float)
        self.opening = costs.rate(Quantity.DEPOT) + costs.rate(Quantity.RENT) * rent
        self.locker_opening = costs.rate(Quantity.LOCKER) + costs.rate(Quantity.NEW_LOCKER) * ~self.is_locker
        self.big_m = 1 + 2 * self._dearest_chain()
        self.overload_price = 10 * BREACH * self.big_m / self.day.parcels["size"].min()

    def _dearest_chain(self) -> float:
        """About what the farthest parcel would cost with a depot, a run and each vehicle to itself."""
        costs = self.costs
        farthest_m = float(self.distances.out_m(0, self.jobs.warehouse, self.jobs.door).max())
        tours = sum(
            fleet["cost_per_tour"] + fleet["cost_per_stop"] + 2 * fleet["cost_per_m"] * farthest_m
            for fleet in self.vehicles[self.fleets.direct[0]]
        )
        return (
            self.opening.max(initial=0)
            + costs.rate(Quantity.NEW_LOCKER)
            + costs.rate(Quantity.RUN)
            + costs.rate(Quantity.HANDLING)
            + 4 * costs.rate(Quantity.CONTAINER_MOVE)
            + tours
        )

    def _measure_trucks(self) -> None:
        bases = self.network.bases
        truck = self.truck
        self.truck_m = self.network.travel["trucks"].matrix(bases, bases)
        out_m = self.truck_m[: self.warehouses, self.warehouses :]
        back_m = self.truck_m.T[: self.warehouses, self.warehouses :]
        there_s = truck["loading_s"] + out_m * truck["seconds_per_m"] + truck["stop_s"]
        is_in_range = there_s + back_m * truck["seconds_per_m"] <= truck["longest_s"]
        self.truck_s = np.where(is_in_range, there_s, np.inf)
        self.truck_round_m = (out_m + back_m).astype(float)

    def _locate_in_zones(self) -> None:
        zones = self.network.zones
        bases = self.network.bases
        if zones is None:
            self.is_closed = np.zeros(len(self.jobs), bool)
            self.in_closures = np.zeros((0, len(self.distances.points)), bool)
            self.is_restricted = np.zeros(len(bases), bool)
            return
        self.is_closed = covers(zones.closed, self.jobs.doors)[self.jobs.door]
        self.in_closures = zones.in_closures(self.distances.points)
        self.is_restricted = covers(zones.restricted, bases)
        self.truck_s[:, covers(zones.closed, bases[self.warehouses :])] = np.inf
