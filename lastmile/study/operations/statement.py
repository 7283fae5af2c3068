"""A plan's statement: what it is charged part by part, and each job's share of that."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lastmile.study.model.costs import OF_TOURS, Charge, CostModel, Quantity
from lastmile.study.model.solution import Solution
from lastmile.study.model.vehicles import DUTIES
from lastmile.study.operations.schedule import Schedule
from lastmile.study.transit.containers import Shipment

AMOUNTS = ["vehicles", "km", "van_km", "motor_km", "hours", "co2_kg", "wages", "cost", "idle_hours"]
TOTALS = ["cost", "van_km", "motor_km", "co2_kg"]

_SHOWN_AS = {
    Quantity.VEHICLE: "vehicles",
    Quantity.HOUR: "hours",
    Quantity.IDLE_HOUR: "idle_hours",
    Quantity.KM: "km",
    Quantity.DETOUR_KM: "km",
    Quantity.COLLECTION_KM: "km",
}
"""The column of a statement in which a quantity stands."""


class Statement(NamedTuple):
    """What a plan is charged.

    Attributes:
        parts: a row for each `part`, with its `quantity`, its `unit` and `AMOUNTS`. `cost` includes `wages`.
        job_costs: each job's share of the money.
    """

    parts: pd.DataFrame
    job_costs: np.ndarray


class _Use(NamedTuple):
    """How much of a quantity a plan uses, and a weight for each job by which they share it."""

    amount: float
    weights: np.ndarray


def statement(
    costs: CostModel, solution: Solution, schedule: Schedule, shipment: Shipment | None, container: np.ndarray
) -> Statement:
    """`container` is each job's row among the shipment's containers."""
    uses = _at_depots(solution) | _on_transit(solution, shipment, container)
    on_tours = _on_tours(solution, schedule)
    parts: dict[str, dict[str, float | str]] = {}
    job_costs = np.zeros(len(solution.problem.jobs))
    for charge in costs.charges:
        use = on_tours[charge.part, charge.per] if charge.per in OF_TOURS else uses[charge.per]
        unit = "trips" if charge.part == "first leg" else charge.per.value
        part = parts.setdefault(charge.part, {"quantity": use.amount, "unit": unit})
        for column, amount in _amounts(charge, use.amount).items():
            part[column] = float(part.get(column, 0)) + amount
        if charge.per in _SHOWN_AS:
            part[_SHOWN_AS[charge.per]] = use.amount
        if use.weights.any():
            job_costs += use.amount * charge.money * use.weights / use.weights.sum()
    rows = parts.values()
    table: dict[str, object] = {"part": list(parts), "quantity": [], "unit": [row["unit"] for row in rows]}
    for column in ("quantity", *AMOUNTS):
        table[column] = np.array([row.get(column, 0) for row in rows], float).round(4)
    return Statement(pd.DataFrame(table), job_costs)


def _amounts(charge: Charge, amount: float) -> dict[str, float]:
    amounts = {
        "cost": amount * charge.money,
        "van_km": amount * charge.van_km,
        "motor_km": amount * charge.motor_km,
        "co2_kg": amount * charge.co2_g / 1000,
    }
    if charge.per in (Quantity.HOUR, Quantity.IDLE_HOUR):
        amounts["wages"] = amounts["cost"]
    return amounts


def _on_tours(solution: Solution, schedule: Schedule) -> dict[tuple[str, Quantity], _Use]:
    """By part and quantity. A tour's jobs share it by their size, and a vehicle's tours share it evenly."""
    tours = {name: column.to_numpy() for name, column in schedule.tours.items()}
    vehicle = tours["fleet"] * (len(tours["fleet"]) + 1) + tours["vehicle_number"]
    _, _, vehicle, tours_of_vehicle = np.unique_all(vehicle)
    of_tours = {
        Quantity.TOUR: np.ones(len(vehicle)),
        Quantity.KM: tours["km"],
        Quantity.HOUR: tours["hours"],
        Quantity.IDLE_HOUR: tours["idle_s"] / 3600,
        Quantity.VEHICLE: 1 / tours_of_vehicle[vehicle],
    }
    tour = schedule.jobs["tour"].to_numpy()
    feeder = schedule.jobs["feeder_tour"].to_numpy()
    uses = {}
    for duty in DUTIES:
        is_own = tours["part"] == duty.part
        for quantity, amounts in of_tours.items():
            per_size = np.append(0, is_own * amounts / tours["load"])  # tours count from 1
            weights = (per_size[tour] + per_size[feeder]) * solution.problem.jobs.size
            uses[duty.part, quantity] = _Use(round(amounts[is_own].sum(), 9), weights)
    return uses


def _at_depots(solution: Solution) -> dict[Quantity, _Use]:
    """A depot's jobs share it by their size."""
    problem = solution.problem
    jobs = problem.jobs
    rent = problem.network.sites["cost_per_day"].to_numpy(float)
    passes = solution.site >= 0
    collected = np.flatnonzero(solution.is_collected)
    car_km = np.zeros(len(jobs))
    car_km[collected] = problem.collection_km(problem.away_m(collected, solution.fleet[collected]))

    def of_sites(amounts: np.ndarray, users: np.ndarray) -> _Use:
        site = solution.site[users]
        load = np.bincount(site, jobs.size[users], problem.sites)
        weights = np.zeros(len(jobs))
        weights[users] = amounts[site] * jobs.size[users] / load[site]
        return _Use(amounts[load > 0].sum(), weights)

    def of_parcels(amounts: np.ndarray) -> _Use:
        return _Use(jobs.count @ amounts, jobs.count * amounts)

    return {
        Quantity.HANDLING: of_parcels(passes),
        Quantity.DEPOT: of_sites(np.ones(problem.sites), passes),
        Quantity.RENT: of_sites(rent, passes),
        Quantity.LOCKER: of_sites(np.ones(problem.sites), solution.is_collected),
        Quantity.NEW_LOCKER: of_sites(~problem.is_locker, solution.is_collected),
        Quantity.COLLECTION: of_parcels(solution.is_collected),
        Quantity.COLLECTION_KM: of_parcels(car_km),
    }


def _on_transit(solution: Solution, shipment: Shipment | None, container: np.ndarray) -> dict[Quantity, _Use]:
    """A container's jobs share it by their size, and so do all that ride share the runs and the cars."""
    size = solution.problem.jobs.size * solution.by_transit
    quantities = (
        Quantity.PARCEL_KM,
        Quantity.CONTAINER_MOVE,
        Quantity.RUN,
        Quantity.SHARED_RIDE,
        Quantity.DETOUR_KM,
    )
    if shipment is None:
        return dict.fromkeys(quantities, _Use(0, size))
    boxes = shipment.containers
    moves = 2 * boxes["boardings"]
    return {
        Quantity.PARCEL_KM: _Use(boxes["km"] @ boxes["size"], size * boxes["km"].to_numpy()[container]),
        Quantity.CONTAINER_MOVE: _Use(moves.sum(), size * (moves / boxes["size"]).to_numpy()[container]),
        Quantity.RUN: _Use(shipment.runs, size),
        Quantity.SHARED_RIDE: _Use(len(shipment.detours_km), size),
        Quantity.DETOUR_KM: _Use(shipment.detours_km.sum(), size),
    }
