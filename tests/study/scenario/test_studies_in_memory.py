"""A scenario of objects in memory gives what its files give: in a study, a dry run and a sweep."""

import geopandas
import osmnx
import pandas as pd
import pytest
import shapely

import lastmile
from gtfs_import import read_gtfs
from lastmile import Scenario
from lastmile.delays.model import typical_delays
from lastmile.study.preflight.dry_run import dry_run
from tests.feeds import DATE
from tests.study.village import LATS, write_village

QUICK = {"format_version": 2, "options": ["vans", "transit"], "tours.iterations_per_parcel": 0}


def projected(table):
    points = geopandas.points_from_xy(table["lon"], table["lat"], crs=4326).to_crs(25833)
    return geopandas.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points)


@pytest.fixture
def from_files(tmp_path):
    return Scenario.load(write_village(tmp_path / "village", "XXY"), QUICK)


@pytest.fixture
def in_memory(from_files):
    objects = {
        "feeds": read_gtfs(from_files.feeds[0], DATE),
        "roads": osmnx.load_graphml(from_files.roads),
        "warehouses": projected(pd.DataFrame(from_files.warehouses)),
        "demand.parcels": projected(pd.read_csv(from_files.demand.parcels)),
    }
    return from_files.replace(objects)


def test_a_study_of_objects_equals_that_of_their_files_and_passes_its_check(from_files, in_memory, tmp_path):
    study = lastmile.run_study(in_memory)
    assert study.summary["options"]["transit"]["by_transit"] == 3
    pd.testing.assert_frame_equal(study.options, lastmile.run_study(from_files).options, rtol=1e-4)
    study.save(tmp_path / "out")
    assert lastmile.check_plan(tmp_path / "out") == []
    assert study.summary["scenario"]["demand"]["parcels"]["in_memory"] == "GeoDataFrame of 3 rows"


def test_every_other_table_may_be_in_memory_too(in_memory):
    people = pd.DataFrame({"lat": [LATS["X"], LATS["Z"]], "lon": 13.4, "population": [10, 10]})
    places = pd.DataFrame({"id": ["yard"], "lat": [LATS["D"]], "lon": 13.4})
    changes = {
        "demand": {"parcels": None, "population": projected(people), "count": 4},
        "demand.area": shapely.box(13.3, 52.52, 13.5, 52.6),
        "zones": geopandas.GeoSeries([shapely.box(13.3, 52.43, 13.5, 52.45)], crs=4326).to_crs(3857),
        "depots.candidates": projected(places),
        "routing.stops": pd.DataFrame({"stop_id": ["A", "D"]}),
        "routing.capacity_rules": pd.DataFrame({"mode": ["bus"], "capacity": [3]}),
        "delays": typical_delays({"bus": "1min"}),
    }
    study = lastmile.run_study(in_memory, changes=changes)
    assert study.plans["transit"].depots["depot"].tolist() == ["yard"]
    assert study.plans["transit"].figures["by_transit"] == 3
    assert study.recommended.doors.geometry.y.min() > 52.52
    assert len(study.zones) == 1
    assert "on_time_share" in study.options


def test_a_dry_run_with_no_feed_says_nothing_of_transit(in_memory):
    assert any("runs" in line for line in dry_run(in_memory).sections["Read"])
    looked = dry_run(in_memory.replace({"feeds": [], "options": ["vans", "bikes"]}))
    assert looked.warnings == []
    assert not any(word in str(looked.sections) for word in ("runs", "nearest stop"))


def test_a_dry_run_warns_of_no_site_and_of_deadlines_beyond_the_default_horizon(in_memory):
    doors = in_memory.demand.parcels.frame.assign(deadline="20:00", pickup=["yes", "no", "no"])
    scenario = in_memory.replace({"feeds": [], "options": ["hubs"], "demand.parcels": doors})
    looked = dry_run(scenario)
    assert [note.source for note in looked.warnings] == ["depots", "demand.horizon"]
    assert "among them: 1 to pick up" in looked.sections["Read"]
    chosen = scenario.replace({"demand.horizon": "8h", "depots.candidates": doors[["geometry"]]})
    assert dry_run(chosen).warnings == []


@pytest.mark.slow
def test_a_sweep_varies_tables(in_memory, tmp_path):
    scenario = in_memory.replace({"options": ["vans"]})
    doors = in_memory.demand.parcels.frame
    vary = {"demand.parcels": [doors[:2], doors.drop(columns="parcel_id")]}
    sweep = lastmile.run_sweep(scenario, vary)
    assert sweep.table["parcels"][0] == 2
    assert "demand.parcels[1] has no column 'parcel_id'" in sweep.table["error"][1]
    sweep.save(tmp_path / "out")
    assert (tmp_path / "out/sweep.csv").stat().st_size < 3000
