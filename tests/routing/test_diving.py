"""Diving against cases worked out on paper, and against the exact optimum."""

import numpy as np
import pytest

from lastmile.annealing.monitor import Monitor
from lastmile.routing.pricing.pricer import pricer_of
from lastmile.routing.solver import method
from lastmile.routing.solver.diving import dive
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.lagrangian import LagrangianRelaxation
from tests.routing import truth
from tests.routing.towns import Town, parcel, random_town, runs_of


def dived(town, monitor):
    """The cost of a dive from cold prices. Fails if it loses a parcel or breaks a capacity."""
    supply = town.supply()
    pricer = pricer_of(supply.problem(town.table())[0], supply)
    relaxation = LagrangianRelaxation(Incumbent(pricer, Monitor(), 0.0, np.random.default_rng(0)))
    for temperature in (32, 8, 2, 0.5):
        relaxation.cool_on_pool(temperature)
    pool, commodities = relaxation.pool, pricer.commodities
    counts = dive(pricer, pool, relaxation.prices, scale=relaxation.mean_cost(), monitor=monitor)
    assert counts.min() >= 0 and (np.bincount(pool.commodity, counts) == commodities.parcels).all()
    assert (pool.loads(commodities, counts, len(pricer.capacity)) <= pricer.capacity).all()
    return pool.total(commodities, counts)


def test_parcels_make_way_for_those_with_no_choice():
    runs = runs_of(V="A 0, B 10, C 20", W="A 30, B 40")
    town = Town(runs, [parcel("A", "B", count=20), parcel("A", "C", count=15)], capacity=20)
    assert dived(town, Monitor()) == 15 * 20 + 5 * 10 + 15 * 40


def test_a_dive_with_no_time_still_fills_the_room():
    town = Town(runs_of(V="A 0, B 10"), [parcel("A", "B", count=3)], capacity=2)
    assert dived(town, Monitor(0)) == 2 * 10 + 480


def test_a_dive_mends_a_rounding_that_loses_much(monkeypatch):
    def leave_all(incumbent, pool, *_):
        counts = np.zeros(len(pool), np.int64)
        counts[pool.commodity_start[:-1]] = incumbent.pricer.commodities.parcels
        incumbent.pool, incumbent.counts = pool, counts
        incumbent.objective = pool.total(incumbent.pricer.commodities, counts)

    monkeypatch.setattr(Incumbent, "update_from_flow", leave_all)
    monkeypatch.setattr(method, "finish", lambda *_: None)
    monkeypatch.setattr(method, "_FEW", 0)
    town = random_town(107, all_rules=True, parcels=70)
    plan, optimum = town.route(), truth.optimum(town)
    assert plan.trace["stage"].iloc[-1] == "dive"
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)
    assert plan.lower_bound - 1e-6 <= optimum <= plan.objective + 1e-6 <= 1.02 * optimum
