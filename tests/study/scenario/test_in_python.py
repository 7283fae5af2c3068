"""`Scenario` as a script uses it: made from objects, changed, and saved."""

import datetime as dt
import json
import pickle
from zoneinfo import ZoneInfo

import geopandas
import networkx as nx
import numpy as np
import osmnx
import pandas as pd
import pytest
import shapely

import lastmile
from gtfs_import import read_gtfs
from lastmile import InputError, Scenario
from planner_io.tables import read_table
from tests.study.village import write_village

YARD = [{"id": "yard", "lat": 52.5, "lon": 13.4}]


def doors(count=3):
    return pd.DataFrame({"id": range(count), "lat": 52.51 + np.arange(count) / 1e5, "lon": 13.4})


def scenario_of(**keys):
    return Scenario(**{"warehouses": YARD, "demand": {"parcels": doors()}} | keys)


@pytest.fixture
def village(tmp_path):
    return write_village(tmp_path / "village")


def test_a_replaced_key_is_followed_again_and_a_stated_one_is_not():
    scenario = scenario_of(vans={"cost_per_km": 0.5}, electric_vans={"cost_per_hour": 30})
    changed = scenario.replace({"vans.cost_per_km": 0.7, "vans.cost_per_hour": 40, "last_leg.mode": "van"})
    assert (changed.electric_vans.cost_per_km, changed.electric_vans.cost_per_hour) == (0.7, 30)
    assert (changed.last_leg.capacity, changed.last_leg.cost_per_hour) == (150, 40)
    assert changed.vans.model_fields_set == {"cost_per_km", "cost_per_hour"}
    assert changed.stated()["electric_vans"] == {"cost_per_hour": 30}
    assert (scenario.vans.cost_per_km, scenario.last_leg.capacity) == (0.5, 40)


def test_a_replaced_scenario_keeps_its_format_and_its_folder(village, monkeypatch):
    monkeypatch.chdir(village.parents[1])
    scenario = Scenario.load("village/scenario.toml")
    monkeypatch.chdir(village.parents[2])
    changed = scenario.replace({"transit": {"cost_per_handling": 3}, "depots.candidates": "parcels.csv"})
    assert (changed.format_version, changed.transit.cost_per_container_move) == (1, 1.5)
    assert changed.depots.candidates == village.with_name("parcels.csv")


def test_a_section_of_another_scenario_brings_its_stated_keys():
    other = scenario_of(vans={"capacity": 99})
    assert scenario_of(vans=other.vans) == scenario_of().replace({"vans": other.vans}) == other


def test_later_changes_to_a_scripts_objects_do_not_reach_the_scenario(village):
    frame, timetable, yards = doors(), read_gtfs(village.with_name("feed.zip")), [dict(YARD[0])]
    scenario = Scenario(warehouses=yards, demand={"parcels": frame}, feeds=timetable)
    frame.loc[0, "lat"] = yards[0]["lat"] = 0
    timetable.calls.loc[0, "depart"] = 0
    assert scenario == scenario_of(feeds=read_gtfs(village.with_name("feed.zip")))
    assert scenario != scenario_of(feeds=timetable)


