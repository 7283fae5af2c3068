import json
import re

from lastmile import sample
from lastmile.study.scenario.currency import currency_warnings
from lastmile.study.scenario.reading import load_scenario
from tests.feeds import STOPS, write_feed
from tests.study.town import RUNS, write_town


def test_it_says_what_a_warehouse_reaches_and_writes_nothing(cli, tmp_path):
    path = write_town(tmp_path, demand="count = 40", runs={"T0": "A 07:00, B 07:05", **RUNS})
    path.write_text(path.read_text() + "\n[first_leg]\nradius_m = 500")
    done = cli("plan", path, "--dry-run", "--out", tmp_path / "out")
    assert done.status == 0
    for words in (
        "Monday 2024-05-13",
        "runs: 3 by bus",
        "100% of the doors lie within 500 m of the streets",
        "W: 40 parcels, ready from 09:00 and due by 17:00",
        "the nearest stop, Alder, is 300 m away and has departures from 07:00 to 10:30",
        "they can board 2 runs from 09:30 to 10:30",
        "those lead to 3 stops, near 100% of their doors",
        "will take about",
    ):
        assert words in done.out
    assert "warning" not in done.err
    assert (done.out + done.err).count("parcels are generated") == 1
    assert not (tmp_path / "out").exists()


def test_costs_in_euros_and_a_zone_with_no_door_get_warnings(cli, tmp_path):
    path = write_town(tmp_path, demand="count = 5\n[last_leg]\ncost_per_km = 0.05\ncost_per_hour = 99")
    path.write_text('currency = "BRL"\nzones = "zones.csv"\n' + path.read_text())
    (tmp_path / "zones.csv").write_text('name,wkt\nCentre,"POLYGON ((52 13, 53 13, 53 14, 52 14, 52 13))"')
    currency, zone = re.findall("(?m)^warning: .*", cli("plan", path, "--dry-run").err)
    assert "in euros, and are read as BRL" in currency
    assert re.findall(r"(\w+)\.cost_per_hour", currency) == ["first_leg", "vans", "trucks"]
    assert "cost_per_run" not in currency
    assert "zones.csv: no door lies in Centre. Its latitude and longitude seem swapped" in zone
    assert currency_warnings(load_scenario(sample.FOLDER / "scenario.toml")) == []


def test_a_real_run_starts_with_the_same_warnings(cli, tmp_path):
    path = write_town(tmp_path, demand='count = 5\nready = "11:00"')
    path.write_text(path.read_text().replace('id = "W"', 'id = "W", guess = true'))
    dry, real = (cli("plan", path, *flags).err for flags in (["--dry-run"], ["--out", tmp_path / "out"]))
    warnings = re.findall("(?m)^warning: .*", dry)
    assert [line.split(": ")[1] for line in warnings] == ["warehouses", "warehouse W"]
    assert "no run between 11:00 and 19:00" in warnings[1]
    assert re.findall("(?m)^warning: .*", real.partition("planning the option")[0]) == warnings
    assert re.search(r"(?m)^\[5/\d+\] planning the option vans.*; about .* left$", real)
    assert "\x1b" not in real
    assert len(json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["warnings"]) == 2


def test_a_feed_of_another_city_is_refused(cli, tmp_path):
    path = write_town(tmp_path)
    write_feed(tmp_path / "feed.zip", stops=STOPS.replace("13.4", "10.0"))
    refused = cli("plan", path, "--dry-run")
    assert refused.status == 2
    assert re.search("the stops .* and the street map .* do not overlap: they lie 230 km apart", refused.err)


def test_a_real_run_needs_a_folder(cli, tmp_path):
    refused = cli("plan", write_town(tmp_path))
    assert refused.status == 2
    assert "--out" in refused.err


def test_a_warehouse_whose_own_stop_has_no_run_in_time_gets_a_warning(cli, tmp_path):
    path = write_town(tmp_path, demand="count = 5", runs={"T0": "A 07:05, B 07:10", "T1": "C 10:00, D 10:05"})
    assert re.search(
        "warning: first leg from W: .* 3.6 km .*Alder.* to 07:05", cli("plan", path, "--dry-run").err
    )


def test_shared_rides_need_no_feed(cli, tmp_path):
    path = write_town(tmp_path, demand="count = 5")
    path.write_text(path.read_text().replace('feeds = "feed.zip"', 'rides = "rides.csv"'))
    ends = "origin_lat,origin_lon,destination_lat,destination_lon"
    (tmp_path / "rides.csv").write_text(f"id,{ends},depart\nr1,52.5,13.4,52.54,13.4,10:00")
    done = cli("plan", path, "--dry-run")
    assert "shared rides: 1 offers" in done.out
    assert "warning" not in done.err


def test_a_bad_capacity_rule_is_found(cli, tmp_path):
    path = write_town(
        tmp_path, demand='count = 5\n[routing]\ncapacity_rules = [{mode = "bus", capacity = -1}]'
    )
    refused = cli("plan", path, "--dry-run")
    assert refused.status == 2
    assert "column capacity: '-1'" in refused.err
