"""The folder writer on small made-up results."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from planner_io import locks
from planner_io.errors import InputError
from planner_io.folders import check_folder, moves, staged
from tests.folders import FAULTS, failing, put, texts

FIRST = {"summary.json": "first", "parcels.csv": "first", "options/vans/calls.csv": "first"}
SECOND = {"summary.json": "second", "parcels.csv": "second", "options/hubs/calls.csv": "second"}


def write(folder, files, kind="study", **options):
    with staged(folder, kind, **options) as scratch:
        put(scratch, files)


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", FIRST)
    return tmp_path / "out"


def test_a_result_replaces_the_earlier_one_and_nothing_else(out):
    shutil.copytree(out / "options/vans", out / "options/vans (Monday)")
    mine = {"legs.csv": "mine", "options/vans/notes.txt": "mine", ".writing-notes/new/a": "mine"}
    put(out, mine)
    write(out, SECOND)
    assert texts(out) == SECOND | mine | {"options/vans (Monday)/calls.csv": "first"}


def test_an_emptied_subfolder_goes(out):
    write(out, SECOND)
    assert [path.name for path in (out / "options").iterdir()] == ["hubs"]


@pytest.mark.parametrize("kind", ["study", None])
@pytest.mark.parametrize("name", ["legs.csv", "legs.csv/inside", "tours", "tours/vans.csv"])
def test_a_users_file_in_the_way_is_refused(out, kind, name):
    put(out, {name: "mine"})
    files = {"legs.csv": "ours", "tours/vans.csv": "ours"}
    with pytest.raises(InputError, match="no record of writing it"):
        check_folder(out, kind, files)
    with pytest.raises(InputError, match="no record of writing it"):
        write(out, files, kind)
    assert texts(out) == FIRST | {name: "mine"}


def test_an_edited_file_is_set_aside(out, caplog):
    for text in ("my notes", "more notes"):
        put(out, {"parcels.csv": text})
        write(out, SECOND)
    assert texts(out) == SECOND | {"parcels (edited).csv": "my notes", "parcels (edited-2).csv": "more notes"}
    assert "parcels (edited).csv" in caplog.text


def test_an_input_is_refused_even_if_lastmile_wrote_it(out):
    with pytest.raises(InputError, match=r"the input .*calls.csv would be overwritten"):
        check_folder(out, "study", SECOND, [out / "options/vans/calls.csv"])


def test_added_files_stay_unless_they_lie_in_a_part_of_the_result(out):
    for text in ("once", "twice"):
        write(out, {"extra.html": text}, None)
        write(out / "options/vans", {"operator.xlsx": text}, None)
    write(out, SECOND)
    assert texts(out) == SECOND | {"extra.html": "twice"}
    assert not (out / "options/vans").exists()


@pytest.mark.parametrize("kind", ["route", "replay", "depots", "sweep"])
def test_a_study_gives_way_only_to_a_study(out, kind):
    with pytest.raises(InputError, match="holds a study"):
        write(out, SECOND, kind)


def test_nothing_is_written_or_removed_through_a_link(out, tmp_path):
    (out / "options").rename(tmp_path / "elsewhere")
    (out / "options").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="options would be overwritten"):
        write(out, SECOND)
    write(out, {"summary.json": "third"})
    assert texts(tmp_path / "elsewhere") == {"vans/calls.csv": "first"}


def test_a_list_reaches_nothing_outside_its_folder(out, tmp_path):
    put(tmp_path, {"parcels.csv": "first"})
    listed = out / ".lastmile-files"
    listed.write_text(listed.read_text().replace("options/vans/calls.csv", "../parcels.csv"))
    write(out, SECOND)
    assert (tmp_path / "parcels.csv").read_text() == "first"


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with (
        pytest.raises(InputError, match="No space left on device; free some space"),
        staged(tmp_path / "a/b"),
    ):
        raise OSError(28, "No space left on device")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_each_write_in_turn_leaves_one_whole_result(tmp_path, fault):
    mine = {"options/vans/notes.txt": "mine", "legs.csv": "mine"}
    before = FIRST | mine | {"parcels.csv": "edited"}
    after = SECOND | mine | {"parcels (edited).csv": "edited"}
    for at in itertools.count():
        out = tmp_path / str(at)
        write(out, FIRST)
        put(out, mine | {"parcels.csv": "edited"})
        with failing(out, fault, at) as writes, suppress(InputError, KeyboardInterrupt):
            write(out, SECOND)
        seen = {name: text for name, text in texts(out).items() if not name.startswith(".")}
        assert seen in (before, after) or (fault == "kill" and "summary.json" not in seen)
        assert mine.items() <= seen.items() and "edited" in seen.values()
        # The run that clears up is killed too.
        with failing(out, "kill", at % 9), suppress(InputError):
            check_folder(out)
        check_folder(out)
        assert texts(out) in (before, after)
        if writes.count <= at:
            break
    assert at > 20 and texts(out) == after


def test_a_closed_folder_is_refused(tmp_path, monkeypatch):
    def stat(path, stat=Path.stat, **options):
        if "closed" in path.parent.parts:
            raise PermissionError(13, "Permission denied")
        return stat(path, **options)

    monkeypatch.setattr(Path, "stat", stat)
    with pytest.raises(InputError, match=r"Permission denied; .* name another folder"):
        check_folder(tmp_path / "closed/out")


@pytest.mark.parametrize("sign", ["~$parcels.csv", ".~lock.parcels.csv#", "parcels.csv-wal"])
def test_a_file_that_a_program_marks_as_open_is_said_beforehand(out, sign):
    put(out, {sign: ""})
    with pytest.raises(InputError, match=r"parcels.csv is open in another program; close it"):
        check_folder(out, "study", SECOND)


def hold_as_windows_does(monkeypatch, held, tries):
    """Let a file refuse to be renamed, so many times."""
    refusals = iter(range(tries))

    def rename(source, target, rename=Path.rename):
        if source.name == held and next(refusals, None) is not None:
            raise PermissionError(13, "The process cannot access the file")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", rename)
    monkeypatch.setattr(moves.time, "sleep", lambda _: None)


def test_results_that_meet_an_open_file_are_kept_beside_it(out, monkeypatch):
    hold_as_windows_does(monkeypatch, "parcels.csv", 99)
    with pytest.raises(InputError, match="is open in another program"):
        check_folder(out, "study", SECOND)
    with pytest.raises(InputError, match=r"is open in another program.* kept in .*new-results"):
        write(out, SECOND, keep=True)
    assert texts(out) == FIRST | {f"new-results/{name}": text for name, text in SECOND.items()}
    monkeypatch.undo()
    write(out / "new-results", FIRST)
    assert texts(out / "new-results") == FIRST


def test_a_virus_scanner_is_waited_for(tmp_path, monkeypatch):
    hold_as_windows_does(monkeypatch, "parcels.csv", 2)
    write(tmp_path, FIRST)
    assert texts(tmp_path) == FIRST


def test_results_are_made_in_no_private_folder(tmp_path):
    """On Windows a file takes its rights from the folder in which it is made, and keeps them when moved."""
    (tmp_path / "usual").mkdir()
    with staged(tmp_path / "out", "study") as scratch:
        made = [path for path in (scratch, *scratch.parents) if tmp_path in path.parents]
        assert {path.stat().st_mode for path in made} == {(tmp_path / "usual").stat().st_mode}


def test_a_second_run_waits_for_the_first(out, monkeypatch, caplog):
    monkeypatch.setattr(locks, "_SILENT_S", 0)
    second = threading.Thread(target=write, args=(out, SECOND))
    with staged(out, "study") as scratch:
        second.start()
        while second.is_alive() and "waiting for another run" not in caplog.text:
            second.join(0.01)
        assert second.is_alive()
        put(scratch, {"summary.json": "between", "legs.csv": "between"})
    second.join()
    assert texts(out) == SECOND


def test_a_folder_that_another_run_removes_just_then_is_made_again(tmp_path, monkeypatch):
    removals = [tmp_path / "out"]

    def open_lock(path, *arguments, open_file=os.open, **options):
        if removals:
            removals.pop().rmdir()
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(os, "open", open_lock)
    write(tmp_path / "out", FIRST)
    assert (removals, texts(tmp_path / "out")) == ([], FIRST)


def test_what_a_killed_run_of_an_earlier_release_left_is_cleared(out):
    put(out, {".writing-k3x_09ab/new/parcels.csv": "half"})
    (out / ".writing-k3x_09ab/old").mkdir()
    moved = {".writing-77aabb00/new/a": "half", ".writing-77aabb00/old/a": "perhaps mine"}
    put(out, moved)
    write(out, SECOND)
    assert texts(out) == SECOND | moved


_KILLED = """
import json, os, signal, sys
from pathlib import Path
from planner_io.folders import staged
from tests.folders import put

def rename(source, target, rename=Path.rename):
    if source.match("new/parcels.csv"):
        os.kill(os.getpid(), getattr(signal, sys.argv[3]))
    return rename(source, target)

Path.rename = rename
with staged(sys.argv[1], "study") as folder:
    put(folder, json.loads(sys.argv[2]))
"""


def kill_while_moving(out, signal):
    command = [sys.executable, "-c", _KILLED, out, json.dumps(SECOND), signal]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode < 0


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("signal", "whole"), [("SIGKILL", FIRST), ("SIGTERM", SECOND)])
def test_the_next_run_clears_up_after_a_killed_one(out, signal, whole):
    kill_while_moving(out, signal)
    assert (out / "summary.json").exists() == (signal == "SIGTERM")
    check_folder(out)
    assert texts(out) == whole


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_what_a_user_saves_after_a_kill_is_not_taken_back(out):
    kill_while_moving(out, "SIGKILL")
    mine = {"parcels.csv": "mine", "options/hubs/calls.csv": "mine"}
    put(out, mine)
    check_folder(out)
    assert texts(out) == FIRST | mine
