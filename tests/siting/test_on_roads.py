from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

from lastmile import InputError, place_depots, place_relays
from tests.siting.truth import node_at, river_town

GRAPH, PLACES = river_town()
METRES = nx.floyd_warshall_numpy(GRAPH, weight="length")
MINUTES = nx.floyd_warshall_numpy(GRAPH, weight="travel_time") / 60
HOMES = [26, 27, 28, 32, 35, 36, 39, 51, 52, 59, 60, 63]


@pytest.mark.parametrize(("by", "truth"), [("distance", METRES), ("time", MINUTES)])
def test_depots_are_the_best_pair_of_junctions(by, truth):
    weights = np.arange(1, 13)
    plan = place_depots(PLACES[HOMES], 2, weights, roads=GRAPH, by=by)
    best = min(truth[np.ix_(pair, HOMES)].min(axis=0) @ weights for pair in combinations(range(64), 2)) / 78
    nodes = np.array([node_at(PLACES, xy) for xy in plan.locations])
    assert plan.points["distance"].to_numpy() == pytest.approx(truth[nodes[plan.assignment], HOMES], abs=1e-4)
    assert plan.cost == pytest.approx(best, rel=1e-4)
    assert plan.lower_bound <= best * (1 + 1e-6)


def test_relays_pay_road_costs_and_their_flows_follow_the_streets():
    plan = place_relays(PLACES[HOMES], PLACES[7], 2, roads=GRAPH)
    squares = METRES**2

    def mean_cost(pair):
        pair = list(pair)
        onward = np.minimum(squares[pair, 7], squares[pair, pair[::-1]] + squares[pair[::-1], 7])
        return np.minimum(squares[HOMES, 7], (squares[np.ix_(HOMES, pair)] + onward).min(axis=1)).mean()

    assert plan.cost == pytest.approx(min(map(mean_cost, combinations(range(64), 2))), rel=1e-4)
    assert plan.flows.query("target == -1")["load"].sum() == 12
    for line in plan.flows.geometry:
        nodes = [node_at(PLACES, xy) for xy in line.coords]
        assert all(a == b or GRAPH.has_edge(a, b) for a, b in pairwise(nodes))


def test_a_longest_distance_holds_on_roads():
    weights = [1000] + [1] * 11
    assert place_depots(PLACES[HOMES], 2, weights, roads=GRAPH).points["distance"].max() > 1000
    assert (
        place_depots(PLACES[HOMES], 2, weights, roads=GRAPH, max_distance=1000).points["distance"].max()
        <= 1000
    )


def test_a_point_far_from_any_road_is_reported_and_pays_for_it():
    plan = place_depots([PLACES[0], PLACES[0] - (0, 0.01)], 1, [3, 1], roads=GRAPH)
    assert plan.points["off_road_m"].tolist() == [0, 1112]
    assert plan.cost == pytest.approx(1112 / 4, abs=0.1)
    assert any("1,112 m" in note["message"] for note in plan.summary["notes"])
    with pytest.raises(InputError, match=r"out of reach, 111,19\d m from the nearest road"):
        place_depots([PLACES[0], PLACES[0] - (0, 1)], 1, roads=GRAPH)
