"""The fleet table: a row for each type of vehicle in each role at each base."""

import numpy as np

from lastmile.study.model.costs import CostModel, Quantity
from lastmile.study.model.options import Chains
from lastmile.study.model.vehicles import DUTIES, Duty, Role, VehicleType
from lastmile.tours.problem import FLEET, records

NO_FLEET = NO_SITE = -1

_USUAL_HOP_S = 60
"""Between two doors. It serves only to guess how many tours share a vehicle's day."""


class Fleets:
    """A fleet has as many vehicles as it needs. Bases are the warehouses, and then the sites.

    Arrays have a value for each fleet. Those that describe it have one more at the end, so that `NO_FLEET`
    may be looked up in them.

    Attributes:
        duties, vehicles: each fleet's work, and its type of vehicle. A locker has those of the last leg,
            on whose streets the way to it is measured.
        base, site: where it stands. `site` is `NO_SITE` at a warehouse.
        role: its `Role`.
        parcel_s: its time for each parcel at a stop.
        column: its position in a row of `direct` or of `at_sites`.
        direct: (warehouses, types) the fleets from each warehouse to the doors, the vans first.
        at_sites: (sites, types) the fleets from each site to the doors, the locker last.
        feeders, first_legs: (warehouses,) the fleets that leave each warehouse for the depots and the stops.
    """

    def __init__(self, types: dict[str, VehicleType], warehouses: int, sites: int, chains: Chains) -> None:
        """A study of vans alone, which has no other `chains`, gets no couriers to measure ways for."""
        direct = _duties(Role.VAN) + (_duties(Role.COURIER) if any(chains) else [])
        last_legs = _duties(Role.LAST_LEG)
        locker = last_legs[0]._replace(part="collection", role=Role.LOCKER)
        self._rows: list[tuple[int, int, Duty]] = []
        self.direct = self._add(range(warehouses), direct)
        self.at_sites = self._add(range(warehouses, warehouses + sites), [*last_legs, locker])
        self.feeders = self._add(range(warehouses), _duties(Role.FEEDER))[:, 0]
        self.first_legs = self._add(range(warehouses), _duties(Role.FIRST_LEG))[:, 0]

        bases, columns, self.duties = zip(*self._rows, strict=True)
        self.vehicles = [types[duty.section] for duty in self.duties]
        self.base = np.array([*bases, -1])
        self.site = np.maximum(self.base - warehouses, NO_SITE)
        self.column = np.array([*columns, -1])
        self.role = np.array([*(duty.role for duty in self.duties), -1])
        self.parcel_s = np.array([*(vehicle.parcel_s for vehicle in self.vehicles), 0.0])
        is_motorised = np.array([*(vehicle.is_motorised for vehicle in self.vehicles), False])
        self.is_motorised = is_motorised & (self.role != Role.LOCKER)

    def __len__(self) -> int:
        return len(self.duties)

    @property
    def vans(self) -> np.ndarray:
        """The vans of each warehouse."""
        return self.direct[:, 0]

    @property
    def lockers(self) -> np.ndarray:
        """The locker of each site."""
        return self.at_sites[:, -1]

    @property
    def to_doors(self) -> np.ndarray:
        """All fleets that end a parcel's chain."""
        return np.r_[self.direct.ravel(), self.at_sites.ravel()]

    def direct_in(self, chains: Chains) -> np.ndarray:
        """The columns of `direct` that these chains allow."""
        return self.direct if chains.couriers else self.direct[:, :1]

    def priced(self, costs: CostModel, day_s: float) -> np.ndarray:
        """Each fleet as the tour search takes it, a `FLEET`, with its costs in terms of the objective.

        `day_s` is the length of the working day. The search sees single tours, so each bears its share of
        a vehicle's daily cost and of its least paid hours.
        """
        by_duty = {
            duty: _record(duty, vehicle, costs, day_s)
            for duty, vehicle in dict(zip(self.duties, self.vehicles, strict=True)).items()
        }
        table = np.array([by_duty[duty] for duty in self.duties], FLEET)
        table["place"] = self.base[:-1]
        return table

    def tour_fees(self, costs: CostModel) -> np.ndarray:
        """What each tour of each fleet is charged for itself, without any share of its vehicle's day."""
        fees = {duty: costs.rate(Quantity.TOUR, duty.part) for duty in set(self.duties)}
        return np.array([fees[duty] for duty in self.duties], float)

    def _add(self, bases: range, duties: list[Duty]) -> np.ndarray:
        """Add a fleet for each duty at each base, and return their rows as (bases, duties)."""
        first = len(self._rows)
        self._rows += [(base, column, duty) for base in bases for column, duty in enumerate(duties)]
        return np.arange(first, len(self._rows)).reshape(len(bases), len(duties))


def _duties(role: Role) -> list[Duty]:
    return [duty for duty in DUTIES if duty.role == role]


def _record(duty: Duty, vehicle: VehicleType, costs: CostModel, day_s: float) -> np.ndarray:
    if duty.role == Role.LOCKER:
        return records(FLEET, ())
    parcel_s = vehicle.parcel_loading_s + vehicle.stop_s + vehicle.parcel_s + _USUAL_HOP_S
    full_tour_s = min(vehicle.longest_s, vehicle.loading_s + vehicle.capacity * parcel_s)
    tours_a_day = max(min(day_s, vehicle.shift_s) // max(full_tour_s, 1), 1)
    if duty.role == Role.FEEDER:
        tours_a_day = 1  # couriers wait for the trucks, so these seldom have time for a second tour
    vehicle_share = costs.rate(Quantity.VEHICLE, duty.part) / tours_a_day
    return records(
        FLEET,
        (),
        capacity=vehicle.capacity,
        longest_s=vehicle.longest_s,
        longest_m=vehicle.range_m,
        loading_s=vehicle.loading_s,
        parcel_loading_s=vehicle.parcel_loading_s,
        stop_s=vehicle.stop_s,
        break_after_s=vehicle.break_after_s,
        break_s=vehicle.break_s,
        min_paid_s=vehicle.min_paid_s / tours_a_day,
        cost_per_tour=costs.rate(Quantity.TOUR, duty.part) + vehicle_share,
        cost_per_m=costs.rate(Quantity.KM, duty.part) / 1000,
        cost_per_s=costs.rate(Quantity.HOUR, duty.part) / 3600,
    )
