"""Vehicle routing instances with one depot: published ones in the VRPLIB format, and generated ones."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib
from scipy.spatial.distance import cdist

from lastmile.tours.problem import FACILITY, FLEET, HOP, JOB, TERMS, TourProblem, records

_TENTHS = 10
"""The published values with windows cut each distance to one decimal, so those instances count in tenths."""


class Instance(NamedTuple):
    """All figures are whole numbers, and row 0 is the depot. A hop takes as long as its distance.

    `windows` bound the beginning of each service, and are None if there are none.
    """

    name: str
    points: np.ndarray
    distances: np.ndarray
    demand: np.ndarray
    capacity: int
    windows: np.ndarray | None = None
    service: int = 0
    best_known: float | None = None


def read_instance(path: Path) -> Instance:
    """Read a `.vrp` file, and the best known value from the `.sol` file beside it."""
    data = vrplib.read_instance(path, compute_edge_weights=False)
    best_known = vrplib.read_solution(path.with_suffix(".sol"))["cost"]
    points = data["node_coord"]
    distances = cdist(points, points)
    plain = Instance(path.stem, points, np.round(distances), data["demand"], data["capacity"])
    if "time_window" not in data:
        return plain._replace(best_known=best_known)
    return plain._replace(
        distances=np.floor(_TENTHS * distances),
        windows=_TENTHS * data["time_window"],
        service=int(_TENTHS * np.max(data["service_time"])),
        best_known=_TENTHS * best_known,
    )


def generate_instance(clients: int, per_tour: int, largest: int, depot: tuple[int, int]) -> Instance:
    """Return a square of side 10,000, with half of the clients in clusters and demands up to `largest`."""
    random = np.random.default_rng([clients, per_tour])
    centres = random.uniform(1000, 9000, (8, 2))
    clustered = random.normal(random.choice(centres, clients // 2), 500)
    points = np.vstack([depot, clustered, random.uniform(0, 10_000, (clients - len(clustered), 2))]).round()
    demand = np.append(0, random.integers(1, largest + 1, clients))
    capacity = round(per_tour * demand[1:].mean())
    name = f"generated, {clients:,} clients, {per_tour} a tour"
    return Instance(name, points, np.round(cdist(points, points)), demand, capacity)


def tour_problem(instance: Instance) -> TourProblem:
    """Return the instance as the tour search takes it."""
    clients = len(instance.demand) - 1
    distances = instance.distances[None]
    terms = records(TERMS, (clients, 1))
    if instance.windows is not None:
        terms["opens"][:, 0] = instance.windows[1:, 0]
        # A tour is back by the depot's closing time if it could be from each of its stops.
        back_by = instance.windows[0, 1] - instance.distances[1:, 0]
        terms["due"][:, 0] = np.minimum(instance.windows[1:, 1] + instance.service, back_by)
    return TourProblem(
        records(HOP, distances.shape, metres=distances, seconds=distances),
        records(FLEET, 1, capacity=instance.capacity, stop_s=instance.service, cost_per_m=1),
        records(JOB, clients, place=1 + np.arange(clients), size=instance.demand[1:]),
        terms,
        records(FACILITY, 1),
        np.zeros((1, 1, 0), np.int64),
        0.0,
    )
