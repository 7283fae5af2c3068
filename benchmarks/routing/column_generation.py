"""The peer for routing: column generation on HiGHS, with no annealing.

It has the product's compiled pricing and rounding, warm starts, rows added only when violated, and duals
smoothed towards those of the best bound. Primal simplex, interior point, Devex pricing, stronger smoothing
and more columns in a round were all slower on poa-hubs-10k.
"""

import numpy as np

from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.master_problem import MasterProblem

_SMOOTHING, _MARGIN_MIN, _COLUMNS = 0.8, 5.0, 1


def column_generation(incumbent: Incumbent) -> Incumbent:
    pricer, commodities = incumbent.pricer, incumbent.pricer.commodities
    pool, prices = Paths.fallbacks(commodities), np.zeros(len(pricer.capacity))
    flow, master = (
        commodities.parcels.astype(float),
        MasterProblem(commodities, pricer.capacity, pool, incumbent.monitor),
    )
    incumbent.prices, passes = prices, 60
    while not incumbent.done:
        for smoothing in (_SMOOTHING, 0):
            trial = smoothing * incumbent.prices + (1 - smoothing) * prices
            found = pricer.price(trial, pool, margin=_MARGIN_MIN, most=_COLUMNS)
            incumbent.update_bound(trial, found.least)
            gains = pool.least(pool.priced(commodities, prices))[found.paths.commodity] - found.paths.priced(
                commodities, prices
            )
            if improves := (gains > 1e-6).any():
                break
        cost = pool.total(commodities, flow)
        if not improves or cost <= incumbent.bound * (1 + 0.8 * incumbent.target):
            incumbent.update_from_flow(pool, flow, prices, cost / commodities.parcels.sum(), passes)
            passes = min(2 * passes, 600)
        if not improves or incumbent.done:
            break
        master.add_paths(found.paths)
        if (solved := master.solve()) is None:
            break
        order = np.argsort(master.paths.commodity, kind="stable")
        pool, flow, prices = master.paths.take(order), solved[0][order], solved[1]
    if not incumbent.reached:
        incumbent.update_from_flow(
            pool, flow, prices, pool.total(commodities, flow) / commodities.parcels.sum(), passes
        )
    return incumbent