def test_the_json_form_tells_inputs_apart_without_holding_them(village):
    areas = [shapely.box(13, 52, 14, 53 + step) for step in (0, 1e-9)]
    graph = osmnx.load_graphml(village.with_name("street.graphml"))
    longer = graph.copy()
    nx.set_edge_attributes(longer, 8000.0, "length")
    variants = [
        {},
        {"demand": {"parcels": doors(5000)}},
        {"demand": {"parcels": doors().rename(columns={"lat": "y"})}},
        {"zones": areas[0]},
        {"zones": areas[1]},
        {"zones": geopandas.GeoSeries(areas[:1], crs=3857)},
        {"roads": graph},
        {"roads": longer},
    ]
    texts = [json.dumps(scenario_of(**keys).as_json()) for keys in variants]
    assert len(set(texts)) == len(variants)
    assert max(map(len, texts)) < len(texts[0]) + 300
    assert texts == [json.dumps(pickle.loads(pickle.dumps(scenario_of(**k))).as_json()) for k in variants]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vans": {"capacity": doors(5000)}}, "vans.capacity is <DataFrame of 5,000 rows>"),
        ({"vans": {"cost_per_km": -1}}, "^Scenario: vans.cost_per_km is -1; [^\n]*$"),
        ({"vans": {"stop_time": list(range(5000))}}, "vans.stop_time is .*give a length of time"),
        ({"vans": doors(5000)}, "vans is <DataFrame .*as a dict"),
        ({"date": list(range(5000))}, "date is .*year-month-day"),
        ({"feeds": [doors(5000)]}, "feeds is <DataFrame .*a Timetable"),
        ({"roads": doors(5000)}, "roads is <DataFrame .*RoadNetwork"),
        ({"roads": nx.MultiDiGraph()}, "^roads: "),
        ({"zones": nx.path_graph(5000)}, "zones is <networkx"),
        ({"warehouses": np.arange(5000)}, "warehouses is 0; (?s:.*)and 4,995 more faults"),
        ({"warehouses": [doors(), doors()]}, "warehouses needs one table"),
        ({"demand": {"parcels": doors(5000).to_dict("records")}}, "demand.parcels is .*a DataFrame"),
        ({"demand": {"parcels": doors(5000).to_csv()}}, "demand.parcels is "),
        ({"demand": {"parcels": "x" * 5000}}, "demand.parcels is .*cannot be opened"),
        ({"timezone": "Europe/Berln"}, "timezone is 'Europe/Berln'.*Europe/Berlin"),
        ({"options": ["van"]}, "options names 'van', which is no option; the nearest is vans"),
        ({"options": []}, "options is empty"),
        ({"options": ["transit"]}, "options names transit, which needs feeds"),
        ({"format_version": 4}, "upgrade lastmile"),
        ({"wharehouses": YARD}, "the nearest is warehouses"),
    ],
)
def test_a_wrong_value_is_named_in_a_few_lines(keys, message):
    with pytest.raises(InputError, match=message) as raised:
        scenario_of(**keys)
    assert len(str(raised.value)) < 700


def test_the_repr_is_short():
    scenario = scenario_of(warehouses=YARD * 500, demand={"parcels": doors(5000)}, vans={"capacity": 99})
    assert "vans={'capacity': 99.0}" in repr(scenario)
    assert len(repr(scenario) + str(scenario) + repr(scenario.demand)) < 1500


def test_options_are_all_that_the_inputs_allow_unless_stated(village):
    scenario = scenario_of()
    assert scenario.options == ["vans", "electric_vans", "bikes", "hubs", "best_without_transit"]
    assert len(scenario.replace({"feeds": village.with_name("feed.zip")}).options) == 7
    assert scenario_of(options=("hubs", "vans", "hubs")).options == ["vans", "hubs"]


def test_a_saved_scenario_loads_as_the_same_wherever_its_folder_moves(village, tmp_path):
    changes = {
        "routing.max_transfers": None,
        "timezone": ZoneInfo("Europe/Oslo"),
        "sources.vans.capacity": "Ours",
    }
    scenario = Scenario.load(village, changes)
    scenario.save(village.with_name("again.toml"))
    scenario.save(tmp_path / "elsewhere/again.toml")
    for path in (village.with_name("again.toml"), tmp_path / "elsewhere/again.toml"):
        assert Scenario.load(path).stated() == scenario.stated()
    moved = village.parent.rename(tmp_path / "moved")
    assert Scenario.load(moved / "again.toml").feeds == [moved / "feed.zip"]


def test_saved_tables_are_read_as_their_frames_were(tmp_path):
    frame = geopandas.GeoDataFrame(
        {"ready": ["09:00", dt.time(10), None], 7: 1.5},
        geometry=geopandas.points_from_xy([13.4, 13.41, 13.42], [52.5] * 3, crs=4326).to_crs(25833),
        index=pd.Index(["007", 8, "Łódź"], name="id"),
    )
    scenario_of(demand={"parcels": frame}).save(tmp_path / "city.toml")
    table = read_table(Scenario.load(tmp_path / "city.toml").demand.parcels, "", {"id": (), "ready": ()})
    assert table.text("id").tolist() == ["007", "8", "Łódź"]
    assert table.times("ready", dt.date(2025, 6, 4), "UTC", required=False)[:2].tolist() == [32400, 36000]
    assert table.points()[1] == pytest.approx([13.4, 13.41, 13.42])


def test_an_object_without_a_file_is_refused_and_nothing_is_written(village, tmp_path):
    scenario = scenario_of(feeds=read_gtfs(village.with_name("feed.zip")))
    with pytest.raises(lastmile.InputError, match=r"cannot save feeds.*the path of its GTFS feed"):
        scenario.save(tmp_path / "new/city.toml")
    assert not (tmp_path / "new").exists()
