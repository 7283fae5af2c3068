"""The sections of a scenario: each key with its check and its default in the newest format."""

from itertools import chain
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gtfs_import import Limits, RideSettings
from lastmile.routing.model.rules import MAX_TRANSFER_ARCS
from lastmile.study.scenario.factors import CAR_CO2
from lastmile.study.scenario.values import (
    Amount,
    Area,
    Clock,
    Count,
    Keys,
    Listed,
    Positive,
    Raster,
    Row,
    Share,
    Speed,
    Table,
    Time,
    as_list,
    assumed,
    shown,
)
from planner_io.durations import to_seconds
from planner_io.headers import key as header_key

MOST_PARCELS = 200_000
"""The most parcels that a day of a study may have."""

CARRIERS = ("van", "truck", "bike", "walk", "transit")
"""What may carry a class of goods. Transit includes shared rides."""

_ONLY_FOR_DRAWING = ("count", "weight", "parcels_per_resident_year", "residents", "area")
_SHARES_OF_DRAWN = {"pickup_share": "pickup", "bulky_share": "bulky"}
"""The shares of generated parcels, and the column that a table of parcels has in place of each."""


def _transfers(value: Any) -> Any:
    if value not in (None, "any") and (type(value) is not int or value < 0):
        raise ValueError(f'is {shown(value)}; give a whole number of 0 or more, or "any"')
    return value


def _groups(value: Any) -> Any:
    """A plain list of classes is one group."""
    groups = as_list(value)
    if groups and all(isinstance(name, str) for name in groups):
        groups = [groups]
    for group in groups:
        if not isinstance(group, list) or len(set(map(str, group))) < 2:
            raise ValueError(
                f'has {shown(group)}; list two or more classes in each group, as in [["food", "solvents"]]'
            )
    return groups


def _carriers(value: Any) -> list[str]:
    names = as_list(value)
    choices = ", ".join(CARRIERS)
    if not names:
        raise ValueError(f"is empty, so no vehicle may carry that class; list some of {choices}")
    for name in names:
        if name not in (*CARRIERS, "courier"):
            raise ValueError(f"names {shown(name)}, which is no vehicle; list some of {choices}")
    if "courier" in names:
        names = [*names, "bike", "walk"]
    return [name for name in CARRIERS if name in names]


class Demand(Keys):
    """The parcels: a table of them, or how to draw them."""

    parcels: Table | None = None
    population: Table | None = None
    weight: str | None = None
    count: Annotated[Count, Field(le=MOST_PARCELS)] | None = None
    parcels_per_resident_year: Positive | None = None
    residents: Count | None = None
    area: Area | None = None
    doors: Literal["homes", "buildings", "streets", "scattered"] = "homes"
    spread_m: Amount | None = None
    ready: Annotated[list[Clock], Listed, Field(min_length=1)] = Field(default=["09:00"])
    deadline: Clock | None = None
    horizon: Time = assumed("8h", "Longest time from ready to the door")
    pickup_share: Share = assumed(0, "Generated parcels: share that is collected at the door")
    bulky_share: Share = assumed(0, "Generated parcels: share that is too bulky for bikes and lockers")
    days_a_year: Annotated[Positive, Field(le=366)] = assumed(300, "Days of delivery", "a year")

    @property
    def uses_buildings(self) -> bool:
        """Whether doors are drawn in the buildings of the street map."""
        return not self.parcels and self.doors not in ("streets", "scattered")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.parcels:
            self._check_listed()
        else:
            self._check_drawn()
        if not self.seconds("horizon"):
            raise ValueError("has a horizon of 0; give a length of time such as 8h")
        return self

    def _check_listed(self) -> None:
        if self.population:
            raise ValueError(
                "needs either parcels (a table of them) or population (to draw them from), not both"
            )
        if idle := [key for key in _ONLY_FOR_DRAWING if getattr(self, key)]:
            raise ValueError(f"has a table of parcels, so these do not apply: {', '.join(idle)}; remove them")
        for key, column in _SHARES_OF_DRAWN.items():
            if getattr(self, key):
                raise ValueError(f"has a table of parcels, so {key} does not apply; add a column {column}")

    def _check_drawn(self) -> None:
        if (self.count is None) == (self.parcels_per_resident_year is None):
            table = "" if self.population else "either parcels (a table of them), or "
            raise ValueError(
                f"needs {table}count or else parcels_per_resident_year: how many parcels to draw"
            )
        if not self.population and (self.weight or self.doors == "scattered"):
            raise ValueError(
                'needs population for weight, and for doors = "scattered", the default of format 1'
            )
        needs_residents = bool(self.parcels_per_resident_year) and not self.population
        if bool(self.residents) != needs_residents:
            raise ValueError(
                "takes residents with parcels_per_resident_year and no population, and only then"
            )


