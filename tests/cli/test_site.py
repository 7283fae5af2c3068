import json
import zipfile

import geopandas
import osmnx
import pandas as pd
import pytest

from lastmile.siting.output.results import placement_files
from tests.feeds import feed_files
from tests.folders import contents
from tests.siting.truth import river_town

DEMAND = """id,lat,lon,People
007,60.000,10.000,4
NA,60.002,10.004,2
c,60.012,10.000,0
d,60.012,10.024,3
e,60.014,10.028,3
"""


@pytest.fixture
def site(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demand.csv").write_text(DEMAND)
    return lambda words: cli("site", "--demand", "demand.csv", "--out", "out", *words.split())


def written(folder):
    rows = pd.read_csv(folder / "assignment.csv", dtype={"id": str}, keep_default_na=False)
    return (
        rows,
        geopandas.read_file(folder / "depots.geojson"),
        json.loads((folder / "summary.json").read_text()),
    )


def test_depots_on_roads_and_the_same_bytes_again(site, tmp_path):
    osmnx.save_graphml(river_town()[0], tmp_path / "town.graphml")
    words, out = "--weight people --depots 2 --capacity 6 --roads town.graphml", tmp_path / "out"
    done = site(words)
    assert done.status == 0, done.err
    rows, depots, summary = written(out)
    assert rows["id"].tolist() == ["007", "NA", "c", "d", "e"]
    assert rows.groupby("depot")["weight"].sum().tolist() == depots["load"].tolist() == [6, 6]
    assert summary["cost"] == pytest.approx((2 + 3) * 444.7 / 12, rel=1e-3)
    assert (out / "report.html").stat().st_size > 0
    files = [out / name for name in ("assignment.csv", "depots.geojson", "flows.geojson", "trace.csv")]
    before = [file.read_bytes() for file in files]
    assert site(words).status == 0
    assert [file.read_bytes() for file in files] == before
    assert site("--weight people --depots 2 --capacity 5").status == 2
    assert [file.read_bytes() for file in files] == before


def test_relays_keep_their_own_capacities(site, tmp_path):
    done = site("--depots 2 --capacity 1,3 --to 59.98,10.0")
    assert done.status == 0, done.err
    rows, relays, summary = written(tmp_path / "out")
    passed = " ".join(rows["path"].astype(str)).split()
    assert [passed.count("0"), passed.count("1")] == relays["load"].tolist() == [1, 3]
    assert summary["parameters"]["destination"] == [10, 59.98]


def test_a_range_gives_the_curve_and_says_which_numbers_have_no_plan(site, tmp_path):
    done = site("--weight People --depots 1..4 --capacity 6")
    assert done.status == 0, done.err
    curve = pd.read_csv(tmp_path / "out/curve.csv")
    assert "total capacity is 6" in curve["reason"][0]
    assert curve["cost"][1] > curve["cost"][2] > curve["cost"][3] == pytest.approx(0, abs=1e-6)
    assert len(written(tmp_path / "out/depots-4")[1]) == 4
    assert "would be overwritten" in site("--depots 2 --candidates out/depots-4/depots.geojson").err
    for name in ("sites.csv", "depots-4/mine.txt"):
        (tmp_path / "out" / name).write_text("mine")
    assert site("--depots 2").status == 0
    left = {*contents(tmp_path / "out")} - {*placement_files(has_curve=False, has_tours=False)}
    assert left == {"depots-4/mine.txt", "report.html", "sites.csv"}


def test_a_feed_supplies_the_candidates_beside_an_existing_depot(site, tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name, content in feed_files().items():
            archive.writestr(name, content)
    (tmp_path / "demand.csv").write_text("lat,lon\n52.501,13.4\n52.502,13.4\n52.529,13.4\n52.531,13.4\n")
    (tmp_path / "old.csv").write_text("name,lat,lon,capacity\nOld yard,52.5,13.401,1\n")
    done = site("--depots 2 --candidates feed.zip --existing old.csv")
    assert done.status == 0, done.err
    depots = written(tmp_path / "out")[1]
    assert depots[["name", "load", "existing"]].to_numpy().tolist() == [
        ["Old yard", 1, True],
        ["Cedar (C)", 3, False],
    ]


@pytest.fixture
def town(tmp_path):
    """Streets, and three candidates: at the points 007 and d, and a dear one at e."""
    osmnx.save_graphml(river_town()[0], tmp_path / "town.graphml")
    (tmp_path / "sites.csv").write_text(
        "name,lat,lon,Rent\nW,60,10,5\nE,60.012,10.024,6\nN,60.014,10.028,99\n"
    )
    return "--weight people --roads town.graphml --candidates sites.csv"


def test_opening_costs_choose_the_number_of_depots(site, town, tmp_path):
    done = site(f"{town} --opening-cost rent --travel-cost 10")
    assert done.status == 0, done.err
    _, depots, summary = written(tmp_path / "out")
    assert depots[["name", "load", "opening_cost"]].to_numpy().tolist() == [["W", 6, 5], ["E", 6, 6]]
    assert summary["cost"] == pytest.approx(11 + 10 * (2 + 3) * 0.4447, rel=1e-3)
    assert summary["lower_bound"] <= summary["cost"] and "(11.00 for opening)" in done.out
    (tmp_path / "old.csv").write_text("name,lat,lon\nOld,60.014,10\n")
    assert site(f"{town} --opening-cost 1000 --existing old.csv").status == 0
    assert written(tmp_path / "out")[1][["name", "opening_cost"]].to_numpy().tolist() == [["Old", 0]]


def test_coverage_follows_the_streets(site, town, tmp_path):
    # NA and e are 315 m from W and E as the crow flies, but 445 m by road.
    assert site(f"{town} --cover 400 --depots 1").status == 0
    rows, _, summary = written(tmp_path / "out")
    assert (rows["depot"].tolist(), summary["covered"], summary["upper_bound"]) == (
        ["0", "", "", "", ""],
        4,
        4,
    )
    assert "point NA is out of reach" in site(f"{town} --cover 400").err
    assert "need at least 2 depots" in site(f"{town} --cover 450").out
    assert site(f"{town} --cover 400 --depots 1..3").status == 0
    assert pd.read_csv(tmp_path / "out/curve.csv")["cost"].tolist() == [8, 5, 2]


def test_hubs_send_tours_along_the_streets(site, town, tmp_path):
    done = site(f"{town} --vehicle-capacity 6 --opening-cost rent --travel-cost 10 --tour-cost 2")
    assert done.status == 0, done.err
    rows, depots, summary = written(tmp_path / "out")
    tours = geopandas.read_file(tmp_path / "out/tours.geojson")
    assert {*contents(tmp_path / "out")} == {*placement_files(has_curve=False, has_tours=True), "report.html"}
    assert (depots["name"].tolist(), rows["tour"].tolist()) == (["W", "E"], ["0", "0", "", "1", "1"])
    assert tours["length"].tolist() == pytest.approx(tours.to_crs(32632).length.tolist(), rel=5e-3)
    assert (tours["load"].tolist(), tours.is_closed.all()) == ([6, 6], True)
    assert summary["cost"] == pytest.approx(11 + 2 * 2 + 10 * 4 * 0.4447, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--depots 0", "--depots is '0'"),
        ("--depots 5..2", "rising range"),
        ("--depots 2 --capacity 75,000", "such as 75000"),
        ("--depots 2 --capacity 1,2,3", "one for each of the 2"),
        ("--depots 2 --capacity -1", "0 or more"),
        ("--depots 2 --weight peeple", "the nearest is 'People'"),
        ("--depots 4 --weight people --capacity 3.5", "point 007 weighs 4"),
        ("--depots 1..2 --capacity 1", "no number in the range has a plan"),
        ("--depots 6 --candidates demand.csv", "only 5 candidates"),
        ("--depots 2 --to 60", "--to is '60'"),
        ("--depots 2 --to 10,60", "swapped"),
        ("--depots 2 --network bike", "needs streets"),
        ("--depots 2 --relay-rate 0.5", "--to"),
        ("", "give --depots, or let"),
        ("--opening-cost -1", "--opening-cost is -1.0"),
        ("--opening-cost nan", "--opening-cost is nan"),
        ("--opening-cost 1,500", "such as 1500.5"),
        ("--opening-cost rent", "--candidates with that column"),
        ("--opening-cost rent --candidates demand.csv", "rent"),
        ("--opening-cost 1 --depots 2..3", "the most that may open"),
        ("--opening-cost 1 --depots 2 --capacity 3,4", "give one number"),
        ("--depots 2 --travel-cost 1", "--travel-cost needs"),
        ("--depots 2 --tour-cost 0", "--tour-cost needs"),
        ("--cover 500 --capacity 3", "--capacity has no meaning with --cover"),
        ("--cover -5", "--cover is -5.0"),
        ("--vehicle-capacity 3 --weight people", "point 007 weighs 4, more than a vehicle's"),
        ("--vehicle-capacity 3 --to 60,10", "--to has no meaning"),
        ("--depots 2 --roads missing.osm", "missing.osm"),
    ],
)
def test_bad_input_exits_with_its_cause_and_writes_nothing(site, tmp_path, words, message):
    done = site(words)
    assert (done.status, message in done.err) == (2, True), done.err
    assert not (tmp_path / "out").exists()


def test_blank_coordinates_name_their_row(site, tmp_path):
    (tmp_path / "demand.csv").write_text(DEMAND.replace("60.002", "NaN"))
    done = site("--depots 2")
    assert (done.status, "demand.csv, row 3, column lat" in done.err) == (2, True), done.err
