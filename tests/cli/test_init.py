import pandas as pd
import pytest

from lastmile.study.scenario.reading import load_scenario
from tests.feeds import STOPS, write_feed
from tests.study.town import RUNS, metres, square, write_extract
from tests.study.village import write_village


def test_the_file_runs_once_it_names_real_files(cli, tmp_path, monkeypatch):
    write_village(tmp_path).unlink()
    monkeypatch.chdir(tmp_path)
    assert cli("init").status == 0
    refused = cli("plan", "scenario.toml", "--out", "out")
    assert refused.status == 2
    assert all(name in refused.err for name in ("streets.osm.pbf", "warehouses.csv", "population.csv"))
    (tmp_path / "warehouses.csv").write_text("id,lat,lon\nW,52.498,13.4")
    (tmp_path / "population.csv").write_text("lat,lon,population\n52.54,13.4,100")
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace("streets.osm.pbf", "street.graphml").replace("2000", "30"))
    assert "30 generated parcels" in cli("plan", path, "--out", "out", "--time-limit", 0).out


def test_the_comments_name_the_file_itself(cli, tmp_path):
    cli("init", path := tmp_path / "my city.toml")
    assert path.read_text(encoding="utf-8").count("lastmile plan 'my city.toml' --") == 2


def test_an_existing_file_is_kept(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert cli("init", tmp_path / "mine.toml").status == 2
    assert (tmp_path / "mine.toml").read_text() == "mine"


def init(cli, folder, ways=(), **feed):
    feed, extract = (
        write_feed(folder / "feed.zip", **{"runs": RUNS} | feed),
        write_extract(folder / "a.osm", ways),
    )
    return cli("init", folder, "--gtfs", feed, "--roads", extract)


def test_warehouses_are_guessed_on_the_largest_industrial_land(cli, tmp_path):
    name = 'The "Works" \\1\n[demand]'
    land = [square(0, 4750, 200, landuse="industrial"), square(0, -250, 300, landuse="industrial", name=name)]
    land += [square(0, 2000, 50, landuse="industrial"), square(5000, 2000, 900, landuse="industrial")]
    land += [square(0, 2500, 500, landuse="industrial", power="plant")]
    assert "GUESSES" in init(cli, tmp_path, land).out
    scenario = load_scenario(tmp_path / "scenario.toml")
    warehouses = pd.DataFrame(scenario.warehouses)
    assert metres(warehouses)[1].round().tolist() == [-250, 4750]
    assert warehouses["name"][0] == f"{name} (guess 1)"
    assert 'feeds = ["feed.zip"]' in (tmp_path / "scenario.toml").read_text()
    assert "these are guesses" in cli("plan", tmp_path / "scenario.toml", "--dry-run").err


def test_parcels_are_ready_while_vehicles_run(cli, tmp_path):
    init(cli, tmp_path, runs={f"T{hour}": f"A {hour}:30, D {hour}:50" for hour in range(13, 18)})
    assert load_scenario(tmp_path / "scenario.toml").demand.ready == ["13:00"]
    assert "reach no run" not in cli("plan", tmp_path / "scenario.toml", "--dry-run").out


@pytest.mark.parametrize("lon", ["13.5", "10.0"])
def test_files_that_do_not_overlap_are_named(cli, tmp_path, lon):
    refused = init(cli, tmp_path, stops=STOPS.replace("13.4", lon))
    assert refused.status == 2
    assert all(words in refused.err for words in ("feed.zip", "a.osm", "do not overlap"))
    assert not (tmp_path / "scenario.toml").exists()


def test_one_file_is_not_enough(cli, tmp_path):
    assert "both --gtfs and --roads" in cli("init", tmp_path, "--gtfs", "feed.zip").err


def test_sao_paulo_runs_from_its_two_files(cli, shared, tmp_path):
    city = shared / "data/sao-paulo"
    assert cli("init", tmp_path, "--gtfs", city / "spo.zip", "--roads", city / "spo_osm.pbf").status == 0
    done = cli("plan", tmp_path / "scenario.toml", "--dry-run")
    assert done.out.count("they can board") == 3
    assert "along residential streets" in done.out


@pytest.mark.parametrize(
    ("column", "count", "words"),
    [
        ("population", 1700, "60,000 residents"),
        ("households", 3900, "140,000"),
        ("score", 20, "no residents"),
    ],
)
def test_the_parcels_follow_the_population_and_come_from_rival_carriers(cli, tmp_path, column, count, words):
    feed, extract = write_feed(tmp_path / "feed.zip", RUNS), write_extract(tmp_path / "a.osm")
    (people := tmp_path / "people.csv").write_text(f"lat,lon,{column}\n52.51,13.4,60000\n52.9,13.4,5000\n")
    done = cli("init", tmp_path, "--gtfs", feed, "--roads", extract, "--population", people)
    scenario = load_scenario(tmp_path / "scenario.toml")
    assert scenario.demand.count == count and words in done.out and "a GUESS" in done.out
    assert [row["share"] for row in scenario.warehouses] == [0.5, 0.5]


def test_with_no_population_the_parcels_follow_the_homes(cli, tmp_path):
    storeys = {"building": "apartments", "building:levels": "10"}
    flats = [square(30 * n, north + 30, 20, **storeys) for n in range(1, 11) for north in (1000, 4000)]
    init(cli, tmp_path, flats)
    # 80,000 m² house 2,000 residents, who get 34 parcels on 300 days, a quarter of them from these carriers.
    assert load_scenario(tmp_path / "scenario.toml").demand.count == 57
