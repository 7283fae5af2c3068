"""The generated inputs of the benchmarks."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import gtfs_import
import lastmile
from benchmarks.data.feed_copies import stop_in_copy, write_copies
from benchmarks.data.generating import generate
from benchmarks.data.homes import draw_homes
from planner_io.geodesy import great_circle_m

GRID = "lat,lon,population\n-30.05,-51.2,300\n-30.01,-51.2,100\n-30.09,-51.2,\n"


@pytest.fixture
def grid(tmp_path):
    (tmp_path / "data/porto-alegre").mkdir(parents=True)
    (path := tmp_path / "data/porto-alegre/poa_hexgrid.csv").write_text(GRID)
    return path


def test_homes_follow_the_population(grid):
    homes = draw_homes(grid, 4000, np.random.default_rng(0))
    near = [great_circle_m(homes["lat"], homes["lon"], lat, -51.2) < 151 for lat in (-30.05, -30.01)]
    assert (near[0] | near[1]).all()
    assert near[0].mean() == pytest.approx(0.75, abs=0.02)


def test_a_case_that_lacks_its_feed_is_named_and_leaves_no_folder(grid, tmp_path):
    faults = dict(generate(tmp_path, 0))
    assert "poa_eptc.zip" in faults["poa-hubs-2k"]
    assert sorted(path.name for path in (tmp_path / "cases").iterdir()) == ["siting", "studies"]


def test_a_case_is_kept_and_repeats_with_its_seed(grid, tmp_path):
    homes, drawn = tmp_path / "cases/siting/poa-10k.csv", []
    for seed, is_deleted in ((0, False), (1, True), (1, True), (0, False)):
        list(generate(tmp_path, seed))
        drawn.append(homes.read_text())
        if is_deleted:
            homes.unlink()
            homes.parent.rmdir()
    assert drawn[0] == drawn[1] == drawn[3] != drawn[2]


def test_parcels_cross_between_copies_only_at_shared_stops(tmp_path):
    tables = {
        "agency": "agency_name,agency_url,agency_timezone\nA,http://a.example,UTC",
        "calendar_dates": "service_id,date,exception_type\nS,20240102,1",
        "routes": "route_id,route_type\nR,3",
        "stops": "stop_id,stop_lat,stop_lon\nA,50,10\nB,50,10.02\nC,50,10.04",
        "trips": "route_id,service_id,trip_id\nR,S,1\nR,S,2",
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        "1,08:00:00,08:00:00,A,1\n1,08:10:00,08:10:00,B,2\n2,08:20:00,08:20:00,B,1\n2,08:30:00,08:30:00,C,2",
    }
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as feed:
        for name, text in tables.items():
            feed.writestr(f"{name}.txt", text + "\n")
    for shared, minutes in ((["B"], [30]), ([], [])):
        assert write_copies(tmp_path / "one.zip", tmp_path / "three.zip", 3, shared) == 12
        origin, destination = stop_in_copy(pd.Series(["A", "C"]), np.array([0, 2]), shared)
        parcels = pd.DataFrame(
            {"parcel_id": ["p"], "origin": origin, "destination": destination, "ready": "08:00"}
        )
        plan = lastmile.route_parcels(gtfs_import.read_gtfs(tmp_path / "three.zip", "2024-01-02"), parcels)
        assert plan.parcels["minutes"].dropna().tolist() == minutes
