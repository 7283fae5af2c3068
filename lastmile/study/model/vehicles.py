"""The types of vehicle of a scenario, and the work that each does."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class VehicleType:
    """The limits and times of one section of the scenario. Its prices are in the `CostModel`."""

    section: str
    mode: str
    capacity: float
    speed_kmh: float
    loading_s: float
    stop_s: float
    longest_s: float

    @property
    def is_motorised(self) -> bool:
        return self.mode in MOTOR_MODES

    @classmethod
    def of(cls, scenario: Scenario, duty: Duty) -> "VehicleType":
        keys = getattr(scenario, duty.section)
        # A first leg waits for its run in place of a time at the stop, and has no longest tour.
        makes_tours = duty.role != Role.FIRST_LEG
        return cls(
            section=duty.section,
            mode=duty.mode or keys.mode,
            capacity=keys.capacity,
            speed_kmh=keys.speed_kmh,
            loading_s=keys.seconds("loading_time"),
            stop_s=keys.seconds("stop_time") if makes_tours else 0.0,
            longest_s=keys.seconds("max_tour") if makes_tours else np.inf,
        )


def vehicle_types(scenario: Scenario) -> dict[str, VehicleType]:
    """The scenario's types of vehicle, by their section."""
    return {duty.section: VehicleType.of(scenario, duty) for duty in DUTIES}


def with_electric_vans(scenario: Scenario) -> Scenario:
    """The scenario with the keys of `[electric_vans]` in place of those of its vans."""
    vans = scenario.vans.model_copy(update=dict(scenario.electric_vans))
    return scenario.model_copy(update={"vans": vans})
