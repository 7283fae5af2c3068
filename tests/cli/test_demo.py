import pytest

import lastmile
from lastmile.cli.plan import write_study


@pytest.mark.slow
def test_the_demo_is_a_whole_study_from_any_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_little_search(scenario, changes, out):
        write_study(scenario, changes | {"tours.iterations_per_parcel": 0, "depots.rounds": 1}, out)

    monkeypatch.setattr("lastmile.cli.demo.write_study", with_little_search)
    done = cli("demo")
    assert done.status == 0
    assert "generated parcels" in done.out
    assert (tmp_path / done.out.rpartition("Report: ")[2].strip()).is_file()
    assert cli("check", "lastmile-demo").status == 0
    plan = lastmile.load_plan("lastmile-demo")
    assert {"subway", "rideshare"} <= set(plan.legs["mode"])
    assert (plan.loads["load"] == plan.loads["capacity"]).any()
    assert (plan.trace["temperature"] > 0).sum() > 1
