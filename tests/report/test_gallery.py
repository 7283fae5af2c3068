import runpy
from pathlib import Path

import pytest

import lastmile
from tests.report.reading import layers, overflows

GALLERY = Path(__file__).parents[2] / "maps"


@pytest.mark.parametrize(
    ("name", "layer"),
    [
        ("routing", "Bottlenecks"),
        ("depots", "Catchments"),
        ("relays", "Relay flows"),
        ("manhattan", "Warehouses"),
    ],
)
@pytest.mark.slow
def test_each_script_writes_its_report(show, name, layer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The demo's own test runs the whole study.
    small, whole = {"demand.count": 60, "rides": [], "options": ["vans", "bikes"]}, lastmile.run_study
    monkeypatch.setitem(
        vars(lastmile), "run_study", lambda path, changes: whole(path, changes=changes | small)
    )
    runpy.run_path(str(GALLERY / f"{name}.py"))
    page = show(tmp_path / f"{name}.html", width=390)
    assert layer in layers(page)
    assert not overflows(page)
    assert (GALLERY / f"{name}.png").stat().st_size < 500_000
