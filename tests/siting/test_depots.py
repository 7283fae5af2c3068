import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from lastmile import ExponentialPenalty, InputError, TableOptions, place_depots

POINTS = 4 * np.random.default_rng(0).random((400, 2))


def test_pairs_on_a_line_by_hand():
    free = place_depots([0, 2, 10, 14], 2, weights=[1, 1, 3, 1])
    assert (sorted(free.locations.ravel()), free.cost) == (pytest.approx([1, 11]), pytest.approx(14 / 6))
    tight = place_depots([0, 2, 10, 14], 2, capacity=[3, 1])
    assert tight.loads.tolist() == [3, 1]
    assert tight.cost == pytest.approx(14)


@pytest.mark.parametrize("shares", [(0.4, 0.2, 0.2, 0.4), (0.15, 0.4, 0.5, 0.21), (1, 0.05, 0.2, 0.3)])
@pytest.mark.parametrize("penalty", [None, ExponentialPenalty(200)])
def test_the_capacities_of_the_paper_hold_with_the_best_whole_assignment(shares, penalty):
    plan = place_depots(POINTS, 4, capacity_share=shares, penalty=penalty)
    seats = np.round(400 * np.array(shares)).astype(int)
    assert (np.bincount(plan.assignment, minlength=4) <= seats).all()
    costs = cdist(POINTS, plan.locations, "sqeuclidean")
    assert plan.cost == pytest.approx(costs[np.arange(400), plan.assignment].mean())
    by_seat = costs.repeat(seats, axis=1)
    assert plan.cost == pytest.approx(by_seat[linear_sum_assignment(by_seat)].mean(), rel=1e-4)


def test_annealing_alone_comes_close_to_the_final_cost():
    plan = place_depots(POINTS, 4, capacity=110)
    cooled = plan.trace.query("stage == 'anneal'")
    assert cooled["cost"].iloc[0] == pytest.approx(POINTS.var(axis=0).sum(), rel=0.05)
    assert cooled["cost"].iloc[-1] < 1.05 * plan.cost


def test_equal_limits_fix_the_loads_in_any_dimension():
    points, loads = np.random.default_rng(1).normal(size=(90, 5)), [10, 30, 50]
    plan = place_depots(points, 3, capacity=loads, minimum=loads)
    assert np.bincount(plan.assignment).tolist() == loads
    assert plan.locations[2] == pytest.approx(points[plan.assignment == 2].mean(axis=0))


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e3, 5e9)])
def test_scale_and_shift_only_scale_the_cost(scale, shift):
    plain, moved = (place_depots(points, 4, capacity=105) for points in (POINTS, POINTS * scale + shift))
    assert moved.cost / scale**2 == pytest.approx(plain.cost, rel=1e-6)


def test_many_weighted_points_stay_within_tight_limits():
    rng = np.random.default_rng(2)
    points, weights = rng.normal(size=(12_000, 2)), rng.exponential(size=12_000)
    plan = place_depots(points, 6, weights, capacity_share=0.168, minimum=0.16 * weights.sum())
    shares = np.bincount(plan.assignment, weights) / weights.sum()
    assert shares.min() >= 0.16 and shares.max() <= 0.168


def test_many_depots_find_as_many_villages():
    rng = np.random.default_rng(3)
    villages = 10.0 * np.argwhere(np.ones((6, 8))) + rng.random((48, 2))
    points = villages[:, None] + rng.normal(scale=0.5, size=(48, 4, 2))
    plan = place_depots(points.reshape(-1, 2), 48, capacity=5)
    assert plan.cost == pytest.approx(points.var(axis=1).sum(axis=1).mean())


def test_duplicates_and_zero_weights_just_work():
    assert place_depots(np.ones((6, 2)), 3, capacity=2).loads.tolist() == [2, 2, 2]
    plan = place_depots([0, 0, 5, 5, 4, 99], 2, weights=[1, 1, 1, 1, 0, 0], capacity=2)
    assert plan.locations[plan.assignment].ravel() == pytest.approx([0, 0, 5, 5, 5, 5])
    assert place_depots([0, 1], 2, weights=[0, 0], capacity=1).loads.tolist() == [0, 0]


def test_existing_depots_stay_put():
    plan = place_depots([[0, 0], [1, 0], [8, 0], [10, 0]], 2, existing=[[0.1, 0.3]])
    assert plan.locations[0].tolist() == [0.1, 0.3]
    assert plan.locations[1] == pytest.approx([9, 0])


def test_a_longest_distance_pulls_the_depot_to_a_light_point():
    points, weights = np.arange(11.0), [100] + [1] * 10
    assert place_depots(points, 1, weights).locations[0, 0] == pytest.approx(0.5)
    assert place_depots(points, 1, weights, max_distance=6).locations[0, 0] == pytest.approx(4)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_degrees_are_not_plane_coordinates(crs):
    # At 70° north the corners are 1,141 m apart from west to east, and 2,231 m from south to north.
    corners = geopandas.points_from_xy([20, 20.03, 20, 20.03], [70, 70, 70.02, 70.02], crs=4326)
    frame = geopandas.GeoDataFrame(geometry=corners).to_crs(crs)
    plan = place_depots(frame, 2)
    assert plan.assignment[0] == plan.assignment[1] != plan.assignment[2]
    assert plan.cost == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(20, 70.01, 20.015, 70.01)[2] ** 2, rel=1e-4
    )
    assert plan.locations.crs == frame.crs
    bare = place_depots(frame.get_coordinates().to_numpy(), 2, options=TableOptions(crs=crs))
    assert bare.locations == pytest.approx(plan.locations.get_coordinates().to_numpy())


def test_a_town_across_the_date_line():
    plan = place_depots([[179.999, 0], [-179.999, 0]], 1, options=TableOptions(crs="EPSG:4326"))
    assert plan.cost == pytest.approx(111.32**2, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [[0, 0], [np.nan, 1]]}, r"\[nan, 1.0\] at row 1"),
        ({"points": pd.DataFrame({"lat": [50, np.nan, 51], "lon": [8, np.nan, 8]})}, "row 2"),
        ({"points": []}, "shape"),
        ({"n": 4}, "only 3 points"),
        ({"capacity": 1.4}, "raise the mean capacity to at least 1.5"),
        ({"capacity": 1.5}, "in whole points"),
        ({"weights": [2, 2, 2.5], "capacity": 3.5}, "no way was found"),
        ({"capacity": 2, "capacity_share": 0.5}, "keep one"),
        ({"minimum": 2, "capacity": [1, 5]}, "depot 0 has a minimum of 2"),
        ({"existing": [[0, 0]] * 3}, "3 depots exist"),
        ({"existing": [[0, 0, 0]]}, "with 2 coordinates"),
        ({"candidates": [[0, 0], [1, 0]], "max_distance": 2}, "point 2 is out of reach, 4 from"),
        ({"by": "time"}, "needs streets"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        place_depots(**{"points": [[0, 0], [1, 0], [5, 0]], "n": 2, **changes})
