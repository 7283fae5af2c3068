"""What each arm is charged, and who wins."""

from typing import Any

import pandas as pd

from gtfs_import.modes import RIDESHARE
from lastmile.routing.plan import Plan
from lastmile.study.arms import first_leg_trips
from lastmile.study.city import City
from lastmile.study.schema import Vehicle

ARMS = ("transit", "vans")
_TOTALS = ("van_km", "motor_km", "co2_kg", "cost")
MEASURES = (*_TOTALS, "median_minutes", "p90_minutes", "late")
_AMOUNTS = ["quantity", "km", "van_km", "motor_km", "hours", "co2_kg", "cost"]
_CARS = (RIDESHARE, "carpool", "taxi")
TIE = 0.03  # tours come from a heuristic, so a smaller difference decides nothing


def charges(city: City, plan: Plan, depots: int, tours: pd.DataFrame) -> pd.DataFrame:
    """The table that `Study.comparison` describes."""
    scenario = city.scenario
    transit, cars, first = scenario.transit, scenario.ride_share, scenario.first_leg
    rides = plan.legs[plan.legs["vehicle_id"] != ""]
    vehicles = city.timetable.vehicles
    used = vehicles[vehicles["vehicle_id"].isin(rides["vehicle_id"]) & vehicles["mode"].isin(_CARS)]
    parcel_km = (
        rides["distance_km"].to_numpy()
        @ plan.parcels.set_index("parcel_id")["size"][rides["parcel_id"]].to_numpy()
    )
    detour_km, trips = used["detour_km"].sum(), first_leg_trips(city, plan)
    handlings = (
        int(plan.parcels["transfers"].sum()) + rides["parcel_id"].nunique() + plan.summary["delivered"]
    )
    trip_hours = trips.sum() / first.speed_kmh + len(trips) * first.seconds("loading_time") / 3600

    def toured(arm: str, part: str, fleet: Vehicle) -> dict[str, Any]:
        own = tours[(tours["arm"] == arm) & (tours["part"] == part)]
        van_km = own["km"][own["vehicle"] == "van"].sum()
        driven = _driven(fleet, own["km"].sum(), own["hours"].sum())
        return {"quantity": len(own), "unit": "tours", "van_km": van_km, "motor_km": van_km, **driven}

    rows = {
        ("transit", "first leg"): {
            "quantity": len(trips),
            "unit": "trips",
            **_driven(first, trips.sum(), trip_hours),
        },
        ("transit", "transit"): {
            "quantity": parcel_km,
            "unit": "parcel-km",
            "co2_kg": parcel_km * transit.co2_g_per_parcel_km / 1000,
            "cost": parcel_km * transit.cost_per_parcel_km,
        },
        ("transit", "ride detours"): {
            "quantity": len(used),
            "unit": "rides",
            "km": detour_km,
            "motor_km": detour_km,
            "co2_kg": detour_km * cars.co2_g_per_km / 1000,
            "cost": detour_km * cars.cost_per_km + len(used) * cars.cost_per_ride,
        },
        ("transit", "handling"): {
            "quantity": handlings,
            "unit": "handlings",
            "cost": handlings * transit.cost_per_handling,
        },
        ("transit", "depots"): {
            "quantity": depots,
            "unit": "depots",
            "cost": depots * scenario.depots.cost_per_day,
        },
        ("transit", "last leg"): toured("transit", "last leg", scenario.last_leg),
        ("transit", "vans"): toured("transit", "vans", scenario.vans),
        ("vans", "vans"): toured("vans", "vans", scenario.vans),
    }
    table = pd.DataFrame([{"arm": arm, "part": part, **row} for (arm, part), row in rows.items()])
    table[_AMOUNTS] = table[_AMOUNTS].astype(float).fillna(0).round(4)
    return table[["arm", "part", "quantity", "unit", *_AMOUNTS[1:]]]


def _driven(vehicle: Vehicle, km: float, hours: float) -> dict[str, float]:
    cost = km * vehicle.cost_per_km + hours * vehicle.cost_per_hour
    return {"km": km, "hours": hours, "co2_kg": km * vehicle.co2_g_per_km / 1000, "cost": cost}


def totals(charged: pd.DataFrame, deliveries: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each arm's measures, and what the transit arm saves of each."""
    arms: dict[str, dict[str, float]] = {}
    for arm in ARMS:
        minutes = deliveries[f"{arm}_minutes"]
        arms[arm] = {
            "parcels": int(minutes.count()),
            **{name: round(float(charged[name][charged["arm"] == arm].sum()), 3) for name in _TOTALS},
            "median_minutes": round(float(minutes.median()), 1),
            "p90_minutes": round(float(minutes.quantile(0.9)), 1),
            "late": int(deliveries[f"{arm}_late"].sum()),
        }
    return arms | {"saved": {name: round(arms["vans"][name] - arms["transit"][name], 3) for name in MEASURES}}


def verdict(arms: dict[str, dict[str, float]], by_transit: int, by_courier: int) -> str:
    """Losses are worded as plainly as wins."""
    wins, losses, ties = [], [], []
    for name, words in (
        ("van_km", "van-km"),
        ("co2_kg", "CO₂"),
        ("cost", "cost"),
        ("median_minutes", "typical delivery time"),
    ):
        ours, theirs = arms["transit"][name], arms["vans"][name]
        if abs(ours - theirs) <= TIE * theirs:
            ties.append(words)
        elif ours < theirs:
            wins.append(f"{words} ({1 - ours / theirs:.0%} less)")
        else:
            losses.append(f"{words} ({ours / theirs - 1:.0%} more)" if theirs else words)
    sentences = [f"Transit carries {by_transit:,} of {arms['vans']['parcels']:,} parcels."]
    if by_courier:
        sentences.append(f"Couriers alone take {by_courier:,} more.")
    for opening, items in (
        ("It beats vans on", wins),
        ("It loses to vans on", losses),
        ("It ties with vans on", ties),
    ):
        if items:
            listed = " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
            sentences.append(f"{opening} {listed}.")
    return " ".join(sentences)