class Objective(Keys):
    """The prices that are added to money when plans are compared."""

    van_km_price: Amount = assumed(0, "Price put on a kilometre of a van or truck", "¤")
    co2_price_per_tonne: Amount = assumed(0, "Price put on a tonne of CO₂", "¤")

    def price(self, van_km: Any, co2_kg: Any) -> Any:
        """What the objective adds to money."""
        return self.van_km_price * van_km + self.co2_price_per_tonne * co2_kg / 1000


class Depots(Keys):
    """The places where parcels pass from a truck or from transit to couriers."""

    count: Count | None = assumed(None, "Depots: the most that may open")
    capacity: Positive | None = assumed(None, "Depot: capacity", "parcels a day")
    candidates: Table | None = None
    existing: Table | None = None
    radius_m: Positive = assumed(3000, "Depot: farthest door", "m")
    handling_time: Time = assumed("10min", "Depot: time to take a parcel in")
    slack: Time = assumed("0min", "Depot: time that a parcel must have to spare")
    cost_per_day: Amount = assumed(20, "Depot: cost", "¤ a day")
    rounds: Count = 3


class Lockers(Keys):
    """The places where recipients collect their parcels."""

    collect_share: Share = assumed(0, "Lockers: share of recipients who would collect")
    radius_m: Amount = assumed(500, "Lockers: walking distance", "m")
    capacity: Positive | None = assumed(None, "Locker: capacity", "parcels a day")
    existing: Table | None = None
    cost_per_day: Amount = assumed(0, "Locker: cost on top of its depot's", "¤ a day")
    drive_share: Share = assumed(0.2, "Lockers: share of collectors who drive there and back")
    co2_g_per_km: Amount = assumed(CAR_CO2, "Lockers: CO₂ of their cars", "g a km")


class Routing(Keys):
    """The room on transit, and the journeys that parcels may make on it."""

    vehicle_capacity: Amount | None = assumed(None, "Transit: room on a vehicle", "parcels")
    capacity_rules: Annotated[list[Row], Listed] = Field(default=[])
    stops: Table | None = None
    max_transfers: Annotated[int | str | None, BeforeValidator(_transfers)] = None
    transfer_time: Time = assumed("2min", "Transit: least time for a change")
    transfer_penalty: Time = "10min"
    walk_radius_m: Amount = 200
    undelivered_penalty: Time | None = None
    gap_pct: Amount = 0.5
    time_limit: Time | None = None


class Transit(Keys):
    """The containers that ride on transit, and what they cost."""

    cost_per_handling: Amount = assumed(0.15, "Depot: taking a parcel in", "¤")
    cost_per_parcel_km: Amount = assumed(0.02, "Transit: fee for carriage", "¤ a parcel-km")
    co2_g_per_parcel_km: Amount = assumed(0.1, "Transit: CO₂ of the added weight", "g a parcel-km")
    container_size: Amount = assumed(20, "Transit: size of a container", "parcels")
    cost_per_container_move: Amount = assumed(1, "Transit: putting a container on or off", "¤")
    container_dwell: Time = assumed("20s", "Transit: time to put a container on or off in mid-route")
    max_dwell: Time | None = assumed("1min", "Transit: longest time for that at a stop")
    cost_per_run: Amount = assumed(0, "Transit: each run that carries parcels", "¤")


class Traffic(Keys):
    """What sets the speeds of the vehicles that state none."""

    trips: Table | None = None
    speed_kmh: Speed | None = None
    elevation: Raster | None = None
    bike_kmh: Speed = 14
    walk_kmh: Speed = 4.5

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.trips is not None and self.speed_kmh is not None:
            raise ValueError("has trips and speed_kmh, which both set the level of traffic; keep one")
        return self


class RideShare(Keys):
    """The shared rides: how far they go out of their way, and what they cost."""

    max_detour: Time = str(RideSettings.max_detour)
    stop_time: Time = str(RideSettings.stop_time)
    max_calls: Count = RideSettings.max_calls
    speed_kmh: Speed | None = None
    detour_factor: Positive = RideSettings.detour_factor
    capacity: Amount | None = None
    shift_to_date: bool = False
    cost_per_ride: Amount = assumed(2, "Shared ride: pay for taking parcels", "¤ a ride")
    cost_per_km: Amount = assumed(0.3, "Shared ride: cost of a detour", "¤ a km")
    co2_g_per_km: Amount = assumed(CAR_CO2, "Shared ride: CO₂ of a detour", "g a km")


