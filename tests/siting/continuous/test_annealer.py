import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous import local_search
from lastmile.siting.continuous.annealer import FacilityAnnealer
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.inputs.load_bounds import LoadBounds
from tests.siting.truth import all_chains, chain_cost

END = np.array([4.0, 1.0])
POINTS = np.random.default_rng(0).random((317, 2)) * (2, 3)


@pytest.mark.parametrize("temperature", [3, 0.2])
def test_soft_values_equal_the_enumeration_of_paths(temperature):
    rng = np.random.default_rng(1)
    points, weights, relays, prices = POINTS[:5], rng.random(5), 3 * rng.random((4, 2)), rng.random(4)
    chains = all_chains(4)

    def priced(point, chain):
        return chain_cost(point, chain, relays, END) + prices[list(chain)].sum()

    way_on = [min(priced(relay, chain) for chain in chains) for relay in relays]
    chains = [chain for chain in chains if (np.diff([way_on[relay] for relay in chain]) < 0).all()]
    costs = np.array([[priced(point, chain) for chain in chains] for point in points])
    uses = np.array([np.isin(range(4), chain) for chain in chains])
    flows = weights[:, None] * softmax(-costs / temperature, axis=1)

    annealer = FacilityAnnealer(PlaneCosts(points, weights, END), LoadBounds.none(4), 0, rng)
    soft = annealer.gibbs_flows(relays, prices, temperature)
    assert len(chains) == 16
    assert soft.response.free_energy == pytest.approx(
        -temperature * weights @ logsumexp(-costs / temperature, axis=1)
    )
    assert soft.response.loads == pytest.approx(flows.sum(axis=0) @ uses)
    assert soft.response.cost == pytest.approx((flows * (costs - uses @ prices)).sum())

    def expected(at):
        return (flows * [[chain_cost(point, chain, at, END) for chain in chains] for point in points]).sum()

    moved = annealer.cost_model.recentre(relays, soft.served, soft.carried, 0)
    for step in 0.01 * rng.normal(size=(3, 4, 2)):
        assert expected(moved + step) == pytest.approx(expected(moved - step))


@pytest.mark.parametrize("fixed", [0, 2, 6])
def test_the_position_step_is_the_least_squares_fit_of_all_hops(fixed):
    rng = np.random.default_rng(2)
    points, relays, served = POINTS[:9], 3 * rng.random((6, 2)), rng.random((7, 9)) ** 8
    carried = rng.random((6, 7)) * (rng.random((6, 7)) < 0.5) * (1 - np.eye(6, 7))
    places, unit = np.vstack([relays, END, points]), np.eye(16)
    hops = [(unit[j] - unit[7 + i]) * served[j, i] ** 0.5 for j, i in np.ndindex(6, 9)]
    hops += [(unit[j] - unit[k]) * (0.3 * carried[j, k]) ** 0.5 for j, k in np.ndindex(6, 7)]
    hops, is_free = np.array(hops), np.isin(range(16), range(fixed, 6))
    places[is_free] = np.linalg.lstsq(hops[:, is_free], -hops[:, ~is_free] @ places[~is_free])[0]

    moved = PlaneCosts(points, np.ones(9), END, 0.3).recentre(relays, served, carried, fixed)
    assert moved == pytest.approx(places[:6])


@pytest.mark.parametrize(
    ("gains_at", "most_moves", "tried"), [((), 20, 4), ((2,), 20, 7), ((2, 6), 9, 9), ((2,), 0, 4)]
)
def test_a_real_gain_earns_more_moves_up_to_the_most(monkeypatch, gains_at, most_moves, tried):
    annealer = FacilityAnnealer(
        PlaneCosts(POINTS, np.ones(317), END), LoadBounds.none(2), 0, np.random.default_rng(0)
    )
    costs = []

    def move(_annealer, state, *_):
        costs.append(state.cost * (0.99 if len(costs) in gains_at else 0.99999))
        return state._replace(cost=costs[-1])

    monkeypatch.setattr(local_search, "_try_move", move)
    start = annealer.assign(POINTS[:2], np.zeros(2))
    best = local_search.improve(annealer, start, 4, Monitor(), most_moves=most_moves)[0]
    assert (len(costs), best.cost) == (tried, costs[-1])
