"""The types of vehicle of a scenario, and the work that each does."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lastmile.study.scenario.schema import Scenario

MOTOR_MODES = ("van", "truck")
"""The modes whose kilometres are van-km, and that a zone keeps out."""


class Role(IntEnum):
    """What a fleet does in a parcel's chain."""

    VAN = 0
    """From a warehouse to the doors. It takes any parcel that no other fleet can."""
    COURIER = 1
    """From a warehouse to the doors, in the options that allow couriers."""
    LAST_LEG = 2
    """From a depot to the doors."""
    LOCKER = 3
    """No vehicle: recipients collect their parcels at the depot."""
    FEEDER = 4
    """From a warehouse to the depots."""
    FIRST_LEG = 5
    """From a warehouse to a stop of transit."""


class Duty(NamedTuple):
    """One type of vehicle in one role.

    Attributes:
        part: the name of its tours and of its charges in a plan's tables.
        section: of the scenario, which describes the vehicle.
        mode: its way of travelling, or None where the section states it.
    """

    part: str
    role: Role
    section: str
    mode: str | None = None


DUTIES = (
    Duty("first leg", Role.FIRST_LEG, "first_leg"),
    Duty("trucks", Role.FEEDER, "trucks", "truck"),
    Duty("last leg", Role.LAST_LEG, "last_leg"),
    Duty("couriers", Role.COURIER, "last_leg"),
    Duty("vans", Role.VAN, "vans", "van"),
)
"""In the order of a parcel's chain. A further row for `COURIER` or `LAST_LEG` adds a type of vehicle."""

SECTION_OF_PART = {duty.part: duty.section for duty in DUTIES}


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """The limits and times of one section of the scenario. Its prices are in the `CostModel`.

    Attributes:
        loading_s, parcel_loading_s: before each tour, and for each parcel that it delivers.
        stop_s, parcel_s: at each stop, and for each parcel there.
        longest_s, range_m: of a tour.
        shift_s, min_paid_s: the longest span of a vehicle's day, and the least time that it is paid for.
        break_after_s, break_s: after so much work a break of this length is due.
    """

    section: str
    mode: str
    capacity: float
    loading_s: float
    parcel_loading_s: float = 0.0
    stop_s: float = 0.0
    parcel_s: float = 0.0
    longest_s: float = np.inf
    range_m: float = np.inf
    shift_s: float = np.inf
    min_paid_s: float = 0.0
    break_after_s: float = np.inf
    break_s: float = 0.0

    @property
    def is_motorised(self) -> bool:
        return self.mode in MOTOR_MODES

    @classmethod
    def of(cls, scenario: Scenario, duty: Duty) -> "VehicleType":
        keys = getattr(scenario, duty.section)
        vehicle = cls(
            section=duty.section,
            mode=duty.mode or keys.mode,
            capacity=keys.capacity,
            loading_s=keys.seconds("loading_time"),
        )
        if duty.role == Role.FIRST_LEG:  # it carries closed containers, and waits for their runs
            return vehicle
        return replace(
            vehicle,
            parcel_loading_s=keys.seconds("loading_parcel_time"),
            stop_s=keys.seconds("stop_time"),
            parcel_s=keys.seconds("parcel_time"),
            longest_s=min(keys.seconds("max_tour"), keys.seconds("shift")),
            range_m=1000 * (keys.range_km or np.inf),
            shift_s=keys.seconds("shift"),
            min_paid_s=keys.seconds("min_paid"),
            break_after_s=keys.seconds("break_after"),
            break_s=keys.seconds("break_time"),
        )


def vehicle_types(scenario: Scenario) -> dict[str, VehicleType]:
    """The scenario's types of vehicle, by their section."""
    return {duty.section: VehicleType.of(scenario, duty) for duty in DUTIES}


def with_electric_vans(scenario: Scenario) -> Scenario:
    """The scenario with the keys of `[electric_vans]` in place of those of its vans."""
    vans = scenario.vans.model_copy(update=dict(scenario.electric_vans))
    return scenario.model_copy(update={"vans": vans})
