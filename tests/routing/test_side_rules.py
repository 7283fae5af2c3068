"""Goods that stay apart, and limits on the parcels that are put on and off at a call."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import lastmile
from lastmile.routing.checking import check_plan
from lastmile.routing.containers import unpack
from lastmile.routing.routed import route_on
from lastmile.routing.solver import side_search
from tests.routing import truth
from tests.routing.towns import (
    Town,
    parcel,
    random_costed_town,
    random_town,
    runs_of,
    with_goods,
    with_handling_limits,
)

RUNS = runs_of(V1="A 0, B 10, C 20", V2="A 30, B 40, C 50")


def two_classes(**more):
    parcels = [parcel("A", "C", goods="Food", count=2), parcel("A", "C", goods="solvents"), parcel("A", "C")]
    return Town(RUNS, parcels, **{"apart": ["food", "solvents"]} | more)


def routed(town):
    return route_on(town.supply(), town.table(), apart=town.apart).plan()


def assert_optimal(town, plan):
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)
    assert plan.objective == pytest.approx(truth.optimum(town))
    assert plan.lower_bound == pytest.approx(plan.objective)


def test_the_smaller_class_takes_the_next_vehicle():
    plan = two_classes().route()
    assert plan.parcels["minutes"].tolist() == [20, 20, 50, 20]
    assert plan.objective == plan.lower_bound == 110


def test_one_class_may_board_where_the_other_leaves():
    town = Town(RUNS, [parcel("A", "B", goods="x"), parcel("B", "C", goods="y")], apart="x,y")
    assert town.route().legs["vehicle_id"].tolist() == ["V1", "V1"]


def test_a_parcel_that_other_goods_keep_back_has_no_room():
    assert two_classes(horizon=30).route().parcels["reason"].tolist() == ["", "", "no room", ""]


@pytest.mark.parametrize("seed", range(8))
def test_goods_against_brute_force(seed):
    town = random_costed_town(seed) if seed % 2 else random_town(seed, all_rules=seed > 3, parcels=20)
    assert_optimal(with_goods(town, seed), town.route())


@pytest.mark.parametrize("seed", range(6))
def test_handling_limits_against_brute_force(seed):
    town = with_handling_limits(random_town(seed, all_rules=seed > 1, parcels=20), seed)
    assert_optimal(with_goods(town, seed) if seed % 2 else town, routed(town))


@pytest.mark.parametrize("seed", [20, 21, 22])
def test_the_linear_bound_holds_and_gains_on_that_without_the_rules(seed, monkeypatch):
    monkeypatch.setattr(side_search, "solve_integer", lambda *_: None)
    town = with_handling_limits(with_goods(random_town(seed, parcels=30), seed), seed)
    town.capacity = 6
    plan = routed(town)
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)
    closed = {call: 0 for call, most in town.most_handled.items() if not most}
    without = truth.optimum(replace(town, apart=None, most_handled=closed))
    assert without < plan.lower_bound <= truth.optimum(town) + 1e-6


def test_a_plan_keeps_the_rules_when_there_is_no_time():
    town = with_goods(random_town(3, all_rules=True, parcels=60), 3)
    plan = town.route(time_limit=0)
    assert truth.checked_cost(town, plan) == pytest.approx(plan.objective)


def test_a_parcel_that_stays_aboard_into_the_next_run_is_not_handled():
    town = Town(runs_of(V1="A 0, B 10", V2="B 10, C 20"), [parcel("A", "C", count=3)], transfer_time=2)
    town.most_handled = {("V1", 1): 1, ("V2", 0): 0, ("V2", 1): 2}
    supply = town.supply()
    through = pd.DataFrame({"from_vehicle": [0], "to_vehicle": [1]})
    supply = replace(supply, timetable=replace(supply.timetable, continuations=through))
    assert route_on(supply, town.table()).plan().summary["delivered"] == 2


def test_a_folder_keeps_the_rules_and_the_check_sees_them_broken(tmp_path):
    town = two_classes(most_handled={("V1", 0): 2})
    routed(town).save(tmp_path)
    stored = lastmile.load_plan(tmp_path)
    assert check_plan(stored) == []
    assert stored.summary["parameters"]["apart"] == [["food", "solvents"]]
    careless = two_classes(apart=None).route()
    faults = "\n".join(check_plan(replace(careless, _problem=stored._problem)))
    assert "vehicle V1 from stop B: food and solvents are aboard together" in faults
    assert "vehicle V1 at stop A: more is put on and off" in faults


def test_a_container_may_hold_several_classes_and_is_handled_once():
    town = Town(RUNS, [parcel("A", "C", goods="x|z", size=3), parcel("A", "C", goods="y")], apart=["x,y"])
    town.most_handled = {("V1", 0): 1, ("V2", 0): 1}
    contents = pd.DataFrame({"container_id": ["p0", "p0", "p1"], "size": [1, 2, 1], "goods": list("xzy")})
    plan = unpack(routed(town), contents.assign(parcel_id=list("abc"), source_id=list("abc")))
    assert sorted(plan.parcels.groupby("container_id")["minutes"].max()) == [20, 50]
    assert check_plan(plan) == []


@pytest.mark.parametrize(
    ("apart", "goods", "message"),
    [
        ("food", "food", "two or more different classes"),
        (["food,Food"], "food", "two or more different classes"),
        ([["food"], ["solvents"]], "food", "two or more different classes"),
        ("food,solvents", "food + solvents", "row 1, column goods.*must stay apart"),
        ("food,solvents", None, "no column 'goods'"),
    ],
)
def test_a_rule_that_cannot_be_kept_or_read_is_refused(apart, goods, message):
    with pytest.raises(lastmile.InputError, match=message):
        Town(RUNS, [parcel("A", "C", **({"goods": goods} if goods else {}))], apart=apart).route()


def test_a_class_that_no_parcel_has_gets_a_note():
    notes = json.dumps(two_classes(apart="food,solvent").route().summary["notes"])
    assert "no parcel is of the class 'solvent'" in notes
    assert "the nearest in its column goods is 'solvents'" in notes
