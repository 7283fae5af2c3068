"""The operating rules of a routing run."""

import math
from dataclasses import dataclass

from gtfs_import import Limits
from planner_io.arguments import check_fields
from planner_io.durations import Duration, to_seconds
from planner_io.errors import InputError

WALK_SPEED_KMH = 4.5
MAX_TRANSFER_ARCS = Limits.max_transfer_arcs
NEAREST_STOPS = 10
_DOOR_DEFAULTS = {
    "walk": (800.0, WALK_SPEED_KMH),
    "bike": (2500.0, 14.0),
    **dict.fromkeys(("van", "truck"), (10_000.0, 25.0)),
}


def at_least_zero(value: float, name: str) -> float:
    """`value` as a float, or an error that names the option."""
    if not value >= 0:
        raise InputError(f"{name} is {value:g}; give a number of 0 or more")
    return float(value)


def finite(value: float | None) -> float | None:
    """JSON has no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Rules:
    """What a journey may do and what it costs."""

    transfer_time_s: int
    transfer_penalty_min: float
    walk_radius_m: float
    horizon_s: float
    undelivered_penalty_min: float

    @classmethod
    def parse(
        cls,
        transfer_time: Duration | None = None,
        transfer_penalty: Duration | None = None,
        walk_radius_m: float | None = None,
        horizon: Duration = "8h",
        undelivered_penalty: Duration | None = None,
    ) -> "Rules":
        """Check the options and fill in the defaults."""
        horizon_s = to_seconds(horizon, "--horizon")
        if horizon_s == 0:
            raise InputError("--horizon is 0, so no parcel could travel; give a length of time such as 8h")

        def seconds(value: Duration | None, name: str, default: float) -> float:
            return default if value is None else to_seconds(value, name)

        return cls(
            transfer_time_s=math.ceil(round(seconds(transfer_time, "--transfer-time", 120), 6)),
            transfer_penalty_min=seconds(transfer_penalty, "--transfer-penalty", 600) / 60,
            walk_radius_m=200.0 if walk_radius_m is None else at_least_zero(walk_radius_m, "--walk-radius"),
            horizon_s=horizon_s,
            undelivered_penalty_min=seconds(undelivered_penalty, "--undelivered-penalty", horizon_s) / 60,
        )


@dataclass(frozen=True, kw_only=True)
class DoorLegs:
    """How parcels travel between an address and a stop.

    Attributes:
        mode: "walk", "bike", "van" or "truck".
        radius_m: the longest such leg. By default 800 m on foot, 2,500 m by bike, and else 10 km.
        speed_kmh: by default 4.5 on foot and 14 by bike. Vans and trucks keep the roads' speeds, or 25.
        stops: how many of the nearest stops of each transit mode an address may use. A first leg counts only
            stops with a departure in time, and by default may use them all; a last leg uses 10.
        any_stop: whether these legs may use every stop, and not only the handling points.
        lead_time: how long before its vehicle a first leg reaches the stop, where it then fills storage.
    """

    mode: str = "walk"
    radius_m: float | None = None
    speed_kmh: float | None = None
    stops: int | None = None
    any_stop: bool = False
    lead_time: Duration = 0

    def __post_init__(self) -> None:
        check_fields(self)
        if self.mode not in _DOOR_DEFAULTS:
            raise InputError(f"--door-mode is {self.mode!r}; choose walk, bike, van or truck")
        at_least_zero(self.reach_m, "--door-radius")
        if not 0 < self.metres_per_second < math.inf:
            raise InputError(f"--door-speed is {self.speed_kmh}; give km/h above 0")
        to_seconds(self.lead_time, "--lead-time")
        if self.stops is not None and self.stops < 1:
            raise InputError(f"--door-stops is {self.stops}; give 1 or more")

    @property
    def reach_m(self) -> float:
        return _DOOR_DEFAULTS[self.mode][0] if self.radius_m is None else self.radius_m

    @property
    def metres_per_second(self) -> float:
        return (_DOOR_DEFAULTS[self.mode][1] if self.speed_kmh is None else self.speed_kmh) / 3.6

    @property
    def lead_time_s(self) -> int:
        return math.ceil(round(to_seconds(self.lead_time, "--lead-time"), 6))

    @property
    def network(self) -> str:
        """The streets that it uses, as `read_roads` names them."""
        return self.mode if self.mode in ("walk", "bike") else "drive"
