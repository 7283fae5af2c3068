"""Plans without transit, made for the price of a van-km at which transit seems to pay.

At that price the other options would drive less too. Held against plans that were made for a lower one,
transit would be credited with what couriers or trucks do more cheaply.
"""

from dataclasses import replace

from lastmile.study.appraisal.nearest_miss import winning_van_km_price
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.trunks import Trunks
from lastmile.study.operations.day_plan import DayPlan
from lastmile.study.operations.planner import Planner
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import Search

_BY_ROAD = ("bikes", "hubs", "best_without_transit")

_NEAR = 1.25
"""A plan also stands for prices up to so many times its own."""

_ROUGH = 0.03
"""Rough tours lose this share of the objective, so they can show no smaller gain."""


def road_rivals(planner: Planner) -> list[DayPlan]:
    """A rough plan for each of those options, charged at the scenario's prices, until transit wins at none.

    Each may raise the price at which it wins, so they are tried a second time if that has moved far.
    """
    search = planner.search
    problem = search.problem
    own_price = problem.scenario.objective.van_km_price
    best = planner.best(OPTIONS["best"])
    tried = dict.fromkeys(_BY_ROAD, own_price)
    rivals: list[DayPlan] = []
    for name in 2 * _BY_ROAD:
        price = winning_van_km_price([*planner.plans, *rivals])
        if price is None or search.workers.is_stopped():
            break
        at_stake = (price - own_price) * best.totals["van_km"]
        if price <= _NEAR * tried[name] or at_stake < _ROUGH * best.objective:
            continue
        tried[name] = price
        objective = problem.scenario.objective.model_copy(update={"van_km_price": price})
        dearer = problem.under(problem.scenario.model_copy(update={"objective": objective}))
        trunks = Trunks.uniform(OPTIONS[name], planner.skims, is_transit=False)
        estimates = Estimates(dearer, planner.blocks, planner.skims, search.parameters)
        starts = Search(dearer, search.workers, search.parameters).construct(trunks, estimates, most=1)
        rivals += [DayPlan.of(replace(start.solution, problem=problem), search.feeders) for start in starts]
    return rivals
