import numpy as np
import pytest
from scipy.optimize import linprog

from lastmile import ExponentialPenalty, InputError, place_relays
from tests.siting.truth import all_chains, chain_cost, visits

END = np.array([4.0, 1.0])
POINTS = np.random.default_rng(0).random((317, 2)) * (2, 3)


def test_relays_divide_a_line_evenly():
    plan = place_relays([[0, 0]], [8, 0], 3)
    assert plan.locations[list(plan.paths[0]), 0] == pytest.approx([2, 4, 6], abs=1e-3)
    assert plan.cost == pytest.approx(16)


def test_a_cheap_onward_rate_draws_the_relay_back():
    assert place_relays([0], 8, 1, relay_rate=1 / 3).locations.ravel() == pytest.approx([2])


def test_a_linear_cost_needs_a_longest_first_hop():
    plan = place_relays([0], 8, 1, candidates=[1, 3, 6], power=1, relay_rate=2, max_distance=4)
    assert (plan.locations.tolist(), plan.paths, plan.cost) == ([[3]], [(0,)], 13)


@pytest.mark.parametrize(
    ("shares", "penalty"),
    [
        ((0.4, 0.8, 1, 1, 1), None),
        ((0.4, 0.8, 0.8, 1, 1), None),
        ((0.5, 0.5, 0.8, 1, 1), ExponentialPenalty()),
    ],
)
def test_the_capacities_of_the_paper_hold_with_whole_paths(shares, penalty):
    plan = place_relays(POINTS, END, 5, capacity_share=shares, penalty=penalty)
    assert plan.loads == pytest.approx(visits(plan, np.ones(317)))
    assert (plan.loads <= 317 * np.array(shares)).all()
    costs = [
        chain_cost(point, path, plan.locations, END) for point, path in zip(POINTS, plan.paths, strict=True)
    ]
    assert plan.cost == pytest.approx(np.mean(costs))


def test_paths_through_existing_relays_are_the_best_of_all_paths():
    points, relays, capacity = (
        POINTS[:30],
        np.array([[1.5, 2], [1.8, 0.7], [2.5, 1.4], [3.2, 1]]),
        [8, 20, 12, 17],
    )
    plan, chains = place_relays(points, END, 4, capacity=capacity, existing=relays), all_chains(4)
    costs = [chain_cost(point, chain, relays, END) for point in points for chain in chains]
    uses = np.tile(np.array([np.isin(range(4), chain) for chain in chains]).T, 30)
    best = linprog(costs, uses, capacity, np.kron(np.eye(30), np.ones(len(chains))), np.ones(30)).fun
    assert plan.locations.tolist() == relays.tolist()
    assert plan.cost == pytest.approx(best / 30)


def test_minimums_are_met_by_real_visits():
    plan = place_relays(POINTS[:40], END, 3, capacity=[40, 25, 5], minimum=[40, 25, 5], existing=[[0, 5]])
    assert visits(plan, np.ones(40)).tolist() == [40, 25, 5]
    assert all(len(set(path)) == len(path) for path in plan.paths)


def test_unequal_weights_are_packed_and_weightless_points_go_the_cheapest_way():
    weights = np.random.default_rng(2).exponential(size=60) * (np.arange(60) > 0)
    plan = place_relays(POINTS[:60], END, 3, weights, capacity_share=0.4)
    assert 0.39 < visits(plan, weights).max() / weights.sum() <= 0.4
    assert plan.paths[0] == min(
        all_chains(3), key=lambda chain: chain_cost(POINTS[0], chain, plan.locations, END)
    )


def test_a_point_too_heavy_for_any_relay_goes_straight():
    assert place_relays([0, 0], 8, 1, weights=[5, 1], capacity=2).paths == [(), (0,)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"destination": [1, 2, 3]}, "with 2 coordinates"),
        ({"destination": [np.nan, 0]}, "finite"),
        ({"destination": [[1, 2], [3, 4]]}, "give one"),
        ({"minimum": 3}, "above the demand of 2"),
        ({"candidates": [[1, 1]], "n": 2}, "only 1 candidates"),
        ({"max_distance": 1}, "leaves 1 points out of reach"),
        ({"relay_rate": 0}, "above 0"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        place_relays(**{"points": [[0, 0], [0, 5]], "destination": [8, 0], "n": 1, **changes})


@pytest.mark.parametrize("seed", range(5))
def test_weightless_points_take_the_cheapest_chain_whatever_the_rounding(seed):
    random = np.random.default_rng(seed)
    points = 30_000 * random.random((20, 2))
    relays = 30_000 * random.random((5, 2))
    plan = place_relays(points, END, 5, weights=[1] + 19 * [0], existing=relays)
    for point, path in zip(points, plan.paths, strict=True):
        cheapest = min(chain_cost(point, chain, relays, END) for chain in all_chains(5))
        assert chain_cost(point, path, relays, END) == pytest.approx(cheapest)
