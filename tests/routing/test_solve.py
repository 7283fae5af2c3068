import json
import signal

import networkx as nx
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import lastmile
from tests.routing import truth
from tests.routing.towns import Town, parcel, random_town, runs_of


def paper(capacity):
    runs = runs_of(V1="B1 0, B2 30, B3 60, B4 90", V2="B3 0, B1 30", V3="B2 0, B3 20, B1 40, B4 60")
    return Town(runs, [parcel(origin, "B4") for origin in ("B1", "B2", "B3")], capacity)


def test_the_papers_example_without_a_limit():
    plan = paper(None).route()
    assert plan.objective == plan.lower_bound == 180
    assert plan.loads.query("vehicle_id == 'V3' and to_stop == 'B4'")["load"].tolist() == [3]


@pytest.mark.parametrize(
    "penalty", [None, lastmile.ExponentialPenalty(), lastmile.ExponentialPenalty(theta=200)]
)
def test_the_papers_example_with_capacity_two(penalty):
    plan = paper(2).route(penalty=penalty)
    assert plan.objective == plan.lower_bound == 210
    assert sorted(plan.parcels["minutes"]) == [60, 60, 90]
    assert plan.loads.query("to_stop == 'B4'").set_index("vehicle_id")["load"].to_dict() == {"V1": 1, "V3": 2}


@pytest.mark.parametrize("seed", range(6))
def test_without_limits_costs_are_shortest_paths_of_the_exported_graph(seed):
    town = random_town(seed)
    graph = town.graph()
    assert nx.is_directed_acyclic_graph(graph)
    plan = town.route(vehicle_capacity=None)
    for row, cost in zip(town.parcels, plan.parcels["cost"], strict=True):
        ready = 60 * (480 + row["ready"])
        waits = [node for node in graph if node[:2] == ("wait", row["origin"]) and node[2] >= ready]
        lengths = nx.single_source_dijkstra_path_length(graph, min(waits)) if waits else {}
        end = ("delivered", row["destination"])
        assert cost == pytest.approx(lengths[end] + (min(waits)[2] - ready) / 60 if end in lengths else 480)


@pytest.mark.parametrize(
    ("seed", "all_rules", "parcels"),
    [
        *((seed, False, 12) for seed in range(4)),
        *((seed, True, 12) for seed in range(12)),
        (107, True, 70),
        (110, True, 70),
    ],
)
def test_the_exact_optimum_lies_between_bound_and_plan(seed, all_rules, parcels):
    town = random_town(seed, all_rules=all_rules, parcels=parcels)
    plan = town.route()
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)
    assert plan.lower_bound - 1e-6 <= truth.optimum(town) <= plan.objective + 1e-6
    assert plan.gap <= 0.005


def test_the_same_seed_gives_the_same_files(tmp_path):
    for name in "ab":
        random_town(3, all_rules=True, parcels=70).route(seed=5).save(tmp_path / name)
    for file in (tmp_path / "a").iterdir():
        first, second = file.read_bytes(), (tmp_path / "b" / file.name).read_bytes()
        if file.name == "summary.json":
            first, second = (json.loads(text) | {"timings": None} for text in (first, second))
        assert first == second


def test_the_trace_shows_overload_falling_and_the_bound_rising():
    town = random_town(0, parcels=80)
    trace, unpriced = town.route(gap_pct=0).trace, town.route(vehicle_capacity=None)
    cooling = trace[trace["temperature"] > 0]
    assert len(cooling) > 3 and cooling["temperature"].is_monotonic_decreasing
    assert trace["bound"].is_monotonic_increasing and cooling["bound"].iloc[-1] > 1.5 * unpriced.objective
    assert cooling["overload"].iloc[-1] < 0.05 * (unpriced.loads["load"] - town.capacity).clip(lower=0).sum()


def test_no_time_at_all_still_gives_a_feasible_plan():
    town = random_town(1, all_rules=True, parcels=70)
    plan = town.route(time_limit=0)
    assert plan.summary["stopped"] == "time limit" and plan.summary["delivered"] > 0
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)


def test_ctrl_c_gives_the_best_plan_so_far():
    town, lines = random_town(1, all_rules=True, parcels=70), []

    def interrupt_once(line):
        if not lines:
            signal.raise_signal(signal.SIGINT)
        lines.append(line)

    before = signal.getsignal(signal.SIGINT)
    plan = town.route(progress=interrupt_once, gap_pct=0)
    assert plan.summary["stopped"] == "interrupted"
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)
    assert signal.getsignal(signal.SIGINT) is before


def test_the_search_sums_on_one_thread_whatever_the_cores():
    threads = set()

    def note_threads(_):
        threads.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2, "blas"):
        Town(runs_of(V="A 0, B 10"), [parcel("A", "B", count=2)], capacity=1).route(progress=note_threads)
    assert threads == {1}


def test_each_undelivered_parcel_has_its_reason():
    rows = [
        parcel("A", "B", count=2),
        parcel("B", "A"),
        parcel("A", "B", deadline=5),
        parcel("A", "B", size=2),
        parcel("A", "A"),
    ]
    plan = Town(runs_of(V="A 0, B 10"), rows, capacity=1).route()
    assert plan.parcels["reason"].tolist() == ["", "no room", "no connection", "too late", "too large", ""]
    assert plan.objective == 10 + 4 * 480


def test_a_parcel_whose_only_run_is_closed_lacks_room_rather_than_time():
    runs = runs_of(V="A 0, B 10", W="B 30, C 40")
    plan = Town(runs, [parcel("A", "B"), parcel("B", "C", deadline=5)], capacity=1, ban=(0, 15)).route()
    assert plan.parcels["reason"].tolist() == ["no room", "too late"]


@pytest.mark.parametrize(
    "rows", [[parcel("B", "A")], [parcel("A", "B", ready=600)], [parcel((10.0, 8.0), (11.0, 8.0))]]
)
def test_a_plan_may_deliver_nothing(rows, tmp_path):
    plan = Town(runs_of(V="A 0, B 10"), rows, capacity=1).route()
    assert (plan.objective, plan.gap, len(plan.legs)) == (480, 0, 0)
    plan.save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vehicle_capacity": -1}, "--vehicle-capacity is -1"),
        ({"gap_pct": float("nan")}, "--gap is nan"),
        ({"horizon": "soon"}, "--horizon is 'soon'"),
        ({"seed": -1}, "--seed"),
        ({"stops": ["B1", "B9"]}, "B9"),
        ({"capacity_rules": [{"mode": "ferry", "capacity": 1}]}, "no vehicle has this mode"),
        ({"capacity_rules": [{"line": "V1", "seats": 1}]}, "'seats'"),
        (
            {"capacity_rules": pd.DataFrame({"route": ["V2"], "from": "20:00", "capacity": 1})},
            "row .* no vehicle matches",
        ),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(lastmile.InputError, match=words):
        paper(2).route(**options)
