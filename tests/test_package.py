import subprocess
import sys
from pathlib import Path

import pytest

import gtfs_import
import lastmile
from lastmile.annealing.compiled import kernel


@pytest.mark.parametrize("package", [lastmile, gtfs_import])
def test_each_exported_name_loads_and_is_in_the_manual(package):
    manual = (Path(__file__).parents[1] / "docs/reference/python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name) is not None
        assert f"{name}`" in manual


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lastmile", "route", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--vehicle-capacity" in result.stdout and "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "networkx", "folium"}


def test_a_kernel_compiles_where_no_cache_can_be_written():
    names = {}
    exec("def double(x): return 2 * x", names)  # a function with no file has nowhere to cache
    assert kernel(names["double"])(4) == 8
