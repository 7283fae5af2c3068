"""Plans without transit, made for the price of a van-km at which transit seems to pay.

At that price the other options would drive less too. Held against plans that were made for a lower one,
transit would be credited with what couriers or trucks do more cheaply.
"""

from dataclasses import replace

import numpy as np

from lastmile.study.appraisal.nearest_miss import winning_van_km_price
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.problem import Trunks
from lastmile.study.model.skims import Reach
from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import DesignSearch
from lastmile.study.search.workers import Workers

_BY_ROAD = ("bikes", "hubs", "best_without_transit")
_NEAR = 1.25  # a draft also stands for prices up to so many times its own
_ROUGH = 0.03  # of the objective: a draft's tours lose so much, so it shows no smaller gain


def road_rivals(
    search: DesignSearch, blocks: Blocks, reach: Reach, outcomes: list[OptionOutcome], workers: Workers
) -> list[OptionOutcome]:
    """A draft for each of those options, charged at the scenario's prices, until transit wins at none.

    Each may raise the price at which it wins, so they are tried a second time if that has moved far.
    """
    rivals: list[OptionOutcome] = []
    problem = search.problem
    own_price = problem.scenario.objective.van_km_price
    tried = dict.fromkeys(_BY_ROAD, own_price)
    best = min(outcomes, key=lambda outcome: outcome.rank(OPTIONS["best"]))
    for name in 2 * _BY_ROAD:
        price = winning_van_km_price([*outcomes, *rivals])
        if price is None or workers.is_stopped():
            break
        at_stake = (price - own_price) * best.totals["van_km"]
        if price <= _NEAR * tried[name] or at_stake < _ROUGH * best.objective:
            continue
        tried[name], dearer = price, problem.at_van_km_price(price)
        trunks = Trunks(OPTIONS[name], reach, np.zeros(reach.room.shape, bool))
        draft = DesignSearch(dearer, workers).draft(trunks, Estimates(dearer, blocks, reach, False), most=1)
        if draft is not None:
            rivals.append(OptionOutcome.of(replace(draft.design, problem=problem), search.feeders))
    return rivals