class RunningCosts(Keys):
    """What a vehicle costs and emits."""

    cost_per_km: Amount = assumed(..., "running cost", "¤ a km")
    cost_per_hour: Amount = assumed(..., "wage and vehicle", "¤ an hour")
    cost_per_day: Amount = assumed(0, "each vehicle needed", "¤ a day")
    co2_g_per_km: Amount = assumed(..., "CO₂", "g a km")


class ElectricVans(RunningCosts):
    """What electric vans have of their own. In all else they are the scenario's vans."""

    range_km: Positive | None = assumed(..., "range", "km a tour")


class Vehicle(RunningCosts):
    """A vehicle that carries parcels. Its defaults depend on its mode: see `factors.VEHICLES`."""

    capacity: Positive = assumed(..., "capacity", "parcels")
    speed_kmh: Speed | None = assumed(None, "flat speed between stops", "km/h")
    loading_time: Time = assumed(..., "loading before each trip")


class FirstLeg(Vehicle):
    """The vehicle that takes containers from a warehouse to a stop."""

    mode: Literal["bike", "walk", "van", "truck"] = assumed("bike", "mode")
    radius_m: Amount = assumed(..., "farthest stop", "m")
    stops: Count | None = None
    lead_time: Time = assumed("2min", "time at the stop before the run leaves")
    max_wait: Time = assumed("30min", "longest wait at a stop for a later run")


class Fleet(Vehicle):
    """Vehicles that make tours."""

    loading_parcel_time: Time = assumed(..., "further loading for each parcel")
    stop_time: Time = assumed(..., "time at each stop")
    parcel_time: Time = assumed(..., "further time for each parcel at a stop")
    max_tour: Time = assumed("8h", "longest tour")
    range_km: Positive | None = assumed(..., "range", "km a tour")
    shift: Time | None = assumed(..., "longest working day")
    min_paid: Time = assumed(..., "least time paid for a day")
    break_after: Time | None = assumed(..., "longest work without a break")
    break_time: Time = assumed("30min", "length of a break")

    @field_validator("shift", "break_after")
    @classmethod
    def _not_zero(cls, value: Any) -> Any:
        if value is not None and not to_seconds(value, ""):
            raise ValueError('is 0; give a length of time such as 6h, or "" for no limit')
        return value

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        # A parcel may state a shorter time of its own, so `parcel_time` is no part of the shortest tour.
        shortest_s = sum(map(self.seconds, ("loading_time", "loading_parcel_time", "stop_time")))
        if self.seconds("shift") < shortest_s:
            raise ValueError(
                f"has a shift of {self.seconds('shift') / 60:g} min, which is shorter than any tour: loading "
                f'and one stop take {shortest_s / 60:.3g} min; give a longer shift, with its unit, as in "8h"'
            )
        return self


class LastLeg(Fleet):
    """The couriers, who go from a depot or a warehouse to the doors."""

    mode: Literal["bike", "walk", "van"] = assumed("bike", "mode")


class Goods(Keys):
    """The rules for classes of goods, which parcels name in their column `goods`.

    Attributes:
        apart: groups of classes, of which no two share a tour, a container or a transit vehicle.
        vehicles: for some classes, all that may carry them, out of `CARRIERS`.
    """

    apart: Annotated[list[list[str]], BeforeValidator(_groups)] = Field(default=[])
    vehicles: dict[str, Annotated[list[str], BeforeValidator(_carriers)]] = Field(default={})

    @property
    def classes(self) -> list[str]:
        """Each class that a rule names, once."""
        return list(dict.fromkeys([*chain.from_iterable(self.apart), *self.vehicles]))

    def may_carry(self, mode: str, goods: str) -> bool:
        """Whether one of `CARRIERS` may carry a class."""
        return mode in self.vehicles.get(goods, CARRIERS)

    def may_share(self, goods: str, other: str) -> bool:
        """Whether two classes may travel together."""
        return goods == other or not any(goods in group and other in group for group in self.apart)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        spellings: dict[str, str] = {}
        for name in self.classes:
            if not header_key(name):
                raise ValueError(f"names the class {shown(name)}; give it a name of letters or digits")
            first = spellings.setdefault(header_key(name), name)
            if first != name:
                raise ValueError(f"spells one class as {shown(first)} and as {shown(name)}; choose one")
        return self


class Tours(Keys):
    """The effort of the search for tours."""

    iterations_per_parcel: Amount = 2


class Tables(Keys):
    """How to read tables that leave their meaning open."""

    crs: str | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    columns: dict[str, str] = Field(default={})


class FeedLimits(Keys):
    """The sizes beyond which a feed is refused."""

    max_unpacked_gb: Positive = Limits.max_unpacked_gb
    max_runs: Count = Limits.max_runs
    max_trip_runs: Count = Limits.max_trip_runs
    max_transfer_arcs: Count = MAX_TRANSFER_ARCS
