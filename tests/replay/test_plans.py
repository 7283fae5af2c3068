"""Replays of plans in towns that are small enough to follow on paper."""

import json
import math
import random
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

import lastmile
from tests.delays.days import observed
from tests.routing.towns import Town, parcel, random_town, runs_of
from tests.routing.truth import change, limit, minute

# The plan is B1 to B and on by B2. B3 and T1 come later, and T1 is the first to leave but not to arrive.
RUNS = runs_of(B1="A 0, B 10", B2="B 15, C 25", T1="B 40, D 50, C 70", B3="B 45, C 55", B4="A 30, B 38")
TOWN = Town(RUNS, [parcel("A", "C", deadline=60)], transfer_time=2)


@pytest.fixture(scope="module")
def plan():
    return TOWN.route()


def replayed(town, **late):
    return lastmile.replay_plan(town.route(), observed(town, **late))


def arrivals(replay):
    return [minute(time) for time in replay.parcels["arrive"]]


@pytest.mark.parametrize(
    ("late", "arrive", "first_miss"),
    [
        ({"B1": 3}, 25, ""),
        ({"B1": 4}, 70, "arrived late"),
        ({"B1": 9, "B2": [6, 8]}, 33, ""),
        ({"B2": -4}, 70, "left early"),
        ({"B2": None, "T1": 6}, 55, "did not run"),
        ({"B1": None}, 70, "did not run"),
    ],
)
def test_a_parcel_takes_its_run_or_the_next_to_leave(plan, late, arrive, first_miss):
    replay = lastmile.replay_plan(plan, observed(TOWN, **late))
    row = replay.parcels.iloc[0]
    assert (arrivals(replay), row["first_miss"], row["held"]) == ([arrive], first_miss, not first_miss)
    assert (row["delay_min"], row["late_min"]) == (arrive - 25, max(arrive - 60, 0))
    assert replay.summary["on_time_pct"] == 100 * (arrive <= 60)


def test_stranded_and_unplanned_parcels_count_as_the_horizon():
    town = Town(RUNS, [parcel("A", "C"), parcel("C", "A"), parcel("B", "C")], horizon=100)
    replay = replayed(town, B1=None, B4=None)
    assert replay.parcels["outcome"].tolist() == ["stranded", "not planned", "on time"]
    assert replay.rides["outcome"].tolist() == ["did not run", "not reached", "caught"]
    assert (replay.summary["mean_minutes"], replay.summary["planned_minutes"]) == (75, 50)


def test_a_parcel_keeps_to_its_modes_and_cannot_use_a_skipped_stop():
    town = Town(RUNS, [parcel("A", "C", modes="bus")])
    records = observed(town)
    records["status"] = [
        "Skipped" * (row == ("B2", "C")) for row in zip(records.trip_id, records.stop_id, strict=True)
    ]
    replay = lastmile.replay_plan(town.route(), records)
    assert replay.rides[["outcome", "vehicle_id"]].iloc[1].tolist() == ["stop skipped", "B3"]


def test_room_is_kept_for_the_parcels_that_are_planned_on_a_run():
    town = Town(RUNS, [parcel("A", "C"), parcel("D", "C")], capacity=1)
    replay = replayed(town, B1=6)
    assert arrivals(replay) == [55, 70]
    assert replay.summary["turned_away"] == 1


def test_room_that_a_parcel_fails_to_use_goes_to_another():
    runs = runs_of(B1="A 0, B 10", B2="B 15, C 25", B3="D 20, B 30", B4="B 35, C 45", B5="B 90, C 100")
    town = Town(runs, [parcel("A", "C"), parcel("D", "C")], capacity=1)
    assert arrivals(replayed(town, B1=6, B3=6)) == [45, 100]
    assert arrivals(replayed(town, B1=6)) == [100, 45]


def test_a_parcel_that_stays_aboard_misses_nothing():
    town = Town(runs_of(B1="A 0, B 10", B2="B 10, C 20"), [parcel("A", "C")], transfer_time=5)
    timetable = replace(
        town.timetable(), continuations=pd.DataFrame({"from_vehicle": [0], "to_vehicle": [1]})
    )
    replay = lastmile.replay_plan(town.route(timetable), observed(town, B1=4, B2=3))
    assert (arrivals(replay), replay.summary["journeys_held_pct"]) == ([23], 100)


