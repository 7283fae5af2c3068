"""Runs every Python and shell block of the manual in a copy of the sample folder, and follows its links."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from lastmile import sample

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if _BLOCK.search(page.read_text())],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_snippets_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(sample.FOLDER, tmp_path / "sample"))
    names = {}
    for language, text in _BLOCK.findall(page.read_text()):
        if language == "toml":
            Path("city.toml").write_text(text)
            continue
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for program, *words in filter(
            None, (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
        ):
            if program == "make":
                # These set up the environment that this test runs in.
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
            else:
                result = cli(*words)
                assert (program, result.status) == ("lastmile", 0), result.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
