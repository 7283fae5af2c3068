import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import lastmile
from lastmile.cli import main
from tests.study.checking.county import write_county
from tests.study.checking.workday import plan_workday

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/`, `cases/` and `tools/`."""
    if not os.environ.get("LASTMILE_DATA"):
        pytest.skip("LASTMILE_DATA is not set")
    folder = Path(os.environ["LASTMILE_DATA"]).resolve()
    return folder.parent if folder.name == "data" and not (folder / "data").exists() else folder


@pytest.fixture(scope="session")
def county(tmp_path_factory):
    """A study whose best plan uses every chain. Tests share it, and so must not change it."""
    return lastmile.run_study(write_county(tmp_path_factory.mktemp("county")))


@pytest.fixture(scope="session")
def county_folder(county, tmp_path_factory):
    """The county's study as it is saved. A test that changes it takes a copy."""
    county.save(folder := tmp_path_factory.mktemp("county") / "study")
    return folder


@pytest.fixture(scope="session")
def workday():
    """A study of vans in which every working rule binds. Tests share it, and so must not change it."""
    return plan_workday()


@pytest.fixture
def cli(capsys):
    """Run the command in this process; returns its `status`, `out` and `err`."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=printed.out, err=printed.err)

    return run
