import datetime as dt
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lastmile
from lastmile.study.sweeps import workers
from lastmile.study.sweeps.sweep import value_lists
from tests.study.village import write_village

QUICK = {
    "tours.iterations_per_parcel": 0.3,
    "depots.rounds": 1,
    "demand.horizon": dt.timedelta(hours=6),
    "delays": {"bus": "4min, 5%"},
}
VARY = {"vans.capacity": np.array([1, 0.5, 5]), **QUICK}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """A sweep whose second scenario fails, interrupted after its first and then resumed."""
    folder = tmp_path_factory.mktemp("sweep")
    scenario, kept = write_village(folder / "village", "XYYZ"), folder / "kept"

    def interrupt(text):
        if text.startswith("1 of"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lastmile.run_sweep(scenario, VARY, resume_in=kept, workers=1, progress=interrupt)
    return scenario, kept, lastmile.run_sweep(scenario, VARY, resume_in=kept, workers=2)


def test_a_sweep_resumes_and_one_failure_loses_no_other(local):
    *_, sweep = local
    assert (sweep.summary["resumed"], sweep.summary["failed"]) == (1, 1)
    table = sweep.table.set_index("vans.capacity")
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert "has size 1, but vans.capacity is 0.5" in table["error"][0.5]
    # A van for each parcel, or one along the whole street.
    assert table["vans_van_km"].dropna().tolist() == pytest.approx([2 * (4.5 + 2 * 5.8 + 7), 2 * (7 + 5.8)])


def test_a_row_has_all_the_figures_of_its_study(local):
    scenario, _, sweep = local
    study, row = lastmile.run_study(scenario, changes=QUICK | {"vans.capacity": 5}), sweep.table.iloc[2]
    summary, options = study.summary, study.options.set_index("option")
    figures = {f"{option}_{name}": options[name][option] for option in options.index for name in options}
    figures |= {f"adds_{name}": value for name, value in summary["transit_adds"].items()}
    figures |= {f"saved_{name}": value for name, value in summary["comparison"]["saved"].items()}
    np.testing.assert_array_equal(row[list(figures)].to_numpy(float), np.array([*figures.values()], float))
    assert [row[key] for key in ("recommended", "verdict")] == [summary["recommended"], summary["verdict"]]
    answer = {key: summary[key] for key in ("recommended", "options", "transit_adds")}
    assert sweep.summary["results"][1] == {"scenario": 3, **answer}


def test_a_record_without_options_or_a_damaged_one_is_not_resumed(local, tmp_path, monkeypatch):
    scenario, kept, _ = local
    monkeypatch.setattr(workers, "_SERVE", "import os; os._exit(9)")
    old, damaged = shutil.copytree(kept, tmp_path / "kept").glob("*.json")
    record = json.loads(old.read_text())
    before = ("demand", "depots", "gap_pct", "comparison", "notes", "credits")
    old.write_text(json.dumps({key: record[key] for key in before}))
    damaged.write_text(json.dumps(record | {"depots": "many"}))
    sweep = lastmile.run_sweep(scenario, VARY, resume_in=tmp_path / "kept")
    assert (sweep.summary["resumed"], sweep.summary["failed"]) == (0, 3)


def test_values_may_come_in_any_collection_or_alone():
    vary = {
        "depots": np.int64(2),
        "seed": range(2),
        "capacity": pd.Series([1.5]),
        "demand": iter(np.arange(1, 3)),
    }
    assert list(value_lists(vary).values()) == [[2], [0, 1], [1.5], [1, 2]]
    with pytest.raises(lastmile.InputError, match="run_sweep: vary is"):
        lastmile.run_sweep("scenario.toml", ["depots"])


def test_resuming_goes_by_contents_and_a_dead_process_is_one_failure(local, tmp_path, monkeypatch):
    scenario, kept, _ = local
    moved = shutil.copytree(scenario.parent, tmp_path / "moved") / scenario.name
    monkeypatch.setattr(workers, "_SERVE", "import os; os._exit(9)")

    def statuses():
        vary = VARY | {"vans.capacity": [1, 7, 5]}
        return lastmile.run_sweep(moved, vary, resume_in=kept).table["status"].tolist()

    assert statuses() == ["ok", "failed", "ok"]
    write_village(moved.parent, "XYZ")
    assert statuses() == ["failed"] * 3


@pytest.mark.slow
def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(local, tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario, _, expected = local
    own = shutil.copytree(scenario.parent, tmp_path / "own")
    settings = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "protocol": "tcp",
    }
    with distributed.LocalCluster(n_workers=0, **settings) as cluster, distributed.Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        crew = {
            name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in "ab"
        }

        def meddle(text):
            if text.startswith("running"):
                shutil.rmtree(own)  # the workers have only what is sent to them
            if text.startswith("1 of"):
                busy = next(address for address, tasks in client.processing().items() if tasks)
                crew[client.scheduler_info()["workers"][busy]["name"]].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            found = lastmile.run_sweep(
                own / scenario.name, VARY, scheduler=cluster.scheduler_address, progress=meddle
            )
            assert sum(worker.poll() is not None for worker in crew.values()) == 1
        finally:
            for worker in crew.values():
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(found.table, expected.table)


def test_a_cluster_without_dask_is_a_plain_error(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(lastmile.InputError, match="needs Dask"):
        lastmile.run_sweep(write_village(tmp_path), VARY, scheduler="unused")
