"""The cases of depots and relays in the plane, and a check of a plan for each."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import lastmile
from benchmarks.harness import Trial, timed


@dataclass(frozen=True)
class Planar:
    """Points of weight 1, and `n` facilities of one capacity: relays if there is a destination."""

    name: str
    points: np.ndarray
    n: int
    capacity: int
    destination: np.ndarray | None = None

    def trial(self, seed: int, **options: Any) -> Trial:
        """The recomputed cost of lastmile's plan."""
        options |= {"n": self.n, "capacity": self.capacity, "seed": seed}
        if self.destination is None:
            plan, seconds = timed(lastmile.place_depots, self.points, **options)
            return Trial(self.cost_of(plan.locations, plan.assignment), seconds)
        plan, seconds = timed(lastmile.place_relays, self.points, self.destination, **options)
        return Trial(self.cost_of(plan.locations, plan.paths), seconds)

    def cost_of(self, positions: np.ndarray, choices: Any) -> float:
        """The mean of the summed squared hops, from each point's depot or chain of relays."""
        if self.destination is None:
            visits, cost = choices, ((self.points - positions[choices]) ** 2).sum()
        else:
            stops, visits = np.vstack([positions, self.destination]), [j for chain in choices for j in chain]
            ways = [(*chain, self.n) for chain in choices]
            starts, ends = np.array([hop for way in ways for hop in pairwise(way)]).T
            cost = ((self.points - stops[[way[0] for way in ways]]) ** 2).sum()
            cost += ((stops[starts] - stops[ends]) ** 2).sum()
        if len(positions) != self.n or np.bincount(visits).max() > self.capacity:
            raise ValueError(f"a plan for {self.name} breaks a limit")
        return float(cost / len(self.points))


def homes(data: Path) -> np.ndarray:
    """10,000 points drawn from Porto Alegre's population, in metres."""
    return np.loadtxt(data / "cases/siting/poa-10k.csv", delimiter=",", skiprows=1)


def planar_cases(data: Path) -> list[Planar]:
    city, drilled = homes(data), np.loadtxt(data / "data/siting/tsplib1060.txt", skiprows=1)
    rng = np.random.default_rng(0)
    towns = rng.normal(rng.choice(30_000 * rng.random((12, 2)), 4000, p=rng.dirichlet(np.ones(12))), 1000)
    return [
        Planar("poa-10k, 25 depots", city, 25, 440),
        Planar("tsplib1060, 20 depots", drilled, 20, 59),
        Planar("towns, 20 depots", towns, 20, 220),
        Planar("poa-10k, 20 relays", city, 20, 2500, city.min(axis=0)),
        Planar("tsplib1060, 12 relays", drilled, 12, 400, drilled.min(axis=0)),
        Planar("towns, 30 relays", towns, 30, 1200, towns.min(axis=0)),
    ]
