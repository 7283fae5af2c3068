import json
import zipfile

import geopandas
import osmnx
import pandas as pd
import pytest

from tests.feeds import feed_files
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
