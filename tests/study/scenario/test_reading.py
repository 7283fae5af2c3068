import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lastmile import InputError
from lastmile.study.scenario.reading import assumptions, load_scenario
from lastmile.study.sweeps.sweep import value_lists
from tests.study.village import SCENARIO, write_village


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count = 1", "cuont = 1", "depots.cuont is not a key; the nearest is depots.count"),
        (
            "vehicle_capacity",
            "capacity",
            "routing.capacity is not a key; the nearest is routing.vehicle_capacity",
        ),
        ("count = 1", "count = 1\nseed = 3", "depots.seed is not a key; the nearest is seed"),
        ("[routing]", "[rooting]", "rooting is not a key; the nearest is routing"),
        ("count = 1", "count = 0", "depots.count is 0; it should be greater than or equal to 1"),
        ("count = 1", "count = true", "depots.count is True"),
        ("= 10", "= nan", "routing.vehicle_capacity is nan"),
        ("count = 1", 'count = 1\nslack = "soon"', "depots.slack is 'soon'; give a length of time"),
        ('[demand]\nparcels = "parcels.csv"', "", r"the section \[demand\] is missing"),
        ('"feed.zip"', '"gone.zip"', "feeds names .*gone.zip, which does not exist"),
        ('feeds = "feed.zip"', 'options = "transit"', "options names transit, which needs feeds"),
        ('parcels = "parcels.csv"', "", "demand needs either parcels"),
        ("parcels = ", "population = ", "demand needs count"),
        ("2024-05-13", '"13 May"', "date is '13 May'"),
        ("count = 1", "count = one", r"not valid TOML.*line 9"),
        ("= 10", '= 10\n[sources]\n"vans.co2" = "x"', "no assumption; the nearest is vans.co2_g_per_km"),
    ],
)
def test_errors_name_the_file_and_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        load_scenario(write_village(tmp_path, scenario=SCENARIO.replace(old, new)))


def test_paths_count_from_the_file(tmp_path, monkeypatch):
    write_village(tmp_path / "village")
    monkeypatch.chdir(tmp_path)
    assert load_scenario("village/scenario.toml").feeds == [tmp_path / "village/feed.zip"]


def test_a_factor_has_a_source_only_where_it_is_published_or_the_scenario_gives_one(tmp_path):
    changes = {"vans.co2_g_per_km": 90, "sources.vans.co2_g_per_km": "Fuel records", "currency": "BRL"}
    rows = {row["key"]: row for row in assumptions(load_scenario(write_village(tmp_path), changes))}
    stated = rows.pop("vans.co2_g_per_km")
    assert (stated["value"], stated["source"]) == (90, "Fuel records")
    published = {key for key, row in rows.items() if row["source"] != "assumed"}
    assert published == {f"{section}.co2_g_per_km" for section in ("electric_vans", "trucks", "lockers")}
    assert rows["vans.cost_per_km"]["unit"] == "BRL a km"


@pytest.mark.parametrize(
    ("key", "given", "plain"),
    [
        ("depots.count", np.int64(2), 2),
        ("seed", np.uint8(7), 7),
        ("vans.speed_kmh", np.float32(20.5), 20.5),
        ("routing.max_transfers", np.int32(1), 1),
        ("ride_share.shift_to_date", np.True_, True),
        ("last_leg.mode", np.str_("walk"), "walk"),
        ("date", np.datetime64("2024-05-14"), "2024-05-14"),
        ("date", pd.Timestamp("2024-05-14"), "2024-05-14"),
        ("demand.horizon", dt.timedelta(hours=5), "18000s"),
        ("depots.slack", dt.timedelta(0), "0s"),
        ("vans.stop_time", pd.Timedelta(seconds=90.5), "90.5s"),
        ("routing.time_limit", np.timedelta64(2, "m"), "120s"),
        ("demand.ready", np.array(["09:00", "10:00"]), ["09:00", "10:00"]),
        ("demand.ready", dt.time(9, 30), "09:30:00"),
        ("rides", (Path("parcels.csv"),), ["parcels.csv"]),
        ("warehouses", {"lat": np.float64(52.5), "lon": 13.4}, [{"lat": 52.5, "lon": 13.4}]),
        ("routing.capacity_rules", [{"capacity": np.int64(3)}], [{"capacity": 3}]),
    ],
)
def test_a_scripts_value_counts_as_the_plain_one_in_changes_and_in_a_sweep(tmp_path, key, given, plain):
    scenario = write_village(tmp_path)
    expected = load_scenario(scenario, {key: plain})
    assert expected != load_scenario(scenario)
    assert load_scenario(scenario, {key: given}) == expected
    assert load_scenario(scenario, {key: value_lists({key: [given]})[key][0]}) == expected
