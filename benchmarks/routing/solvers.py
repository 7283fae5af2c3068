"""The searches that are compared on the routing cases."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.cases import read_case
from benchmarks.harness import Trial, timed
from lastmile import ExponentialPenalty
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.rules import MAX_TRANSFER_ARCS, Rules
from lastmile.routing.model.supply import supply_of_timetable
from lastmile.routing.pricing.pricer import pricer_of
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.lagrangian import LagrangianRelaxation
from lastmile.routing.solver.method import anneal_and_round, optimise

SEEDS = (0, 1, 2)
Solver = Callable[[Incumbent], Incumbent]


class SolverResult(NamedTuple):
    over: float
    """The cost over the case's reference, as a fraction."""
    gap: float
    reached: bool


class _ProcessorMonitor(Monitor):
    """Its limit counts processor seconds, so that a busy machine takes nothing from a solver."""

    def __init__(self, time_limit_s: float | None) -> None:
        super().__init__(time_limit_s)
        self._used_before = time.process_time()

    @property
    def elapsed_s(self) -> float:
        return time.process_time() - self._used_before


class Arena:
    """The search alone: every solver starts from the same arrays, after an untimed run of a moment."""

    def __init__(self, folder: Path) -> None:
        timetable, options, case = read_case(folder)
        rules = Rules.parse(
            *(options[name] for name in ("transfer_time", "transfer_penalty", "walk_radius_m", "horizon"))
        )
        supply = supply_of_timetable(
            timetable, rules, options["vehicle_capacity"], None, options["stops"], None, MAX_TRANSFER_ARCS
        )
        self._pricer = pricer_of(supply.problem(folder / "parcels.csv")[0], supply)
        self._reference, self._warm = case["lp_bound"], set()

    def trial(self, solver: Solver, gap: float, seed: int, limit_s: float | None = None) -> Trial:
        pricer = self._pricer

        def solve(limit_s: float | None) -> Incumbent:
            return solver(Incumbent(pricer, _ProcessorMonitor(limit_s), gap, np.random.default_rng(seed)))

        if (function := getattr(solver, "func", solver)) not in self._warm:
            self._warm.add(function)
            solve(0)
            solve(0.3)
        found, seconds = timed(solve, limit_s)
        if (found.pool.loads(pricer.commodities, found.counts, len(pricer.capacity)) > pricer.capacity).any():
            raise ValueError(f"the plan of {function.__name__} breaks a capacity")
        over, proven = found.objective / self._reference - 1, found.objective / found.bound - 1
        return Trial(SolverResult(over, proven, found.reached), seconds)


def seconds_to_gap(trial: Trial) -> float:
    return trial.seconds if trial.value.reached else math.inf


def whole_method(incumbent: Incumbent) -> Incumbent:
    seed = int(incumbent.random.integers(2**31))
    return optimise(
        incumbent.pricer, incumbent.monitor, gap=incumbent.target, seed=seed, penalty=None, is_timed=False
    )[0]


def annealing(incumbent: Incumbent) -> Incumbent:
    anneal_and_round(incumbent, LagrangianRelaxation(incumbent), None)
    return incumbent


def fixed_temperature(incumbent: Incumbent, share: float) -> Incumbent:
    """The same price steps and rounding at one temperature. It rounds only once that may reach the gap."""
    relaxation, passes = LagrangianRelaxation(incumbent), 60
    while True:
        before = incumbent.bound
        relaxation.cool_on_pool(share * relaxation.free_cost)
        cost = relaxation.pool.total(incumbent.pricer.commodities, relaxation.flow)
        is_near = min(abs(cost - incumbent.bound), incumbent.bound - before) <= incumbent.target * before
        if is_near or incumbent.monitor.expired:
            incumbent.update_from_flow(
                relaxation.pool, relaxation.flow, relaxation.prices, relaxation.mean_cost(), passes
            )
            passes = min(2 * passes, 600)
            if incumbent.done:
                return incumbent


def on_graph(incumbent: Incumbent, penalty: ExponentialPenalty | None) -> Incumbent:
    relaxation = LagrangianRelaxation(incumbent)
    relaxation.cool_on_graph(16, 1, penalty)
    incumbent.update_from_flow(
        relaxation.pool, relaxation.flow, relaxation.prices, relaxation.mean_cost(), 60
    )
    return incumbent
