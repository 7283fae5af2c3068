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
    assert "30 generated parcels" in cli("plan", path, "--out", "out").out


def test_an_existing_file_is_kept(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert cli("init", tmp_path / "mine.toml").status == 2
    assert (tmp_path / "mine.toml").read_text() == "mine"
