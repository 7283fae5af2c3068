import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from lastmile import ExponentialPenalty, InputError, choose_sites
from tests.siting.truth import best_choice


def town(seed, points=18, sites=8):
    rng = np.random.default_rng(seed)
    return cdist(rng.random((points, 2)), rng.random((sites, 2))), rng.integers(0, 9, points).astype(float)


@pytest.mark.parametrize(
    ("seed", "rules"),
    list(
        enumerate(
            ["", "capacity", "capacity minimum", "existing capacity", "candidate reach", "penalty capacity"]
        )
    ),
)
def test_bound_and_plan_enclose_the_exact_optimum(seed, rules):
    costs, demand = town(seed)
    mean = demand.sum() / 3
    room = (
        np.random.default_rng(seed).uniform(0.8, 1.6, 8) * mean
        if "candidate" in rules
        else np.full(8, np.inf)
    )
    capacity, minimum = 1.1 * mean if "capacity" in rules else np.inf, 0.93 * mean * ("minimum" in rules)
    existing = [5] * ("existing" in rules)
    if "reach" in rules:
        costs[costs > 0.6] = np.inf
    penalty = ExponentialPenalty() if "penalty" in rules else None
    found = choose_sites(
        costs,
        3,
        demand,
        capacity,
        minimum=minimum,
        existing=existing,
        candidate_capacity=room,
        penalty=penalty,
    )
    best = best_choice(costs, 3, demand, np.minimum(room, capacity), minimum, existing)
    loads = np.bincount(found.assignment, demand, 8)[found.sites]
    assert found.lower_bound <= best + 1e-9
    assert found.cost == pytest.approx(costs[np.arange(18), found.assignment].sum())
    assert found.cost == pytest.approx(best, rel=1e-3)
    assert found.loads == pytest.approx(loads)
    assert (minimum <= loads).all() and (loads <= np.minimum(room[found.sites], capacity)).all()
    assert found.sites[: len(existing)].tolist() == existing


def test_each_facility_keeps_its_own_capacity():
    places = np.array([[0.0], [1], [2], [10]])
    found = choose_sites(cdist(places, places), 2, capacity=[1, 3])
    assert (found.sites.tolist(), found.assignment.tolist(), found.cost) == ([3, 1], [1, 1, 1, 3], 2)


def test_a_perfect_packing_is_found():
    found = choose_sites(town(0, 9, 4)[0], 3, [26, 33, 41, 27, 35, 38, 29, 31, 40], 100)
    assert found.loads.tolist() == [100, 100, 100]


def test_no_time_still_gives_a_sound_plan_and_saves_it(tmp_path):
    costs, demand = town(1, 60, 30)
    found = choose_sites(costs, 5, demand, capacity_share=0.22, time_limit=0)
    assert np.bincount(found.assignment, demand).max() <= 0.22 * demand.sum()
    found.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["stopped"], summary["gap"]) == (
        "time limit",
        pytest.approx(found.cost / found.lower_bound - 1),
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": 4}, "4 depots are asked for, but there are only 3 candidates"),
        ({"n": 1.5}, "whole number"),
        ({"capacity": 1}, "total capacity is 2 in 2 depots, below the demand of 3"),
        ({"demand": [1, 1, 7], "capacity": 5}, "point 2 weighs 7, more than the largest capacity of 5"),
        ({"demand": [2, 2, 2.5], "capacity": 3.5}, "no way was found to fit whole points"),
        ({"demand": [1, -1, 1]}, "demand is -1.0 at row 1"),
        ({"capacity": [1, 2, 3]}, "one for each of the 2 sites"),
        ({"minimum": 2}, "minimum loads add up to 4"),
        ({"existing": [3]}, "columns from 0 to 2"),
        ({"costs": [[0, 1], [np.nan, 0]]}, "row 1, column 0"),
        ({"costs": [[0, 1], [np.inf, np.inf]]}, "point 1 is out of reach"),
        ({"costs": np.where(np.eye(3), 0, np.inf)}, "leaves 1 points of weight 1 out of reach"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        choose_sites(**{"costs": 1 - np.eye(3), "n": 2, **changes})


def test_whole_costs_keep_a_true_bound_when_every_point_gets_its_cheapest_site():
    costs = np.tile([1900.0, 700, 6000], (8, 1))
    plan = choose_sites(costs, 2, candidate_capacity=[10, 10, np.inf], existing=[2])
    assert plan.cost == plan.lower_bound == 5600
