"""What only large studies use, brought into play on a small town by lowering the thresholds."""

import os
import signal

import distributed
import numpy as np
import pandas as pd
import pytest

import lastmile
from lastmile.study import cluster
from lastmile.study.model import hops
from lastmile.study.search.parameters import SearchParameters
from tests.study.town import RUNS, write_town
from tests.study.village import write_plain

CHANGES = {
    "demand.count": 240,
    "tours.iterations_per_parcel": 0.5,
    "depots.rounds": 1,
    "depots.cost_per_day": 2,
    "depots.radius_m": 1000,
    "objective.van_km_price": 5,
    "vans.capacity": 23,
    "trucks.capacity": 100,
    "last_leg.capacity": 10,
    "transit.container_size": 5,
    "routing.vehicle_capacity": 40,
}
ONLY_TRANSIT = 'options = ["transit"]'
TABLES = ("options", "deliveries", "tours", "depots")


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"), runs=RUNS)


def use_parameters(patch, **changes):
    patch.setattr("lastmile.study.run.SearchParameters", lambda: SearchParameters(**changes))


def pretend_it_is_large(patch):
    patch.setattr(hops, "MOST_KEPT", 0)
    patch.setattr(hops, "_DOORS_AT_ONCE", 100)
    use_parameters(
        patch,
        blocks_beyond_jobs=0,
        measured_district_jobs=80,
        worth_sending=300,
        many_jobs=60,
        exploration_iterations=0,
        least_budget_jobs=0,
        trucks_a_sector=1,
        many_containers=0,
    )


@pytest.fixture(scope="module")
def large(scenario):
    with pytest.MonkeyPatch.context() as patch:
        pretend_it_is_large(patch)
        return lastmile.run_study(scenario, changes=CHANGES)


@pytest.fixture
def address():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, **local) as workers:
        yield workers.scheduler_address


def assert_same_tables(study, other):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(study, table), getattr(other, table))
    for name, plan in study.plans.items():
        pd.testing.assert_frame_equal(plan.calls, other.plans[name].calls)


@pytest.mark.slow
def test_the_shortcuts_of_a_large_study_give_valid_plans_of_about_the_same_cost(
    scenario, large, tmp_path, monkeypatch
):
    large.save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []
    use_parameters(monkeypatch, exploration_iterations=0, least_budget_jobs=0)
    found = large.summary["options"]
    plain = lastmile.run_study(scenario, changes=CHANGES).summary["options"]
    assert found["hubs"]["by_truck"] > 100
    # Two runs with room for 40 are each filled twice, as the doors lie in two streets.
    assert found["transit"]["by_transit"] == plain["transit"]["by_transit"] == 160
    for name in ("vans", "bikes", "hubs", "best"):
        assert found[name]["objective"] == pytest.approx(plain[name]["objective"], rel=0.05)


def test_a_depots_room_goes_to_the_districts_that_need_it(scenario, monkeypatch):
    pretend_it_is_large(monkeypatch)
    changes = CHANGES | {"depots.capacity": 150, "options": ["hubs"]}
    first_draft = lastmile.run_study(scenario, changes=changes, time_limit=0)
    assert first_draft.summary["options"]["hubs"]["by_truck"] == 240


@pytest.mark.slow
def test_a_cluster_and_one_core_give_the_same_tables(scenario, large, address, monkeypatch):
    pretend_it_is_large(monkeypatch)
    monkeypatch.setattr("lastmile.study.run.cores", lambda: 1)
    returned, run = [], cluster.Cluster.run
    monkeypatch.setattr(cluster.Cluster, "run", lambda *given: returned.append(found := run(*given)) or found)
    assert_same_tables(lastmile.run_study(scenario, changes=CHANGES, scheduler=address), large)
    assert len(returned) > 10
    assert None not in returned


def test_a_failing_cluster_is_named_and_loses_nothing(tmp_path, address, monkeypatch):
    scenario = write_plain(
        tmp_path, [(52.541, 13.4, 3), (52.542, 13.401, 2)], keys='options = ["vans", "transit"]'
    )
    use_parameters(monkeypatch, worth_sending=0)
    submit = distributed.Client.submit
    monkeypatch.setattr(
        distributed.Client, "submit", lambda own, job, _, *rest, **how: submit(own, job, "9.9", *rest, **how)
    )
    study = lastmile.run_study(scenario, scheduler=address)
    assert_same_tables(study, lastmile.run_study(scenario))
    assert ["install 9.9 on it" in each["message"] for each in study.summary["warnings"]] == [True]


def test_a_scheduler_with_no_workers_is_refused_at_once(scenario, cli, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, **local) as empty:
        ran = cli("plan", scenario, "--out", tmp_path / "out", "--scheduler", empty.scheduler_address)
    assert ran.status == 2
    assert "start one with: dask worker" in ran.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("moment", ["reading the timetable", "planning the option bikes"])
def test_ctrl_c_at_any_stage_gives_a_valid_plan_for_every_option(scenario, tmp_path, moment):
    lines = []

    def interrupt(line):
        lines.append(line)
        if moment in line:
            os.kill(os.getpid(), signal.SIGINT)

    study = lastmile.run_study(scenario, changes=CHANGES, progress=interrupt)
    study.save(tmp_path)
    assert (study.summary["stopped"], len(study.options)) == ("interrupted", 7)
    assert sum(line.startswith("stopping") for line in lines) == 1
    assert lastmile.check_plan(tmp_path) == []


def test_full_vehicles_never_lead_to_a_token_ride(tmp_path):
    """The bus from B to C is empty, but B is nearer to the depot than to the warehouse."""
    runs = {"long": "A 09:30, C 09:45", "short": "B 10:00, C 10:05"}
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,52.5,13.4\nB,B,52.52,13.4\nC,C,52.53,13.4"
    scenario = write_plain(tmp_path, [(52.531, 13.4, 8)], runs, ONLY_TRANSIT, stops=stops)
    changes = {
        "warehouses": [{"id": "W", "lat": 52.499, "lon": 13.4}],
        "routing.vehicle_capacity": 4,
        "transit.container_size": 4,
    }
    transit = lastmile.run_study(scenario, changes=changes).plans["transit"]
    assert transit.figures["by_transit"] == 4
    assert np.allclose(transit.containers["km"], 3.34, atol=0.01)


def test_no_first_leg_goes_farther_than_to_the_depot_itself(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,52.488,13.4\nB,B,52.507,13.4"
    scenario = write_plain(
        tmp_path, [(52.508, 13.4, 8)], {"T1": "A 10:00, B 10:05"}, ONLY_TRANSIT, stops=stops
    )
    studies = [
        lastmile.run_study(scenario, changes={"warehouses": [{"id": "W", "lat": lat, "lon": 13.4}]})
        for lat in (52.496, 52.499)
    ]
    assert [study.plans["transit"].figures["by_transit"] for study in studies] == [8, 0]
