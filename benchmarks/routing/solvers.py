"""The solvers that are compared on the routing cases."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.cases import read_case
from benchmarks.routing.column_generation import column_generation
from lastmile import ExponentialPenalty
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.rules import MAX_TRANSFER_ARCS, Rules
from lastmile.routing.model.supply import supply_of_timetable
from lastmile.routing.pricing.pricer import pricer_of
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.lagrangian import LagrangianRelaxation
from lastmile.routing.solver.method import anneal_and_round, optimise


class SolverResult(NamedTuple):
    objective: float
    gap: float
    reached: bool


def solver_job(
    folder: Path, solver: str, gap: float, limit_s: float | None = None
) -> Callable[[], SolverResult]:
    """The search alone: every solver starts from the same arrays, with the same kernels compiled."""
    timetable, options, _ = read_case(folder)
    rules = Rules.parse(
        *(options[name] for name in ("transfer_time", "transfer_penalty", "walk_radius_m", "horizon"))
    )
    supply = supply_of_timetable(
        timetable, rules, options["vehicle_capacity"], None, options["stops"], None, MAX_TRANSFER_ARCS
    )
    pricer = pricer_of(supply.problem(folder / "parcels.csv")[0], supply)

    def solve(limit_s: float | None) -> SolverResult:
        incumbent = SOLVERS[solver](Incumbent(pricer, Monitor(limit_s), gap, np.random.default_rng(0)))
        assert (
            incumbent.pool.loads(pricer.commodities, incumbent.counts, len(pricer.capacity))
            <= pricer.capacity
        ).all()
        return SolverResult(incumbent.objective, incumbent.objective / incumbent.bound - 1, incumbent.reached)

    started = time.perf_counter()
    solve(0)
    solve(min(time.perf_counter() - started, 1))
    return lambda: solve(limit_s)


def _whole_method(incumbent: Incumbent) -> Incumbent:
    return optimise(
        incumbent.pricer, incumbent.monitor, gap=incumbent.target, seed=0, penalty=None, is_timed=False
    )[0]


def _annealing(incumbent: Incumbent) -> Incumbent:
    anneal_and_round(incumbent, LagrangianRelaxation(incumbent), None)
    return incumbent


def _on_graph(incumbent: Incumbent, penalty: ExponentialPenalty | None) -> Incumbent:
    relaxation = LagrangianRelaxation(incumbent)
    relaxation.cool_on_graph(16, 1, penalty)
    incumbent.update_from_flow(
        relaxation.pool, relaxation.flow, relaxation.prices, relaxation.mean_cost(), 60
    )
    return incumbent


SOLVERS: dict[str, Callable[[Incumbent], Incumbent]] = {
    "annealing, rounding and finishing": _whole_method,
    "annealing and rounding": _annealing,
    "column generation": column_generation,
    "whole graph, large-θ limit": lambda incumbent: _on_graph(incumbent, None),
    "whole graph, the paper's penalty": lambda incumbent: _on_graph(incumbent, ExponentialPenalty()),
}
