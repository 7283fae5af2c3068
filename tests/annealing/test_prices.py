import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import softmax

from lastmile import ExponentialPenalty, InputError
from lastmile.annealing.elementary import decay, logarithm
from lastmile.annealing.prices import Prices

COSTS = np.random.default_rng(0).random((200, 3)) + np.array([0, 0.3, 0.6])


def loads_at(values, temperature):
    return softmax(-(COSTS + values) / temperature, axis=1).sum(axis=0)


def settle(prices, temperature, strength=1.0):
    for _ in range(600):
        prices.step(loads_at(prices.values, temperature), temperature, strength=strength)
    return loads_at(prices.values, temperature)


@pytest.mark.parametrize("theta", [10, 50, 200])
@pytest.mark.parametrize("strength", [0.1, 1.0])
def test_the_penalty_reaches_the_fixed_point_of_the_paper(theta, strength):
    shares, temperature = np.array([0.3, 0.4, 0.6]), 0.1
    prices = Prices(200 * shares, total=200, penalty=ExponentialPenalty(theta))
    share = settle(prices, temperature, strength) / 200
    exponent = -COSTS / temperature - strength * theta * np.exp(theta * (share - shares))
    assert softmax(exponent, axis=1).mean(axis=0) == pytest.approx(share, abs=1e-6)


def test_the_penalty_tends_to_the_default_rule_as_theta_grows():
    capacity = np.array([60.0, 80, 120])
    limit = settle(Prices(capacity, total=200), 0.1)
    errors = [
        abs(settle(Prices(capacity, total=200, penalty=ExponentialPenalty(theta)), 0.1) - limit).max()
        for theta in (50, 500, 5000)
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.01 * capacity.min()


def test_only_a_full_resource_has_a_price_and_only_a_short_one_a_subsidy():
    prices = Prices(np.array([60, np.inf, np.inf]), minimum=np.array([0, 0, 80]), total=200)
    assert settle(prices, 0.1) == pytest.approx([60, 60, 80])
    assert np.sign(prices.values).tolist() == [1, 0, -1]
    assert prices.overload(np.array([70, 55, 75])) == 15


def test_cold_prices_prove_the_optimum_of_the_linear_program():
    prices = Prices(np.array([60.0, 80, 120]), total=200)
    for temperature in (0.1, 0.02, 0.004):
        settle(prices, temperature)
    once, load = np.kron(np.eye(200), np.ones(3)), np.tile(np.eye(3), 200)
    best = linprog(COSTS.ravel(), load, prices.capacity, once, np.ones(200)).fun
    assert best * 0.999 < (COSTS + prices.values).min(axis=1).sum() - prices.worth() <= best + 1e-9


@pytest.mark.parametrize(
    "options", [{"theta": 0}, {"theta": np.nan}, {"strengths": ()}, {"strengths": (-1,)}]
)
def test_a_senseless_penalty_is_refused(options):
    with pytest.raises(InputError, match="above 0"):
        ExponentialPenalty(**options)


def test_elementary_functions_agree_with_numpy():
    z, x = np.linspace(0, 80, 500), np.geomspace(1e-300, 1e300, 500)
    assert [decay(value) for value in z] == pytest.approx(np.exp(-z), abs=1e-11)
    assert [logarithm(value) for value in x] == pytest.approx(np.log(x), abs=1e-11)
