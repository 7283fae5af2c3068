import json
import shlex
import subprocess
import sys

import pytest

import lastmile
from tests.feeds import DATE, write_feed

RIDE_HEADER = "origin_lat,origin_lon,destination_lat,destination_lon,depart"
PARCELS = "parcel_id,origin,destination,ready\np1,A,C,07:55\np2,A,C,07:55\np3,C,A,07:55\n"


@pytest.fixture
def route(cli, tmp_path):
    feed = write_feed(tmp_path / "feed.zip", {"T1": "A 08:00, B 08:05, C 08:15", "T2": "A 09:00, C 09:15"})

    def run(*words, parcels=PARCELS):
        (tmp_path / "parcels.csv").write_text(parcels)
        usual = (
            "--gtfs",
            feed,
            "--date",
            DATE,
            "--parcels",
            tmp_path / "parcels.csv",
            "--vehicle-capacity",
            1,
        )
        return cli("route", *usual, "--out", tmp_path / "out", *words)

    return run


def test_route_writes_a_plan_that_check_accepts(route, cli, tmp_path):
    result = route()
    assert result.status == 0 and "Delivered 2 of 3 parcels; 1 no connection" in result.out
    assert (tmp_path / "out/legs.csv").read_text().splitlines()[:2] == [
        "parcel_id,leg,mode,route,trip_id,vehicle_id,from_stop,to_stop,depart,arrive,distance_km",
        "p1,1,bus,1,T1,T1,A,C,2024-05-13T08:00:00+02:00,2024-05-13T08:15:00+02:00,3.336",
    ]
    assert json.loads((tmp_path / "out/summary.json").read_text())["objective"] == 20 + 80 + 480
    assert (tmp_path / "out/report.html").stat().st_size > 0
    assert cli("check", tmp_path / "out").status == 0
    (tmp_path / "parcels.csv").write_text("changed")
    assert "parcels.csv has changed" in cli("check", tmp_path / "out").err


def test_capacity_rules_come_from_flags_and_tables_together(route, tmp_path):
    (tmp_path / "rules.csv").write_text("trip;capacity\nT2;2\n")
    route("--capacity-rule", "from=7:00,until=8:30,capacity=0", "--capacity-rules", tmp_path / "rules.csv")
    assert lastmile.load_plan(tmp_path / "out").legs["trip_id"].tolist() == ["T2", "T2"]


@pytest.mark.parametrize(
    ("words", "parcels", "cause"),
    [
        ((), PARCELS.replace("p2,A", "p2,Z"), "row 3"),
        ((), PARCELS.replace(",ready", "").replace(",07:55", ""), "ready"),
        (("--date", "2031-01-01"), PARCELS, "2024-12-31"),
        (("--vehicle-capacity", "-3"), PARCELS, "--vehicle-capacity is -3"),
        (("--capacity-rule", "bus"), PARCELS, "KEY=VALUE"),
        (("--stops", "missing.csv"), PARCELS, "missing.csv"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_earlier_plan(route, tmp_path, words, parcels, cause):
    route()
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    result = route(*words, parcels=parcels)
    assert result.status == 2 and cause in result.err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_an_input_is_never_overwritten(route, tmp_path):
    result = route("--out", tmp_path)
    assert result.status == 2 and "would be overwritten" in result.err
    assert (tmp_path / "parcels.csv").read_text() == PARCELS


def test_a_parcel_takes_a_car_and_then_a_bus(route, tmp_path):
    (tmp_path / "rides.csv").write_text(f"{RIDE_HEADER}\n52.54,13.4,52.50,13.4,07:30\n")
    (tmp_path / "stops.csv").write_text("stop_id,lat,lon\nA,,\nHub,52.541,13.4\n")
    parcels = "parcel_id,origin,destination,ready\np,Hub,B,07:00\n"
    result = route("--rides", tmp_path / "rides.csv", "--stops", tmp_path / "stops.csv", parcels=parcels)
    assert result.status == 0, result.err
    assert lastmile.load_plan(tmp_path / "out").legs["to_stop"].tolist() == ["A", "B"]


def test_rides_need_no_feed(cli, tmp_path):
    files = {
        "rides": f"{RIDE_HEADER},capacity\n52.54,13.4,52.50,13.4,07:30,2\n",
        "stops": "stop_id,lat,lon\nNorth,52.54,13.4\nSouth,52.50,13.4\n",
        "parcels": "parcel_id,origin,destination,ready,count\np,North,South,07:00,3\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    flags = [word for name in files for word in (f"--{name}", tmp_path / f"{name}.csv")]
    assert (
        "Delivered 2 of 3 parcels; 1 no room"
        in cli("route", *flags, "--date", DATE, "--out", tmp_path / "out").out
    )


@pytest.mark.parametrize("name", ["poa-hubs-2k", "bydgoszcz-3k"])
@pytest.mark.slow
def test_a_case_passes_the_outside_audit(shared, cli, tmp_path, name):
    def audit(last):
        words = [sys.executable, shared / "tools/audit_plan.py", shared / "cases" / name, last]
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout

    assert cli(*shlex.split(audit("--command")), "--out", tmp_path).status == 0
    assert json.loads(audit(tmp_path))["over_lp_bound_pct"] <= 0.5
    assert (tmp_path / "report.html").stat().st_size < 8e6


def test_costs_and_ends_come_from_flags_and_the_report_speaks_of_money(route, cli, tmp_path):
    (tmp_path / "ends.csv").write_text("end_id,stop_id,cost,capacity,minutes\nlocker,B,1,1,\nvan,,9,1,60\n")
    charges = ("--boarding-cost", 2, "--cost-per-km", 5, "--cost-per-km", "bus=0", "--undelivered-cost", 20)
    parcels = "parcel_id,origin,ready\np1,A,07:55\np2,A,07:55\np3,A,07:55\n"
    result = route(*charges, "--vehicle-capacity", 5, "--ends", tmp_path / "ends.csv", parcels=parcels)
    assert result.status == 0 and "Cost 32.00, " in result.out
    assert cli("check", tmp_path / "out").status == 0
    report = (tmp_path / "out/report.html").read_text()
    assert "What it costs" in report and "locker" in report and "parcel-minute" not in report
    assert "No bottleneck stands out where more room would save money" in report and ">nan<" not in report


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--cost-per-km", "bus=cheap"), "--cost-per-km is 'bus=cheap'"),
        (("--value-of-time", -1), "--value-of-time"),
        (("--first-leg-cost-per-km", "nan"), "--first-leg-cost-per-km"),
        (("--last-mode", "drone"), "--last-mode is 'drone'"),
        (("--lead-time", "soon"), "--lead-time"),
    ],
)
def test_a_bad_cost_or_leg_is_named(route, words, cause):
    result = route(*words)
    assert result.status == 2 and cause in result.err
