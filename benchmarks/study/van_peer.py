"""The option `vans` by PyVRP alone, for a scenario of format 2 with one ready time and parcels of size 1."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyvrp
from pyvrp.stop import MaxRuntime

from lastmile.annealing.cores import cores
from lastmile.study.model.costs import CostModel, Quantity
from lastmile.study.model.reading import read_inputs
from lastmile.study.model.vehicles import DUTIES, Role
from lastmile.study.scenario.reading import load_scenario
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.streets import read_streets


def pyvrp_job(path: Path, seconds: float, seed: int) -> Callable[[], float]:
    """The objective. Setting up is free.

    No van carries another warehouse's parcels, so the problem falls into one for each. These share all cores
    for `seconds`, by their parcels.
    """
    scenario = load_scenario(path, {"seed": seed})
    parcels = pd.read_csv(str(scenario.demand.parcels))
    bases = pd.read_csv(str(scenario.warehouses[0])).set_index("id")[["lat", "lon"]]

    def work() -> float:
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            solved = [
                pool.submit(
                    _solve,
                    scenario,
                    np.vstack([bases.loc[name], own[["lat", "lon"]]]),
                    seconds * cores() * len(own) / len(parcels),
                )
                for name, own in parcels.groupby("warehouse")
            ]
            return sum(each.result() for each in solved)

    return work


def _solve(scenario: Scenario, places: np.ndarray, seconds: float) -> float:
    vans = scenario.vans
    hops = read_inputs(scenario, read_streets(scenario))[0].travel["vans"].matrix(places, places)
    seconds_between = hops["seconds"].astype(float)
    seconds_between[:, 1:] += vans.seconds("stop_time")
    seconds_between[0] += vans.seconds("loading_time")
    np.fill_diagonal(seconds_between, 0)
    costs = CostModel(scenario)
    part = next(duty.part for duty in DUTIES if duty.role == Role.VAN)
    per_m = costs.rate(Quantity.KM, part) / 1000
    cost = hops["metres"] * per_m + seconds_between * costs.rate(Quantity.HOUR, part) / 3600
    problem = pyvrp.ProblemData(
        [pyvrp.Location(lon, lat) for lat, lon in places],
        [pyvrp.Client(place, delivery=[1]) for place in range(1, len(places))],
        [pyvrp.Depot(0)],
        [
            pyvrp.VehicleType(
                len(places) // 20, capacity=[int(vans.capacity)], shift_duration=int(vans.seconds("max_tour"))
            )
        ],
        [np.round(cost / per_m).astype(np.int64)],
        [np.round(seconds_between).astype(np.int64)],
    )
    found = pyvrp.solve(problem, MaxRuntime(seconds), seed=scenario.seed, collect_stats=False)
    return found.cost() * per_m  # inf if it found no tours within the limits
