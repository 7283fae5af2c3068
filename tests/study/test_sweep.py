import shutil
import subprocess
import sys

import pandas as pd
import pytest

import lastmile
from lastmile.study import workers
from tests.study.village import write_village

VARY = {"capacity": [1, 0, 2, 5]}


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
    scenario, _, sweep = local
    assert (sweep.summary["resumed"], sweep.summary["failed"]) == (1, 1)
    table = sweep.table.set_index("routing.vehicle_capacity")
    assert table["by_transit"].dropna().to_dict() == {1: 1, 2: 2, 5: 3}
    assert table["status"][0] == "failed"
    assert "no stop within" in table["error"][0]
    alone = lastmile.run_study(scenario, changes={"capacity": 2}).summary["comparison"]
    assert table["saved_cost"][2] == alone["saved"]["cost"]


def test_resuming_goes_by_contents_and_a_dead_process_is_one_failure(local, tmp_path, monkeypatch):
    scenario, kept, _ = local
    moved = shutil.copytree(scenario.parent, tmp_path / "moved") / scenario.name
    monkeypatch.setattr(workers, "_SERVE", "import os; os._exit(9)")

    def statuses():
        return lastmile.run_sweep(moved, {"capacity": [1, 7, 5]}, resume_in=kept).table["status"].tolist()

    assert statuses() == ["ok", "failed", "ok"]
    write_village(moved.parent, "XYZ")
    assert statuses() == ["failed"] * 3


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
