"""All commands into one folder that holds a user's files, with faults. Each solver runs only once."""

import gc
import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import xlsxwriter.packager

from lastmile.cli import main
from lastmile.routing import solve
from lastmile.study import run as study_run
from lastmile.study.sweeps import shipping, sweep
from tests.folders import FAULTS, contents, failing, put
from tests.study.village import write_village

RESULTS = {
    "plan": "plan {town}/scenario.toml",
    "route": "route --gtfs {town}/feed.zip --parcels {town}/routed.csv",
    "replay": "replay {town}/route --observed {town}/observed.csv",
    "site": "site --demand {town}/parcels.csv --depots 1",
    "curve": "site --demand {town}/parcels.csv --depots 1..2",
    "sweep": "sweep {town}/scenario.toml --vary seed=0",
}
COMMANDS = RESULTS | {"export": "export {town}/plan --option vans"}
EXPORTS = {"operator.xlsx", "layers.gpkg"}
MINE = ["notes.txt", "options/vans/notes.txt", "options/best (Monday)/charges.csv", "depots-2 copy/trace.csv"]
IN_THE_WAY = ["parcels.csv", "layers.gpkg", "curve.csv", "options/vans/calls.csv", "report.html"]


def run(town, command, out):
    with pytest.raises((SystemExit, KeyboardInterrupt)) as stop:
        main([*(word.format(town=town) for word in COMMANDS[command].split()), "--out", str(out)])
    return getattr(stop.value, "code", 130)


def once(patch, module, name):
    """Let a solver give its first result again, while the patch lasts, even to one who imported it since."""
    function = getattr(module, name)
    found = []

    def remembered(*arguments, **options):
        if not found or getattr(module, name) is function:
            found.append(function(*arguments, **options))
        return found[-1]

    patch.setattr(module, name, remembered)


def in_this_process(jobs, inputs, _):
    for job in jobs:
        yield job, shipping.run_job(job, *inputs.values())


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """The inputs, with the files and the number of writes of each command into an empty folder."""
    folder = write_village(tmp_path_factory.mktemp("town")).parent
    put(folder, {"routed.csv": "parcel_id,origin,destination,ready\n1,A,D,09:00"})
    put(folder, {"observed.csv": "trip_id,stop_id,departure\nT1,A,09:31"})
    town = SimpleNamespace(folder=folder, files={}, writes={})
    with pytest.MonkeyPatch.context() as patch:
        once(patch, study_run, "study_of")
        once(patch, solve, "route_parcels")
        once(patch, sweep, "run_sweep")
        patch.setattr(shipping, "study_of", study_run.study_of)
        patch.setattr(sweep, "on_processes", in_this_process)
        # A page takes long to draw.
        patch.setattr("lastmile.report.write_report", write_page)
        for command in COMMANDS:
            with failing(folder / command) as writes:
                assert run(folder, command, folder / command) == 0
            town.files[command] = settled(folder / command)
            town.writes[command] = writes.count
        yield town


def write_page(result, path, **_):
    path.write_text(f"<!DOCTYPE html><footer>Made with lastmile for a {result.summary['kind']}")


def settled(folder):
    """Return the files in place. Summaries are cut short of their timings."""
    return {
        name: content.partition(b'"timings"')[0] if name.endswith("summary.json") else content
        for name, content in contents(folder).items()
        if not name.startswith((".", "new-results", "scenarios"))
    }


def result_in(out, town, mine):
    """Return the command whose whole result is all that the folder holds beside the user's files, or None."""
    files = {name: content for name, content in settled(out).items() if name not in mine}
    if "summary.json" not in files:
        assert files.keys() <= EXPORTS or (out / ".writing-lastmile").exists()
        return None
    [command] = [each for each in RESULTS if town.files[each]["summary.json"] == files["summary.json"]]
    for name in files.keys() | town.files[command].keys():
        exported = [town.files["export"][name], None] if name in EXPORTS else []
        assert files.get(name) in [town.files[command].get(name), *exported], name
    return command


