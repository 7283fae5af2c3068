"""The default factors of vehicles, and the sources of those that are published."""

from typing import Any

# Grams of CO₂e for each kilometre, in use.
VAN_CO2 = 255.61
ELECTRIC_VAN_CO2 = 69.76
TRUCK_CO2 = 495.48
CAR_CO2 = 162.72

ELECTRIC_VAN_RANGE_KM = 200

_AT_A_DOOR = {"stop_time": "29s", "parcel_time": "51s"}
"""A van's times. The evidence on couriers points both ways, so they get the same."""

_WORKING_DAY = {"shift": "10h", "break_after": "6h", "min_paid": "3h"}
"""Assumed. The first two are in the spirit of Germany's law on working time."""

VEHICLES: dict[str, dict[str, Any]] = {
    "van": {
        "capacity": 150,
        "loading_time": "30min",
        "loading_parcel_time": "5s",
        **_AT_A_DOOR,
        **_WORKING_DAY,
        "range_km": None,
        "cost_per_km": 0.3,
        "cost_per_hour": 30,
        "co2_g_per_km": VAN_CO2,
        "radius_m": 15_000,
    },
    "truck": {
        "capacity": 1200,
        "loading_time": "30min",
        "loading_parcel_time": "1s",
        "stop_time": "10min",
        "parcel_time": "1s",
        **_WORKING_DAY,
        "min_paid": "0min",  # a truck that has fed the depots goes on to other haulage
        "range_km": None,
        "cost_per_km": 0.6,
        "cost_per_hour": 36,
        "co2_g_per_km": TRUCK_CO2,
        "radius_m": 15_000,
    },
    "bike": {
        "capacity": 40,
        "loading_time": "8min",
        "loading_parcel_time": "5s",
        **_AT_A_DOOR,
        **_WORKING_DAY,
        "range_km": 60,
        "cost_per_km": 0.05,
        "cost_per_hour": 26,
        "co2_g_per_km": 5,
        "radius_m": 5000,
    },
    "walk": {
        "capacity": 20,
        "loading_time": "4min",
        "loading_parcel_time": "5s",
        **_AT_A_DOOR,
        **_WORKING_DAY,
        "range_km": None,
        "cost_per_km": 0,
        "cost_per_hour": 24,
        "co2_g_per_km": 0,
        "radius_m": 1000,
    },
}
"""The defaults of each mode in the newest format. `radius_m` is how far it takes a first leg."""

_DESNZ = "UK DESNZ, Government GHG Conversion Factors 2025"
_PUBLISHED_CO2 = {
    VAN_CO2: f"{_DESNZ}, average diesel van (27_303_3102_4_1)",
    ELECTRIC_VAN_CO2: f"{_DESNZ}, average electric van on the UK grid (27_303_3108_4_1)",
    TRUCK_CO2: f"{_DESNZ}, rigid truck of 3.5 to 7.5 t, average load (27_304_3112_4_1)",
    CAR_CO2: f"{_DESNZ}, average petrol car (25_301_3070_4_1)",
}
_AMAZON = (
    "Fitted to the planned times of 4,814 stops in Amazon's 2021 routing challenge "
    "(Merchán et al., Transportation Science 58(1), 2024)"
)


def source_of(key: str, value: Any) -> str:
    """Where the value of a dotted key comes from, if the scenario names no source for it."""
    if key.endswith("co2_g_per_km"):
        return _PUBLISHED_CO2.get(value, "assumed")
    section, _, name = key.partition(".")
    if section == "vans" and (name, value) in _AT_A_DOOR.items():
        return _AMAZON
    return "assumed"
