"""Exact methods, for the gap that annealing leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.solver.binding_rows import BindingRows
from lastmile.routing.solver.enumeration import enumerate_paths
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.master_problem import MasterProblem

_NEAR = 0.03  # of a typical cost: the paths that the linear program starts with
_ITERATIONS_A_ROW = 10  # the least that a large linear program needs for each priced resource
_PASSES = 300
_SLACK = 1e-7


@dataclass(frozen=True)
class Effort:
    """Limits on work. They count steps rather than seconds, so that a run repeats exactly."""

    iterations: int
    """Of the simplex method."""
    enumeration_steps: int
    choices: int
    """Paths, beyond one for each commodity, in the integer program."""
    nodes: int


USUAL_EFFORT = Effort(iterations=30_000, enumeration_steps=300_000, choices=1_000, nodes=200)
TIMED_EFFORT = Effort(iterations=2**30, enumeration_steps=1_000_000, choices=20_000, nodes=2**30)


def finish(incumbent: Incumbent, pool: Paths, scale: float, effort: Effort) -> None:
    """Price paths into a linear program for the best bound, then solve an integer program for the plan."""
    pool = _generate_columns(incumbent, pool, scale, effort.iterations)
    if not incumbent.done:
        pricer = incumbent.pricer
        solve_integer(incumbent, pool, effort, partial(MasterProblem, pricer.commodities, pricer.capacity))


def _generate_columns(incumbent: Incumbent, pool: Paths, scale: float, most_iterations: int) -> Paths:
    """Start from the paths of `pool` that are nearly cheapest at the best prices. Returns all paths tried."""
    pricer, commodities = incumbent.pricer, incumbent.pricer.commodities
    priced = pool.priced(commodities, incumbent.prices)
    pool, _ = pool.merged(Paths.none(), priced <= pool.least(priced)[pool.commodity] + _NEAR * scale)
    binding, prices = BindingRows.of(pool, commodities, pricer.capacity, pricer.graph.rows).reduced(
        incumbent.prices
    )
    rows = binding.rows[prices > 0]
    if _ITERATIONS_A_ROW * len(rows) > most_iterations:
        return pool
    master = MasterProblem(commodities, pricer.capacity, pool, incumbent.monitor)
    master.add_rows(rows)
    last = None
    while not incumbent.done and (solved := master.solve(most_iterations)) is not None:
        flow, prices = solved
        order = np.argsort(master.paths.commodity, kind="stable")
        pool = master.paths.take(order)
        last = pool, flow[order], prices
        found = pricer.price(prices, pool)
        bound = incumbent.bound
        incumbent.update_bound(prices, found.least)
        if incumbent.bound > bound * (1 + _SLACK):
            incumbent.monitor.record("finish", cost=incumbent.objective, bound=incumbent.bound)
        if not len(found.paths):
            break
        master.add_paths(found.paths)
    if last is not None and not incumbent.done:
        incumbent.update_from_flow(*last, scale, _PASSES)
    return pool


def solve_integer(
    incumbent: Incumbent, pool: Paths, effort: Effort, master_of: Callable[[Paths, Monitor], MasterProblem]
) -> None:
    """Solve the master problem in whole parcels, over the paths of least reduced cost.

    A plan costs at least the bound plus its paths' reduced costs, so few paths can be in a better one. If all
    of those can be enumerated, the integer program's bound holds for the whole problem.
    """
    pricer, commodities, prices = incumbent.pricer, incumbent.pricer.commodities, incumbent.prices
    least = pricer.price(prices, pool).least
    slack = incumbent.objective - pricer.bound(prices, least) + _SLACK * incumbent.objective
    listed = None
    if len(commodities.size) <= effort.choices:
        listed = enumerate_paths(
            pricer, prices, least + slack / commodities.priority, effort.enumeration_steps
        )
    others = pool.take(np.flatnonzero(pool.lengths > 0)) if listed is None else listed
    pool, came_from = incumbent.pool.merged(others, incumbent.counts > 0)
    counts = np.r_[incumbent.counts, np.zeros(len(others), np.int64)][came_from]
    excess = (pool.priced(commodities, prices) - least[pool.commodity]) * commodities.priority[pool.commodity]
    open_paths = np.flatnonzero((counts == 0) & (excess <= slack))
    tried = open_paths[np.argsort(excess[open_paths], kind="stable")[: effort.choices]]
    columns = np.sort(np.r_[np.flatnonzero(counts), tried])
    paths = pool.take(columns)
    master = master_of(paths, incumbent.monitor)
    master.add_binding_rows(
        BindingRows.of(paths, commodities, pricer.capacity, pricer.graph.rows).reduced(prices)[0].rows
    )
    is_complete = listed is not None and len(tried) == len(open_paths)
    gap = incumbent.target / (1 + incumbent.target) if is_complete else 0.0
    enough = -np.inf if is_complete else incumbent.bound * (1 + incumbent.target)
    counts[columns], bound = master.solve_integer(counts[columns], effort.nodes, gap, enough)
    if is_complete:
        incumbent.bound = max(incumbent.bound, min(bound, incumbent.objective))
    incumbent.update_plan("finish", pool, counts)