def test_a_loss_is_put_down_to_the_first_miss():
    replay = replayed(Town(RUNS, [parcel("A", "C", count=2, deadline=60), parcel("B", "C")]), B1=6)
    worst = {"route": "B2", "tried": 3, "missed": 2, "arrived_late": 2, "late": 2, "minutes_lost": 90}
    assert replay.lines.iloc[0][list(worst)].to_dict() == worst
    assert replay.changes[["stop_id", "from_route", "route", "tried"]].to_numpy().tolist() == [
        ["B", "B1", "B2", 2]
    ]


def test_runs_with_no_record_may_be_taken_as_on_time():
    town = Town(RUNS, [parcel("A", "C"), parcel("D", "C")])
    records = observed(town, B2=None, T1=None)
    # No tram has a record, so the trams are not held to be missing.
    assert arrivals(lastmile.replay_plan(town.route(), records)) == [70, 70]
    assert arrivals(lastmile.replay_plan(town.route(), records, unseen_on_time=True)) == [25, 70]


def test_another_day_must_be_asked_for(plan):
    records = observed(TOWN, B2=2).assign(service_date="2024-05-20")
    with pytest.raises(lastmile.InputError, match="give --observed-date 2024-05-20"):
        lastmile.replay_plan(plan, records)
    assert arrivals(lastmile.replay_plan(plan, records, date="2024-05-20")) == [27]


@pytest.mark.parametrize("seed", range(3))
def test_the_schedule_itself_reproduces_the_plan(seed):
    town = random_town(seed, all_rules=True)
    plan = town.route()
    replay = lastmile.replay_plan(plan, observed(town))
    assert replay.parcels["arrive"].equals(plan.parcels["arrive"])
    assert replay.parcels["held"].tolist() == plan.parcels["delivered"].tolist()


@pytest.mark.parametrize("seed", range(4))
def test_random_days_keep_every_capacity_and_pass_up_no_run_with_room(seed):
    town, draw = random_town(seed, parcels=25), random.Random(seed)
    town.runs |= {f"{run}b": [(stop, at + 25) for stop, at in calls] for run, calls in town.runs.items()}
    late = {run: draw.choice([-2, 0, 5, 20]) for run in town.runs}
    plan = town.route()
    late[plan.legs["vehicle_id"][0]] = -120
    real = {run: {stop: at + late[run] for stop, at in calls} for run, calls in town.runs.items()}
    rides, load = lastmile.replay_plan(plan, observed(town, **late)).rides, Counter()
    for parcel_id, legs in rides.groupby("parcel_id"):
        free_from, before = town.parcels[int(parcel_id[1:])]["ready"], None
        for leg in legs[legs["outcome"] != "not reached"].itertuples():
            free_from += change(town, before, leg.from_stop)[0] if before else 0
            leaving = {
                run: at[leg.from_stop]
                for run, at in real.items()
                if free_from <= at.get(leg.from_stop, -99) < at.get(leg.to_stop, -99)
            }
            if leg.planned_vehicle_id in leaving:
                assert leg.vehicle_id == leg.planned_vehicle_id
            else:
                taken = leaving.get(leg.vehicle_id, math.inf)
                assert sum(time < taken for time in leaving.values()) <= leg.turned_away
            if leg.vehicle_id:
                stops = list(real[leg.vehicle_id])
                load.update(
                    (leg.vehicle_id, n) for n in range(stops.index(leg.from_stop), stops.index(leg.to_stop))
                )
                assert (minute(leg.depart), minute(leg.arrive)) == (
                    leaving[leg.vehicle_id],
                    real[leg.vehicle_id][leg.to_stop],
                )
                free_from, before = minute(leg.arrive), leg.to_stop
    assert (rides["outcome"] != "caught").any()
    assert all(count <= limit(town, ("ride", *segment)) for segment, count in load.items())


def test_the_command_writes_tables_and_spares_the_plan(cli, tmp_path):
    town = Town(RUNS, [parcel("A", "C", deadline=60), parcel("B", "C")])
    town.route().save(plan := tmp_path / "plan")
    observed(town, B1=6).to_csv(records := tmp_path / "observed.csv", index=False)
    result = cli("replay", plan, "--observed", records, "--out", tmp_path / "out")
    assert "On time: 1 of 2 parcels; 1 late." in result.out
    assert json.loads((tmp_path / "out/summary.json").read_text())["mean_minutes"] == 47.5
    written = {path.stem for path in (tmp_path / "out").glob("[!.]*")}
    assert written == {"parcels", "rides", "lines", "changes", "summary", "report"}
    assert "holds a plan" in cli("replay", plan, "--observed", records, "--out", plan).err
    (plan / "legs.csv").write_text((plan / "legs.csv").read_text().replace("B2", "B9"))
    assert "has been changed" in cli("replay", plan, "--observed", records, "--out", tmp_path / "out").err
