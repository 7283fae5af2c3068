import os
import subprocess
import sys
from pathlib import Path

import pytest

from planner_io.errors import InputError
from planner_io.folders import staged


def test_failed_run_leaves_earlier_outputs_whole(tmp_path):
    def write(text, fail):
        with staged(tmp_path / "out") as folder:
            (folder / "plan.csv").write_text(text)
            if fail:
                raise OSError("disk full")

    write("first", False)
    with pytest.raises(InputError, match="disk full"):
        write("second", True)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["first"]


def test_a_failed_move_puts_outdated_files_back(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    for name in ("stale", "sub/a", "z"):
        (tmp_path / name).write_text("first")

    def rename(source, target, rename=Path.rename):
        if source.name == "z":
            raise OSError("in use")
        return rename(source, target)

    def write():
        with staged(tmp_path, [tmp_path / "stale"]) as folder:
            (folder / "sub").mkdir()
            for name in ("sub/a", "sub/b", "z"):
                (folder / name).write_text("second")

    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(InputError, match="in use"):
        write()
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["first"] * 3


_KILLED = """
import os, signal, sys
from pathlib import Path
from planner_io.folders import staged

def rename(source, target, rename=Path.rename):
    os.kill(os.getpid(), signal.SIGTERM)
    return rename(source, target)

with staged(sys.argv[1]) as folder:
    for name in "ab":
        (folder / name).write_text("second")
    if sys.argv[2] == "writing":
        os.kill(os.getpid(), signal.SIGKILL)
    Path.rename = rename
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("moment", "text"), [("writing", "first"), ("moving", "second")])
def test_a_killed_run_leaves_one_whole_output(tmp_path, moment, text):
    for name in "ab":
        (tmp_path / name).write_text("first")
    assert subprocess.run([sys.executable, "-c", _KILLED, tmp_path, moment]).returncode < 0
    assert [(tmp_path / name).read_text() for name in "ab"] == [text, text]
