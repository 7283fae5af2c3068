"""The cost model: each charge once, as the search and a plan's statement both read it."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from lastmile.study.model.vehicles import DUTIES, Duty, Role, VehicleType
from lastmile.study.scenario.schema import Scenario


class Quantity(Enum):
    """What can be charged for. The value is its unit in a statement."""

    TOUR = "tours"
    KM = "km"
    HOUR = "hours"
    IDLE_HOUR = "hours paid but not worked"
    VEHICLE = "vehicles"
    PARCEL_KM = "parcel-km"
    CONTAINER_MOVE = "moves"
    RUN = "runs"
    SHARED_RIDE = "rides"
    DETOUR_KM = "km of detours"
    HANDLING = "handlings"
    DEPOT = "depots"
    RENT = "rent"
    LOCKER = "lockers"
    NEW_LOCKER = "new lockers"
    COLLECTION = "parcels"
    COLLECTION_KM = "km of collectors' cars"


OF_TOURS = (Quantity.TOUR, Quantity.KM, Quantity.HOUR, Quantity.IDLE_HOUR, Quantity.VEHICLE)
"""These are counted over the tours of the charge's own part. The others are counted over a whole plan."""

TRANSIT_PARTS = ["first leg", "transit", "container moves", "runs", "ride detours"]
"""What only a trunk by transit is charged."""


class Charge(NamedTuple):
    """What one unit of a quantity adds to a part of the statement."""

    part: str
    per: Quantity
    money: float = 0
    van_km: float = 0
    motor_km: float = 0
    co2_g: float = 0


class CostModel:
    """The charges of a scenario, and what they add to its objective.

    Attributes:
        charges: in the order of a statement. The first of each part gives that part's quantity.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._objective = scenario.objective
        self.charges = tuple(_charges(scenario))

    def objective(self, money: float, van_km: float, co2_kg: float) -> float:
        """Money, and the prices that the scenario puts on van-km and CO₂."""
        return money + self._objective.price(van_km, co2_kg)

    def rate(self, per: Quantity, part: str | None = None) -> float:
        """What one unit adds to the objective. A quantity of tours needs the `part` that makes them."""
        return sum(
            self.objective(charge.money, charge.van_km, charge.co2_g / 1000)
            for charge in self.charges
            if charge.per == per and (per not in OF_TOURS or charge.part == part)
        )


def _charges(scenario: Scenario) -> Iterator[Charge]:
    transit = scenario.transit
    cars = scenario.ride_share
    lockers = scenario.lockers
    yield from _of_tours(scenario, Role.FIRST_LEG)
    yield Charge("transit", Quantity.PARCEL_KM, transit.cost_per_parcel_km, co2_g=transit.co2_g_per_parcel_km)
    yield Charge("container moves", Quantity.CONTAINER_MOVE, transit.cost_per_container_move)
    yield Charge("runs", Quantity.RUN, transit.cost_per_run)
    yield Charge("ride detours", Quantity.SHARED_RIDE, cars.cost_per_ride)
    yield Charge("ride detours", Quantity.DETOUR_KM, cars.cost_per_km, motor_km=1, co2_g=cars.co2_g_per_km)
    yield from _of_tours(scenario, Role.FEEDER)
    yield Charge("handling", Quantity.HANDLING, transit.cost_per_handling)
    yield Charge("depots", Quantity.DEPOT)
    yield Charge("depots", Quantity.RENT, 1)  # each site has its own
    yield Charge("lockers", Quantity.LOCKER)
    yield Charge("lockers", Quantity.NEW_LOCKER, lockers.cost_per_day)
    yield Charge("collection", Quantity.COLLECTION)
    yield Charge("collection", Quantity.COLLECTION_KM, motor_km=1, co2_g=lockers.co2_g_per_km)
    yield from _of_tours(scenario, Role.LAST_LEG, Role.COURIER, Role.VAN)


def _of_tours(scenario: Scenario, *roles: Role) -> Iterator[Charge]:
    for duty in DUTIES:
        if duty.role in roles:
            yield from _of_duty(scenario, duty)


def _of_duty(scenario: Scenario, duty: Duty) -> Iterator[Charge]:
    keys = getattr(scenario, duty.section)
    van_km = float(VehicleType.of(scenario, duty).is_motorised)
    yield Charge(duty.part, Quantity.TOUR)
    yield Charge(duty.part, Quantity.KM, keys.cost_per_km, van_km, van_km, keys.co2_g_per_km)
    yield Charge(duty.part, Quantity.HOUR, keys.cost_per_hour)
    yield Charge(duty.part, Quantity.IDLE_HOUR, keys.cost_per_hour)
    yield Charge(duty.part, Quantity.VEHICLE, keys.cost_per_day)
