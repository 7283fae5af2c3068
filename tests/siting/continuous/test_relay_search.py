import numpy as np
import pytest
from scipy.optimize import linprog

from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous import relay_search
from lastmile.siting.continuous.annealer import FacilityAnnealer
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.inputs.load_bounds import LoadBounds
from tests.siting.truth import all_chains, chain_cost

END = np.zeros(2)


def annealer_of(seed, relays=4):
    random = np.random.default_rng(seed)
    plane = PlaneCosts(30_000 * random.random((12, 2)), 1 + random.random(12), END)
    return FacilityAnnealer(plane, LoadBounds(random.uniform(4, 20, relays), np.zeros(relays)), 0, random)


@pytest.mark.parametrize("seed", range(10))
def test_a_quench_ends_with_the_cheapest_flow_over_all_chains(seed):
    annealer = annealer_of(seed)
    plane = annealer.cost_model
    state = annealer.quench(*relay_search.random_start(annealer, np.zeros((0, 2))))
    chains = all_chains(4)
    costs = [chain_cost(point, chain, state.positions, END) for point in plane.points for chain in chains]
    uses = np.tile(np.array([np.isin(range(4), chain) for chain in chains]).T, 12)
    shares = np.kron(np.eye(12), np.ones(len(chains)))
    best = linprog(costs, uses, annealer.load_bounds.capacity, shares, plane.weights).fun
    assert state.cost == pytest.approx(best)


@pytest.mark.parametrize(
    ("costs", "searches"), [([5, 5, 1], 2), ([6, 5, 6, 5, 1], 4), ([10, 9, 8, 7, 6, 5, 1], 6)]
)
def test_searches_end_when_two_agree_on_the_best(monkeypatch, costs, searches):
    left = list(costs)
    monkeypatch.setattr(relay_search, "improve", lambda _, state, *__, **___: [state])
    monkeypatch.setattr(
        relay_search, "best_refined", lambda _, elite, __: elite[0]._replace(cost=left.pop(0))
    )
    assert relay_search.search_relays(annealer_of(0), np.zeros((0, 2)), Monitor()).cost == 5
    assert len(costs) - len(left) == searches
