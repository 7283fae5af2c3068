"""What an option is charged, part by part."""

from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.model.solution import Design
from lastmile.study.operations.schedule import FLEET_OF_PART
from lastmile.study.scenario.schema import RunningCosts
from lastmile.study.transit.containers import Shipment

AMOUNTS = ["vehicles", "km", "van_km", "motor_km", "hours", "co2_kg", "wages", "cost"]
TOTALS = ["cost", "van_km", "motor_km", "co2_kg"]
TRANSIT_PARTS = ["first leg", "transit", "container moves", "runs", "ride detours"]
"""What only a trunk by transit is charged."""


def charges(design: Design, tours: pd.DataFrame, shipment: Shipment | None) -> pd.DataFrame:
    """A row for each `part`, with a `quantity`, its `unit`, and `AMOUNTS`. `wages` are part of `cost`."""
    problem, scenario = design.problem, design.problem.scenario
    transit, cars, count = scenario.transit, scenario.ride_share, problem.jobs.count
    parcel_km, moves, runs, detours = 0.0, 0, 0, pd.Series(dtype=float)
    if shipment is not None:
        boxes, runs, detours = shipment.containers, shipment.runs, shipment.detours_km
        parcel_km, moves = boxes["km"] @ boxes["size"], 2 * boxes["boardings"].sum()
    collected, handled = np.flatnonzero(design.is_collected), count[design.site >= 0].sum()
    car_km, car_kg = (
        count[collected] @ each
        for each in problem.collection(problem.metres(collected, design.fleet[collected])[0])
    )
    lockers = np.unique(design.site[collected])

    def fee(quantity: float, unit: str, price: float, **more: float) -> dict[str, Any]:
        return {"quantity": quantity, "unit": unit, "cost": quantity * price} | more

    def toured(part: str) -> dict[str, Any]:
        return tour_charges(tours[tours["part"] == part], getattr(scenario, FLEET_OF_PART[part]))

    detour_km = detours.sum()
    rows = {
        "first leg": toured("first leg") | {"unit": "trips"},
        "transit": fee(
            parcel_km,
            "parcel-km",
            transit.cost_per_parcel_km,
            co2_kg=parcel_km * transit.co2_g_per_parcel_km / 1000,
        ),
        "container moves": fee(moves, "moves", transit.cost_per_container_move),
        "runs": fee(runs, "runs", transit.cost_per_run),
        "ride detours": fee(
            len(detours),
            "rides",
            0,
            km=detour_km,
            motor_km=detour_km,
            co2_kg=detour_km * cars.co2_g_per_km / 1000,
            cost=detour_km * cars.cost_per_km + len(detours) * cars.cost_per_ride,
        ),
        "trucks": toured("trucks"),
        "handling": fee(handled, "handlings", transit.cost_per_handling),
        "depots": fee(len(design.open_sites), "depots", 0, cost=problem.opening[design.open_sites].sum()),
        "lockers": fee(
            len(lockers),
            "lockers",
            0,
            cost=scenario.lockers.cost_per_day * (~problem.is_locker[lockers]).sum(),
        ),
        "collection": fee(count[collected].sum(), "parcels", 0, km=car_km, motor_km=car_km, co2_kg=car_kg),
        **{part: toured(part) for part in ("last leg", "couriers", "vans")},
    }
    return as_table(rows)


def tour_charges(tours: pd.DataFrame, factors: RunningCosts) -> dict[str, Any]:
    """Each base pays for as many vehicles as its roster needs."""
    km, hours = tours["km"].sum(), tours["hours"].sum()
    vehicles = tours.groupby("base")["vehicle_number"].max().sum()
    van_km, wages = tours["km"][tours["vehicle"].isin(["van", "truck"])].sum(), hours * factors.cost_per_hour
    return {
        "quantity": len(tours),
        "unit": "tours",
        "vehicles": vehicles,
        "km": km,
        "van_km": van_km,
        "motor_km": van_km,
        "hours": hours,
        "co2_kg": km * factors.co2_g_per_km / 1000,
        "wages": wages,
        "cost": km * factors.cost_per_km + wages + vehicles * factors.cost_per_day,
    }


def as_table(rows: dict[str, dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(
        [{"part": part, **row} for part, row in rows.items()], columns=["part", "quantity", "unit", *AMOUNTS]
    )
    table[["quantity", *AMOUNTS]] = table[["quantity", *AMOUNTS]].astype(float).fillna(0).round(4)
    return table
