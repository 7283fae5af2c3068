"""What Windows does differently, imitated. Open files and private folders are in planner_io/test_folders."""

import gc
import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import osmium
import pytest

import lastmile
from lastmile.annealing.waiting import as_finished, result_of
from lastmile.cli import main, terminal
from lastmile.roads.pbf import pbf_source
from lastmile.study.sweeps import workers
from lastmile.study.sweeps.shipping import Job
from tests.feeds import write_feed
from tests.roads.block import elements
from tests.roads.test_forms import pbf


@pytest.fixture
def narrow_open(monkeypatch):
    """libosmium hands a path in UTF-8 to a system that reads it in its own code page."""
    file = osmium.io.File
    return lambda: monkeypatch.setattr(
        osmium.io, "File", lambda path, form: file(path.encode().decode("cp1252", "replace"), form)
    )


@pytest.mark.parametrize("name", ["Müller/town.pbf", "São Paulo.osm.pbf", "Łódź.pbf"])
def test_a_pbf_is_read_under_any_path(tmp_path, narrow_open, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    parts = elements("highway=road")
    pbf(parts, path)
    narrow_open()
    assert len(lastmile.read_roads(path).streets())
    source = pbf_source(path)
    gc.collect()
    for _ in range(2):
        assert sorted(each.id for each in osmium.FileProcessor(source)) == sorted(p["id"] for p in parts)


def printed_in_cp1252(monkeypatch, *words):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    assert stop.value.code == 0
    return stream.buffer.getvalue().decode("cp1252")


@pytest.mark.parametrize("command", ["route", "site"])
def test_help_is_printed_in_a_legacy_code_page(monkeypatch, command):
    assert "--theta" in printed_in_cp1252(monkeypatch, command, "--help")


def test_names_are_printed_in_a_legacy_code_page(monkeypatch, tmp_path):
    write_feed(tmp_path / "Łódź CO₂.zip", {"T1": "A 09:30, B 09:35"})
    assert r"\u0141ód\u017a CO2" in printed_in_cp1252(monkeypatch, "feed", tmp_path / "Łódź CO₂.zip")


def test_a_path_is_quoted_as_the_command_prompt_reads_it(monkeypatch):
    monkeypatch.setattr(terminal, "sys", SimpleNamespace(platform="win32"))
    assert terminal.shell_word(r"C:\plans\a.toml") == r"C:\plans\a.toml"
    assert terminal.shell_word(r"C:\my plans\a.toml") == r'"C:\my plans\a.toml"'


@pytest.fixture
def ctrl_c(monkeypatch):
    """Ctrl-C, which reaches the main thread only once a wait has run out. Starting a thread is no wait."""
    wait = threading.Condition.wait

    def deaf_wait(condition, timeout=None):
        is_starting = sys._getframe(2).f_code is threading.Thread.start.__code__
        if is_starting or timeout == 0 or threading.current_thread() is not threading.main_thread():
            return wait(condition, timeout)
        assert timeout is not None, "Ctrl-C could not end this wait"
        if wait(condition, timeout):
            return True
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Condition, "wait", deaf_wait)


@pytest.mark.parametrize("wait", [result_of, lambda future: list(as_finished([future]))])
def test_ctrl_c_ends_a_wait_for_a_thread(ctrl_c, wait):
    released = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            with pytest.raises(KeyboardInterrupt):
                wait(pool.submit(released.wait))
        finally:
            released.set()


def test_ctrl_c_ends_a_sweep_and_does_not_reach_its_workers(ctrl_c, monkeypatch):
    started = []

    def start(command, creationflags, popen=subprocess.Popen, **options):
        started.append((creationflags, Path(options["env"]["TMPDIR"])))
        return popen(command, **options)

    monkeypatch.setattr(workers, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(workers, "_SERVE", "import tempfile, time; tempfile.mkdtemp(); time.sleep(60)")
    with pytest.raises(KeyboardInterrupt):
        next(workers.on_processes([Job("a", {}, [])], {}, 1))
    assert [(flags, copies.exists()) for flags, copies in started] == [(0x200, False)]
