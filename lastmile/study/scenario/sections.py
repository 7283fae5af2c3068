"""The sections of a scenario: each key with its check and its default in the newest format."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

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
    Row,
    Share,
    Speed,
    Table,
    Time,
    assumed,
    shown,
)

MOST_PARCELS = 200_000
"""The most parcels that a day of a study may have."""

_ONLY_FOR_DRAWING = ("count", "weight", "parcels_per_resident_year", "residents", "area")


def _transfers(value: Any) -> Any:
    if value not in (None, "any") and (type(value) is not int or value < 0):
        raise ValueError(f'is {shown(value)}; give a whole number of 0 or more, or "any"')
    return value


class Demand(Keys):
    """The parcels: a table of them, or how to draw them."""

    parcels: Table | None = None
    population: Table | None = None
    weight: str | None = None
    count: Annotated[Count, Field(le=MOST_PARCELS)] | None = None
    parcels_per_resident_year: Positive | None = None
    residents: Count | None = None
    area: Area | None = None
    doors: Literal["buildings", "streets", "scattered"] = "buildings"
    spread_m: Amount | None = None
    ready: Annotated[list[Clock], Listed, Field(min_length=1)] = Field(default=["09:00"])
    deadline: Clock | None = None
    horizon: Time = assumed("8h", "Longest time from ready to the door")
    days_a_year: Annotated[Positive, Field(le=366)] = assumed(300, "Days of delivery", "a year")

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
    cost_per_run: Amount = assumed(0, "Transit: each run that carries parcels", "¤")


class RideShare(Keys):
    """The shared rides: how far they go out of their way, and what they cost."""

    max_detour: Time = str(RideSettings.max_detour)
    stop_time: Time = str(RideSettings.stop_time)
    max_calls: Count = RideSettings.max_calls
    speed_kmh: Speed = RideSettings.speed_kmh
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


class Vehicle(RunningCosts):
    """A vehicle that carries parcels. Its defaults depend on its mode: see `factors.VEHICLES`."""

    capacity: Positive = assumed(..., "capacity", "parcels")
    speed_kmh: Speed = assumed(..., "mean speed between stops", "km/h")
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

    stop_time: Time = assumed("2min", "time at each stop")
    max_tour: Time = assumed("8h", "longest tour")


class LastLeg(Fleet):
    """The couriers, who go from a depot or a warehouse to the doors."""

    mode: Literal["bike", "walk", "van"] = assumed("bike", "mode")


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
