"""The method from end to end: anneal prices, round, and finish to the gap that was asked for."""

from functools import partial

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.routing.model.problem import TOLERANCE
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.pricing.side_rules import SideRules
from lastmile.routing.solver.exact import TIMED_EFFORT, USUAL_EFFORT, finish
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.lagrangian import LagrangianRelaxation
from lastmile.routing.solver.rounding import arrive_early
from lastmile.routing.solver.side_search import keep_side_rules

_HOT = 1 / 15  # of the dearest fallback, which bounds what any price must reach
_COLD = 0.04  # of a typical cost: from here down, a flow is worth rounding
_PASSES = (60, 120, 300, 600)  # of successive roundings, each at half the temperature
_SMALL_GRAPH = 5_000  # arcs × batches up to which labelling the whole graph is as quick as keeping a pool
_LARGE_LOSS = 0.005  # of the soft flow's cost: if rounding loses more, a dive follows
_HUGE_LOSS = 0.015  # and if it loses this much, the longer roundings run only where the dive gains nothing
_FEW = 200  # commodities up to which the integer program does a dive's work
_TINY = 50  # commodities up to which the optimum is sought whatever the gap


def optimise(
    pricer: Pricer,
    monitor: Monitor,
    *,
    gap: float,
    seed: int,
    penalty: ExponentialPenalty | None,
    is_timed: bool,
    rules: SideRules | None = None,
) -> tuple[Incumbent, np.ndarray]:
    """The best plan found, and whether each commodity could take a vehicle if it were alone.

    `is_timed` lifts the limits on work, since the monitor's clock will end the search.
    """
    incumbent = Incumbent(pricer, monitor, gap, np.random.default_rng(seed))
    relaxation = LagrangianRelaxation(incumbent)
    anneal_and_round(incumbent, relaxation, penalty)
    effort = TIMED_EFFORT if is_timed and not incumbent.reached else USUAL_EFFORT
    if len(pricer.commodities.size) <= _TINY:
        incumbent.target = 0.0
    if rules is None or rules.are_kept(incumbent.pool, incumbent.counts):
        if not incumbent.done:
            finish(incumbent, relaxation.pool, relaxation.mean_cost(), effort)
        if pricer.commodities.per_minute == 0:
            incumbent.pool, incumbent.counts = arrive_early(pricer, incumbent.pool, incumbent.counts, monitor)
            incumbent.objective = incumbent.pool.total(pricer.commodities, incumbent.counts)
    if rules is not None and not rules.are_kept(incumbent.pool, incumbent.counts):
        effort = TIMED_EFFORT if is_timed else USUAL_EFFORT
        keep_side_rules(incumbent, rules, relaxation.pool, relaxation.mean_cost(), effort)
    incumbent.target = gap
    return incumbent, relaxation.can_travel


def anneal_and_round(
    incumbent: Incumbent, relaxation: LagrangianRelaxation, penalty: ExponentialPenalty | None
) -> None:
    """Cool, and round ever colder flows until the gap is reached. If rounding loses much, dive."""
    if (overload := relaxation.overload()) <= TOLERANCE:
        incumbent.update_plan("cheapest paths", relaxation.pool, relaxation.flow.astype(np.int64))
        return
    cold = _COLD * relaxation.free_cost
    temperature = max(_HOT * incumbent.pricer.commodities.fallback.max(), 4 * cold)
    unpriced = relaxation.pool.total(incumbent.pricer.commodities, relaxation.flow)
    incumbent.monitor.record(
        "no prices", temperature=temperature, cost=unpriced, overload=overload, bound=incumbent.bound
    )
    if penalty is not None or incumbent.pricer.work <= _SMALL_GRAPH:
        end = cold / 4 if penalty else max(temperature / 8, cold)
        relaxation.cool_on_graph(temperature, end, penalty)
        if penalty is None:
            temperature = end / 2
        else:
            incumbent.update_from_flow(
                relaxation.pool, relaxation.flow, relaxation.prices, relaxation.mean_cost(), _PASSES[0]
            )
            if incumbent.done:
                return
    passes, put_off = list(_PASSES), []
    while passes:
        relaxation.cool_on_pool(temperature)
        if temperature <= _COLD * relaxation.mean_cost() or incumbent.monitor.expired:
            # A high penalty for undelivered parcels must not excuse careless routes for the others.
            is_cold = temperature <= 2 * cold
            scale = min(relaxation.mean_cost(), max(temperature / _COLD, 2 * relaxation.free_cost))
            count = passes.pop(0) if is_cold else passes[0]
            rounding = partial(
                incumbent.update_from_flow, relaxation.pool, relaxation.flow, relaxation.prices, scale, count
            )
            if count > _PASSES[0] and _loses(incumbent, relaxation, _HUGE_LOSS):
                put_off.append(rounding)
            else:
                rounding()
            if incumbent.monitor.expired or (incumbent.reached and is_cold):
                return
        temperature /= 2
    rounded = incumbent.objective
    if _loses(incumbent, relaxation, _LARGE_LOSS):
        incumbent.update_from_dive(relaxation.pool, relaxation.prices, scale)
    if incumbent.objective == rounded:
        for rounding in put_off:
            if not incumbent.done:
                rounding()


def _loses(incumbent: Incumbent, relaxation: LagrangianRelaxation, share: float) -> bool:
    """Whether the plan costs over this share more than the soft flow, on a problem worth a dive."""
    commodities = incumbent.pricer.commodities
    soft_cost = max(relaxation.pool.total(commodities, relaxation.flow), incumbent.bound)
    return len(commodities.size) > _FEW and incumbent.objective > (1 + share) * soft_cost