@pytest.mark.parametrize("seed", range(int(os.environ.get("LASTMILE_SEQUENCES", "2"))))
def test_any_commands_with_any_fault_spare_a_users_files_and_leave_a_whole_result(town, tmp_path, seed):
    chance = random.Random(seed)
    out = tmp_path / "out"
    mine = set(MINE)
    put(out, dict.fromkeys(mine, "mine"))
    for _ in range(8):
        name = chance.choice(IN_THE_WAY)
        if chance.random() < 0.2 and not (out / name).exists() and not (out / ".writing-lastmile").exists():
            put(out, {name: "mine"})
            mine.add(name)
        command = chance.choice(list(COMMANDS))
        fault = chance.choice([None, *FAULTS])
        # Replacing an earlier result takes more writes than the first did.
        at = None if fault is None else chance.randrange(town.writes[command] * 5 // 4)
        with failing(out, fault, at):
            status = run(town.folder, command, out)
        assert status in (0, 2, 130)
        assert [(out / name).read_text() for name in mine] == ["mine"] * len(mine)
        held = result_in(out, town, mine)
        if status == 0 and command in RESULTS:
            assert held == command
    # Whatever happened, a study can be written once the user's files are out of its way.
    for name in mine - set(MINE):
        (out / name).unlink()
    assert run(town.folder, "plan", out) == 0
    assert result_in(out, town, MINE) == "plan"
    assert [path.name for path in out.glob(".*")] == [".lastmile-files"]


@pytest.mark.parametrize(("command", "name"), [("replay", "parcels.csv"), ("export", "layers.gpkg")])
def test_a_scenarios_own_files_are_not_overwritten(town, tmp_path, capsys, command, name):
    put(tmp_path, {name: "mine"})
    assert run(town.folder, command, tmp_path) == 2
    assert f"{name} would be overwritten" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_an_open_workbook_is_said_before_planning_or_else_the_study_is_kept(
    town, tmp_path, monkeypatch, capsys
):
    out = shutil.copytree(town.folder / "plan", tmp_path / "out")
    study = study_run.study_of()
    planned = []

    def plan_while_excel_opens(*_, **__):
        planned.append(put(out, {"~$operator.xlsx": ""}))
        return study

    monkeypatch.setattr("lastmile.study.run.study_of", plan_while_excel_opens)
    assert [run(town.folder, "plan", out) for _ in range(2)] == [2, 2]
    assert len(planned) == 1
    assert capsys.readouterr().err.count("operator.xlsx is open in another program") == 2
    assert settled(out / "new-results") == town.files["plan"]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_disk_that_fills_during_the_workbook_is_a_plain_error(town, tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(xlsxwriter.packager.Packager, "_create_package", full)
    assert run(town.folder, "export", tmp_path / "out") == 2
    assert "No space left on device; free some space" in capsys.readouterr().err
    gc.collect()


def without_lists(source, folder):
    """Return a copy of a result as the releases before the list would have left it."""
    return shutil.copytree(source, folder, ignore=shutil.ignore_patterns(".lastmile-files"))


@pytest.mark.parametrize("command", ["route", "replay", "site", "curve", "sweep", "export"])
def test_a_folder_with_no_list_is_replaced(town, tmp_path, command):
    out = without_lists(town.folder / command, tmp_path / "out")
    put(out, dict.fromkeys(MINE, "mine"))
    assert run(town.folder, "plan", out) == 0
    assert settled(out) == town.files["plan"] | dict.fromkeys(MINE, b"mine")


def test_a_study_of_the_first_release_is_replaced_but_for_what_a_user_saved(town, tmp_path):
    stored = Path(__file__).parents[1] / "study/checking/format_1/study"
    out = shutil.copytree(stored, tmp_path / "out", copy_function=shutil.copy)
    put(out, {"deliveries.csv": "edited", "layers.gpkg": "mine"})
    os.utime(out / "deliveries.csv", (0, (out / "summary.json").stat().st_mtime + 3600))
    assert run(town.folder, "plan", out) == 2
    (out / "layers.gpkg").unlink()
    assert run(town.folder, "plan", out) == 0
    assert settled(out) == town.files["plan"] | {"deliveries (edited).csv": b"edited"}


def test_exports_with_no_list_are_set_aside_if_they_were_edited(town, tmp_path):
    out = without_lists(town.folder / "export", tmp_path / "out")
    openpyxl.load_workbook(out / "operator.xlsx").save(out / "operator.xlsx")
    with closing(sqlite3.connect(out / "layers.gpkg")) as database, database:
        database.execute(
            "UPDATE gpkg_contents SET last_change = '2025-03-04T10:11:12.000Z' WHERE table_name = 'tours'"
        )
    edited = {name.replace(".", " (edited)."): content for name, content in settled(out).items()}
    assert run(town.folder, "export", out) == 0
    assert settled(out) == town.files["export"] | edited
