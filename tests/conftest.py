import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from lastmile.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/`, `cases/` and `tools/`."""
    if not os.environ.get("LASTMILE_DATA"):
        pytest.skip("LASTMILE_DATA is not set")
    folder = Path(os.environ["LASTMILE_DATA"]).resolve()
    return folder.parent if folder.name == "data" and not (folder / "data").exists() else folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process; returns its `status`, `out` and `err`."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=printed.out, err=printed.err)

    return run
