"""The defaults that depend on a scenario's format, or that follow its other keys."""

from contextlib import suppress
from typing import Any

from lastmile.study.scenario.factors import ELECTRIC_VAN_CO2, ELECTRIC_VAN_RANGE_KM, VEHICLES
from lastmile.study.scenario.sections import ElectricVans, FirstLeg, Fleet, LastLeg, Transit
from lastmile.study.scenario.values import Keys, shown
from planner_io.durations import to_seconds
from planner_io.errors import InputError

FORMAT_VERSION = 3

OLDER_DEFAULTS: dict[int, dict[str, Any]] = {
    2: {
        "demand.doors": "buildings",
        "transit.container_dwell": "0s",
        "transit.max_dwell": None,
        "electric_vans.range_km": None,
        "van.stop_time": "2min",
        "bike.stop_time": "2min",
        "walk.stop_time": "2min",
        "van.speed_kmh": 22,
        "truck.speed_kmh": 22,
        "bike.speed_kmh": 14,
        "walk.speed_kmh": 4.5,
        "ride_share.speed_kmh": 25,
        "vehicle.parcel_time": "0s",
        "vehicle.loading_parcel_time": "0s",
        "vehicle.shift": None,
        "vehicle.min_paid": "0min",
        "vehicle.break_after": None,
        "vehicle.range_km": None,
    },
    1: {
        "demand.doors": "scattered",
        "demand.spread_m": 150,
        "depots.slack": "1h",
        "routing.max_transfers": "any",
        "transit.container_size": 0,
        "ride_share.co2_g_per_km": 170,
        "first_leg.radius_m": 1000,
        "first_leg.stops": 10,
        "first_leg.lead_time": "0min",
        "van.co2_g_per_km": 250,
    },
}
"""Where the defaults of each older format differ from those of the next.

The newest format's are in `sections` and `factors.VEHICLES`. A key here begins with the name of a section,
with a mode for all vehicles of that mode, or with "vehicle" for those of every mode.
"""

_ELECTRIC = {"co2_g_per_km": ELECTRIC_VAN_CO2, "range_km": ELECTRIC_VAN_RANGE_KM}
_USUAL_LEG_MODE = "bike"
_TIMED_BY = {
    **dict.fromkeys(("trips", "speed_kmh"), ("van", "truck", "ride_share")),
    "elevation": ("bike", "walk"),
    "bike_kmh": ("bike",),
    "walk_kmh": ("walk",),
}


def with_defaults(stated: dict[str, Any]) -> dict[str, Any]:
    """The stated keys, and the defaults that the sections cannot know by themselves.

    The keys are not checked yet, so whatever is of a wrong type is passed on for the check to name.
    """
    version = _format_version(stated)
    defaults = _older_defaults(version)
    # An older format that states a key of [traffic] gives up the flat speeds that would leave it idle.
    for key in _section(stated, "traffic"):
        for owner in _TIMED_BY.get(key, ()):
            defaults.get(owner, {}).pop("speed_kmh", None)
    every_mode = defaults.pop("vehicle", {})
    modes = {mode: factors | every_mode | defaults.pop(mode, {}) for mode, factors in VEHICLES.items()}

    # Electric vans, and a leg by van or truck, follow what the scenario says of its vans or trucks.
    modes["van"] = _fleet(modes["van"], _section(stated, "vans"))
    modes["truck"] = _fleet(modes["truck"], _section(stated, "trucks"))
    couriers = _fleet(modes[_leg_mode(stated, "last_leg")], _section(stated, "last_leg"))
    vehicles = {
        "vans": _taken_by(Fleet, modes["van"]),
        "trucks": _taken_by(Fleet, modes["truck"]),
        "electric_vans": _taken_by(ElectricVans, modes["van"]) | _ELECTRIC,
        "first_leg": _taken_by(FirstLeg, modes[_leg_mode(stated, "first_leg")]),
        "last_leg": _taken_by(LastLeg, couriers),
    }
    for name, factors in vehicles.items():
        defaults[name] = factors | defaults.get(name, {})
    ranges = [defaults[name]["range_km"] for name in ("vans", "electric_vans")]
    limited = [range_km for range_km in ranges if isinstance(range_km, int | float)]
    defaults["electric_vans"]["range_km"] = min(limited, default=None)
    if version == 1:
        defaults["transit"]["cost_per_container_move"] = _half_a_handling(stated)
    if "demand" not in stated:
        defaults.pop("demand", None)

    filled = dict(stated)
    for name, section in defaults.items():
        if isinstance(stated.get(name, {}), dict):
            filled[name] = section | stated.get(name, {})
    return filled


def _format_version(stated: dict[str, Any]) -> int:
    version = stated.get("format_version")
    if version is None:
        raise InputError(f"has no format_version; start it with format_version = {FORMAT_VERSION}")
    if isinstance(version, str):
        raise InputError(f"has format_version {shown(version)}; write the number without quotes")
    if isinstance(version, bool) or version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"has format_version {shown(version)}, but this lastmile reads 1 to {FORMAT_VERSION}; "
            "correct it, or upgrade lastmile"
        )
    return int(version)


def _older_defaults(version: int) -> dict[str, dict[str, Any]]:
    """Where a format's defaults differ from the newest, by section or mode."""
    defaults: dict[str, dict[str, Any]] = {}
    for older in reversed(range(version, FORMAT_VERSION)):
        for key, value in OLDER_DEFAULTS[older].items():
            owner, _, name = key.partition(".")
            defaults.setdefault(owner, {})[name] = value
    return defaults


def _section(stated: dict[str, Any], name: str) -> dict[str, Any]:
    section = stated.get(name)
    return section if isinstance(section, dict) else {}


def _fleet(defaults: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """A fleet's keys, among which no default undoes a stated one.

    The default shift is no shorter than a stated tour, and the default least pay no longer than the shift.
    """
    fleet = defaults | stated
    with suppress(InputError):  # a limit that is not set, or a wrong value, which the check will name
        shift_s = to_seconds(fleet["shift"], "")
        if "shift" not in stated and shift_s < to_seconds(stated.get("max_tour", 0), ""):
            fleet["shift"] = stated["max_tour"]
        elif "min_paid" not in stated and shift_s < to_seconds(fleet["min_paid"], ""):
            fleet["min_paid"] = fleet["shift"]
    return fleet


def _leg_mode(stated: dict[str, Any], leg: str) -> str:
    mode = _section(stated, leg).get("mode")
    return mode if isinstance(mode, str) and mode in VEHICLES else _USUAL_LEG_MODE


def _taken_by(section: type[Keys], factors: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in factors.items() if name in section.model_fields}


def _half_a_handling(stated: dict[str, Any]) -> float:
    """In format 1 parcels rode loose, and a boarding cost one handling: that is a move on and a move off."""
    handling = _section(stated, "transit").get("cost_per_handling", Transit().cost_per_handling)
    is_price = isinstance(handling, int | float) and handling >= 0
    return handling / 2 if is_price else 0
