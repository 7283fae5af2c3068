"""Delivery tours from one base. Vans and couriers, in both arms, are planned by this same code."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxIterations

from lastmile.study.schema import Fleet
from lastmile.study.ways import Ways

MOST_AT_ONCE = 1500  # parcels in one search, whose matrices grow with the square
_FULL = 1_000_000  # PyVRP takes whole numbers, so loads count in about this many parts of a vehicle


@dataclass(frozen=True)
class Tour:
    """`parcels` are index labels in the order of delivery, and `arrive` the second of each handover."""

    parcels: np.ndarray
    arrive: np.ndarray
    start: float
    end: float
    metres: float


def plan_tours(
    base: np.ndarray, parcels: pd.DataFrame, fleet: Fleet, ways: Ways, effort: float, seed: int
) -> list[Tour]:
    """The cheapest tours found from `base` (latitude, longitude) that bring each parcel to its door.

    `parcels` has `lat`, `lon`, `size`, `ready` and `due`. A tour starts once all its parcels are ready, and
    none is late unless it would be on a trip of its own. The search makes `effort` iterations a parcel.
    """
    return [
        tour
        for district in _districts(parcels)
        for tour in _District(base, district, fleet, ways).solve(math.ceil(effort * len(district)), seed)
    ]


def _districts(parcels: pd.DataFrame) -> list[pd.DataFrame]:
    """Compact parts of equal size, made by cutting across the longer side."""
    parts = math.ceil(len(parcels) / MOST_AT_ONCE)
    if parts <= 1:
        return [parcels] * parts
    is_wide = parcels["lon"].std() * math.cos(math.radians(parcels["lat"].mean())) > parcels["lat"].std()
    ordered = parcels.sort_values("lon" if is_wide else "lat", kind="stable")
    cut = len(parcels) * (parts // 2) // parts
    return _districts(ordered.iloc[:cut]) + _districts(ordered.iloc[cut:])


class _District:
    """Place 0 is the base. The time from place to place includes loading, and the stop at a door."""

    def __init__(self, base: np.ndarray, parcels: pd.DataFrame, fleet: Fleet, ways: Ways) -> None:
        doors, door = np.unique(parcels[["lat", "lon"]].to_numpy(), axis=0, return_inverse=True)
        self._labels, self._place, self._fleet = parcels.index.to_numpy(), door.ravel() + 1, fleet
        self._points = np.vstack([base, doors])
        self._metres = ways.matrix(self._points, self._points)
        self._standing_s = np.zeros_like(self._metres)
        self._standing_s[:, 1:] += fleet.seconds("stop_time")
        self._standing_s[0] += fleet.seconds("loading_time")
        for square in (self._metres, self._standing_s):
            np.fill_diagonal(square, 0)
        self._seconds = np.round(self._metres * 3.6 / fleet.speed_kmh + self._standing_s).astype(np.int64)
        there_s, back_s = self._seconds[0, self._place], self._seconds[self._place, 0]
        self._epoch = math.floor(parcels["ready"].min())
        self._ready = np.ceil(parcels["ready"].to_numpy() - self._epoch).astype(np.int64)
        self._due = np.maximum(parcels["due"].to_numpy() - self._epoch, self._ready + there_s).astype(
            np.int64
        )
        self._longest_s = int(max(fleet.seconds("max_tour"), (there_s + back_s).max()))
        # A power of ten keeps sizes such as 1 and 0.25 exact.
        scale = 10.0 ** math.floor(math.log10(_FULL / fleet.capacity))
        self._room = int(round(fleet.capacity * scale, 6))
        self._load = np.minimum(np.ceil(np.round(parcels["size"].to_numpy() * scale, 6)), self._room).astype(
            int
        )

    def solve(self, iterations: int, seed: int) -> list[Tour]:
        with warnings.catch_warnings():
            # What the search leaves infeasible is cut into feasible tours below.
            warnings.simplefilter("ignore", PenaltyBoundWarning)
            found = pyvrp.solve(self._problem(), MaxIterations(iterations), seed=seed, collect_stats=False)
        orders = [[stop.idx for stop in route if stop.is_client()] for route in found.best.routes()]
        missed = np.setdiff1d(np.arange(len(self._labels)), [row for order in orders for row in order])
        return [self._timed(part) for order in (*orders, list(missed)) for part in self._feasible(order)]

    def _problem(self) -> pyvrp.ProblemData:
        fleet = self._fleet
        # Cost is counted in metres: standing costs as much as the distance that the same money would drive.
        per_km = fleet.cost_per_km + fleet.cost_per_hour / fleet.speed_kmh
        metres_a_second = fleet.cost_per_hour / per_km / 3.6 if per_km else 0
        cost = np.round(self._metres + metres_a_second * self._standing_s).astype(np.int64)
        clients = [
            pyvrp.Client(int(place), delivery=[load], release_time=ready, tw_late=due)
            for place, load, ready, due in zip(self._place, self._load, self._ready, self._due, strict=True)
        ]
        vehicles = pyvrp.VehicleType(len(clients), capacity=[self._room], shift_duration=self._longest_s)
        places = [pyvrp.Location(lon, lat) for lat, lon in self._points]
        return pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [vehicles], [cost], [self._seconds])

    def _feasible(self, order: list[int]) -> list[list[int]]:
        """`order` cut into its longest stretches that keep every limit. One parcel alone always does."""
        parts = []
        while order:
            count = next((n for n in range(len(order), 1, -1) if self._keeps_limits(order[:n])), 1)
            parts.append(order[:count])
            order = order[count:]
        return parts

    def _keeps_limits(self, order: list[int]) -> bool:
        tour = self._timed(order)
        return bool(
            self._load[order].sum() <= self._room
            and tour.end - tour.start <= self._longest_s
            and (tour.arrive - self._epoch <= self._due[order]).all()
        )

    def _timed(self, order: list[int]) -> Tour:
        places = np.r_[0, self._place[order], 0]
        hops = places[:-1], places[1:]
        start = self._epoch + self._ready[order].max()
        times = start + self._seconds[hops].cumsum()
        return Tour(self._labels[order], times[:-1], start, times[-1], self._metres[hops].sum())
