"""What an option must be charged, worked out again from its tours, depots and containers."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from lastmile.study.checking.containers import rides_of
from lastmile.study.checking.files import StoredScenario
from lastmile.study.checking.findings import ROUNDING, differs, unlike
from lastmile.study.checking.fleets import MOTORS, SECTIONS
from lastmile.study.checking.option import StoredOption
from lastmile.study.checking.rosters import VEHICLE

Charge = dict[str, float]
TOTALS = ["cost", "van_km", "motor_km", "co2_kg"]
_AMOUNTS = ["quantity", "vehicles", "km", "hours", "idle_hours", "wages", *TOTALS]
_CARS = ("rideshare", "carpool", "taxi")


def check_charges(option: StoredOption) -> Iterator[str]:
    scenario = option.scenario
    boxes = option.containers
    parcels = option.deliveries
    depots = option.depots
    rows = {part: _fleet(option, part) for part in SECTIONS}
    runs, cars, detour_km = _vehicles(option)
    collected = parcels["locker_m"].dropna()
    lockers = depots[depots["collected"] > 0]
    car_km = 2 * scenario.number("lockers.drive_share") * collected.sum() / 1000
    rows |= {
        "transit": carriage(scenario, boxes["km"] @ boxes["size"]),
        "container moves": fee(scenario, 2 * boxes["boardings"].sum(), "transit.cost_per_container_move"),
        "runs": fee(scenario, runs, "transit.cost_per_run"),
        "ride detours": detours(scenario, cars, detour_km),
        "handling": fee(scenario, (parcels["trunk"] != "none").sum(), "transit.cost_per_handling"),
        "depots": {"quantity": len(depots), "cost": depots["cost_per_day"].sum()},
        "lockers": fee(scenario, (~lockers["locker_only"]).sum(), "lockers.cost_per_day")
        | {"quantity": len(lockers)},
        "collection": _by_car(scenario, car_km, "lockers") | {"quantity": len(collected)},
    }
    # Two parts are made of many rounded lengths, whose errors add up.
    slack = {"transit": 5e-5 * boxes["size"].sum(), "collection": 1e-4 * len(collected)}
    true = as_charges(rows)
    if "idle_hours" not in option.charges:
        del true["idle_hours"]
    slacks = ROUNDING + pd.Series(slack).reindex(true.index[true.index.isin(option.charges.index)]).fillna(0)
    source = "the option's other files and the scenario"
    yield from unlike(option.path("charges.csv"), "part", option.charges, true, source, slacks)
    # Each parcel's share is rounded to four decimals or more.
    if "cost" in parcels and differs(parcels["cost"].sum(), true["cost"].sum(), 0.1 + 1e-4 * len(parcels)):
        yield f"{option.path('deliveries.csv')}: its column cost does not add up to the option's cost"


def as_charges(rows: dict) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)), _AMOUNTS, float).fillna(0)


def fee(scenario: StoredScenario, quantity: float, key: str) -> Charge:
    return {"quantity": quantity, "cost": quantity * scenario.number(key)}


def carriage(scenario: StoredScenario, parcel_km: float) -> Charge:
    co2_kg = parcel_km * scenario.number("transit.co2_g_per_parcel_km") / 1000
    return fee(scenario, parcel_km, "transit.cost_per_parcel_km") | {"co2_kg": co2_kg}


def detours(scenario: StoredScenario, cars: float, km: float) -> Charge:
    cost = cars * scenario.number("ride_share.cost_per_ride") + km * scenario.number("ride_share.cost_per_km")
    return _by_car(scenario, km, "ride_share") | {"quantity": cars, "cost": cost}


def driving(scenario: StoredScenario, tours: pd.DataFrame, section: str, idle_hours: float = 0) -> Charge:
    """The charge for the kilometres and hours of `tours`, and for hours that are paid and not worked."""
    hours = tours["hours"].sum()
    km = tours["km"].sum()
    van_km = tours["km"][tours["vehicle"].isin(MOTORS)].sum()
    wages = (hours + idle_hours) * scenario.number(f"{section}.cost_per_hour")
    return {
        "quantity": len(tours),
        "km": km,
        "van_km": van_km,
        "motor_km": van_km,
        "hours": hours,
        "idle_hours": idle_hours,
        "co2_kg": km * scenario.number(f"{section}.co2_g_per_km") / 1000,
        "wages": wages,
        "cost": wages + km * scenario.number(f"{section}.cost_per_km"),
    }


def _fleet(option: StoredOption, part: str) -> Charge:
    """Each vehicle that works at all is paid for a day, and for at least `min_paid`."""
    section = SECTIONS[part]
    own = option.tours[option.tours["part"] == part]
    hours = own.groupby(VEHICLE)["hours"].sum()
    idle_hours = (option.fleets["min_paid"][own.index].max() / 3600 - hours).clip(lower=0).sum()
    charge = driving(option.scenario, own, section, idle_hours)
    cost = charge["cost"] + len(hours) * option.scenario.number(f"{section}.cost_per_day")
    return charge | {"vehicles": len(hours), "cost": cost}


def _by_car(scenario: StoredScenario, km: float, section: str) -> Charge:
    return {"km": km, "motor_km": km, "co2_kg": km * scenario.number(f"{section}.co2_g_per_km") / 1000}


def _vehicles(option: StoredOption) -> tuple[int, int, float]:
    """How many runs and how many cars carry parcels, and the cars' detours.

    A car is let off the calls that no parcel uses. The folder has no streets to measure what is then left
    of its detour, so any stated length up to the whole is taken.
    """
    if option.plan is None:
        return 0, 0, 0.0
    rides = rides_of(option.plan)
    timetable = option.plan.timetable
    used = timetable.vehicles[timetable.vehicles["vehicle_id"].isin(rides["vehicle_id"])]
    cars = used[used["mode"].isin(_CARS) | (used["detour_km"] > 0)]
    stops = rides.melt("vehicle_id", ["from_stop", "to_stop"]).groupby("vehicle_id")["value"].nunique()
    calls = timetable.calls["vehicle"].value_counts()
    is_whole = stops[cars["vehicle_id"]].to_numpy() >= calls[cars.index].to_numpy()
    stated_km = option.charges["km"].get("ride detours", 0)
    km = np.clip(stated_km, cars["detour_km"][is_whole].sum(), cars["detour_km"].sum())
    # A ride of another mode is a car if it was an offer, which the folder shows only by a detour.
    is_ride = used["feed"].isin([PurePath(path).stem for path in option.scenario.value("rides")])
    most = len(cars.index.union(used.index[is_ride]))
    count = int(np.clip(option.charges["quantity"].get("ride detours", 0), len(cars), most))
    return len(used) - count, count, float(km)
