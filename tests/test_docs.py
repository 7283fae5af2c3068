"""Runs the manual's code blocks and its notebook in a copy of the sample, and follows its links."""

import json
import re
import shutil
from pathlib import Path

import pytest

import lastmile
from lastmile import sample
from scripts.snippets import ROOT, follow, steps

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "maps/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
STAND_INS = {"newport.zip": "subway.zip", "newport.osm.pbf": "streets.graphml.gz"}


def named(page):
    return page.relative_to(ROOT).as_posix()


def marked(page):
    """Each guide plans whole studies."""
    return pytest.param(page, marks=[pytest.mark.slow] if page.parent.name == "guides" else [])


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if steps(page)], ids=named)
def test_snippets_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(sample.FOLDER, tmp_path / "sample"))

    def run(*words):
        if words[0] == "plan":
            # A dozen parcels and no search show as well as a whole study that a scenario runs.
            scenario = Path(words[1])
            scenario.write_text(
                re.sub(r"(?m)^count = \d+", "count = 12", scenario.read_text("utf-8")), "utf-8"
            )
            if "--out" in words:
                words += ("--time-limit", "0")
        result = cli(*(STAND_INS.get(word, word) for word in words))
        assert result.status == 0, result.err

    follow(page, run)


@pytest.mark.slow
def test_the_notebook_runs_and_is_stored_with_no_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs/notebook.ipynb").read_bytes())["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert cell["outputs"] == []
        exec("".join(cell["source"]), names)
    by_district = names["by_district"]
    assert by_district["parcels"].sum() == names["doors"]["count"].sum()
    cost = by_district["parcels"] @ by_district["cost_each"]
    assert cost == pytest.approx(names["study"].recommended.figures["cost"], abs=0.01)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_changelogs_last_release_is_this_version():
    assert re.search(r"(?m)^## (\d.+)", (ROOT / "CHANGELOG.md").read_text("utf-8"))[1] == lastmile.__version__
