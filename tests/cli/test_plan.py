import json

from tests.study.village import SCENARIO, write_village


def test_a_study_passes_check_and_a_failed_run_leaves_it_whole(cli, tmp_path):
    scenario, out = write_village(tmp_path / "village"), tmp_path / "out"
    done = cli("plan", scenario, "--out", out)
    assert done.status == 0
    assert "is couriers straight from the warehouses" in done.out
    assert str(out / "report.html") in done.out
    assert cli("check", out).status == 0
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))["kind"] == "study"
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    scenario.write_text(SCENARIO.replace("2024", "2031"))
    assert cli("plan", scenario, "--out", out).status == 2
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


def test_an_input_is_never_overwritten(cli, tmp_path):
    refused = cli("plan", write_village(tmp_path), "--out", tmp_path)
    assert refused.status == 2
    assert "parcels.csv would be overwritten" in refused.err
