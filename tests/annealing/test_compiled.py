"""The cache of machine code follows what a kernel is compiled from, and nothing else."""

import importlib
import sys
from pathlib import Path

import pytest
from numba.core import config

PARTS = """
from typing import NamedTuple
import numpy as np
from numba.extending import register_jitable
from lastmile.annealing.compiled import kernel

RATE = 2
FEE = 100
STEPS = np.array([1000, 0])

class Leg(NamedTuple):
    metres: int
    seconds: int

@register_jitable(error_model="numpy")
def doubled(x):
    return RATE * x

@kernel
def cost(x, extra=10):
    return doubled(x) + extra + STEPS[0]

def unrelated():
    return "north"
"""
TOP = """
import cached_parts
from cached_parts import cost
from lastmile.annealing.compiled import kernel

@kernel
def total(leg):
    return cost(leg.metres) + cached_parts.FEE
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the two files afresh, and return the kernel's answer and whether it came from the cache."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(parts=PARTS, folder=tmp_path):
        folder.mkdir(exist_ok=True)
        (folder / "cached_parts.py").write_text(parts)
        (folder / "cached_top.py").write_text(TOP)
        monkeypatch.syspath_prepend(folder)
        try:
            top = importlib.import_module("cached_top")
            return top.total(top.cached_parts.Leg(3, 4)), bool(top.total.stats.cache_hits)
        finally:
            del sys.modules["cached_top"], sys.modules["cached_parts"]

    return load


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        ("RATE * x", "RATE + x", 1115),
        ("RATE = 2", "RATE = 3", 1119),
        ("FEE = 100", "FEE = 200", 1216),
        ("extra=10", "extra=20", 1126),
        ("[1000, 0]", "[2000, 0]", 2116),
        ("metres: int\n    seconds: int", "seconds: int\n    metres: int", 1118),
        ('"numpy"', '"python"', 1116),
    ],
)
def test_a_change_in_another_file_is_compiled(run, old, new, answer):
    assert run() == (1116, False)
    assert run(PARTS.replace(old, new)) == (answer, False)


def test_an_edit_beside_the_kernels_compiles_nothing(run):
    run()
    assert run("# A new first line.\n" + PARTS.replace("north", "south")) == (1116, True)


def test_outdated_machine_code_is_removed(run, tmp_path):
    run()
    run(PARTS.replace("RATE = 2", "RATE = 3"))
    assert len(list(tmp_path.glob("__pycache__/cached_top.total-*"))) == 1


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_cut_cache_is_rebuilt(run, tmp_path, share):
    run()
    for path in tmp_path.glob("__pycache__/*.nbc"):
        content = path.read_bytes()
        path.write_bytes(content[: int(share * len(content))])
    assert run() == (1116, False)
    assert run() == (1116, True)


def test_a_full_disk_only_costs_the_cache(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert run() == (1116, False)


def test_installations_share_a_cache_folder(run, tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    run(folder=tmp_path / "one")
    assert run(PARTS.replace("RATE = 2", "RATE = 3"), tmp_path / "other") == (1119, False)
    assert run(folder=tmp_path / "third") == (1116, True)
