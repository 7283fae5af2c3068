"""`--place`, through the command, against a stand-in for Nominatim and Overpass on the loopback address."""

import json
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import lastmile
from lastmile.roads import download
from lastmile.roads.osm import Extract
from lastmile.study.sweeps import sweep
from lastmile.study.sweeps.shipping import run_job
from tests.feeds import write_feed
from tests.roads.block import elements

RING = [[9.99, 49.99], [10.02, 49.99], [10.02, 50.02], [9.99, 50.02], [9.99, 49.99]]
TOWN = {"geojson": {"type": "Polygon", "coordinates": [RING]}, "display_name": "Town, Franconia"}
PUB = {"geojson": {"type": "Point", "coordinates": [10, 50]}, "display_name": "The Town Arms"}
STREETS = {"elements": elements("highway=road", "barrier=bollard")}
STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,A,50,10\nB,B,50.009,10"


class MapServer(BaseHTTPRequestHandler):
    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked.append((self.command, self.headers["User-Agent"]))
        replies = self.server.replies[self.command]
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        self.send_response(reply if isinstance(reply, int) else 200)
        if reply == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch, cli):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    (tmp_path / "door.csv").write_text("lat,lon\n50.0089932,10\n")
    (tmp_path / "depot.csv").write_text("lat,lon\n50,10\n")
    with HTTPServer(("127.0.0.1", 0), MapServer) as server:
        server.asked, server.pauses, server.replies = [], [], {"GET": [[PUB, TOWN]], "POST": [STREETS]}
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("LASTMILE_CACHE", str(tmp_path / "cache"))
        for service in ("NOMINATIM", "OVERPASS"):
            monkeypatch.setenv(f"LASTMILE_{service}_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(
            download, "time", SimpleNamespace(sleep=server.pauses.append, time=download.time.time)
        )
        server.site = lambda *more, place="Town": cli(
            *("site", "--demand", tmp_path / "door.csv", "--candidates", tmp_path / "depot.csv"),
            *("--depots", 1, "--place", place, "--out", tmp_path / "out", *more),
        )
        server.summary = lambda: json.loads((tmp_path / "out/summary.json").read_text())
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_one_download_serves_every_run_and_mode_under_the_rules_of_a_file(server, tmp_path):
    for network, metres in (("drive", 3000), ("bike", 1000)):
        assert server.site("--network", network).status == 0
        assert server.summary()["cost"] == pytest.approx(metres, abs=1)
        assert "Town, Franconia" in str(server.summary()["notes"])
    assert [method for method, _ in server.asked] == ["GET", "POST"]
    assert all(agent.startswith("lastmile-planner/") for _, agent in server.asked)
    assert not list((tmp_path / "work").iterdir())


def test_a_busy_server_gets_the_pause_that_it_asks_for(server):
    server.replies["POST"] = [429, 504, STREETS]
    assert (server.site().status, server.pauses) == (0, [7, 30])


def test_searches_are_a_second_apart(server):
    server.replies["GET"] = [[]]
    server.site(place="Here"), server.site(place="There")
    assert len(server.pauses) == 1 and server.pauses[0] > 0


@pytest.mark.parametrize(
    ("method", "reply", "tries", "words"),
    [
        ("POST", 429, 3, "Overpass is busy"),
        ("POST", STREETS | {"remark": "runtime error: Query timed out"}, 1, "only a part"),
        ("POST", json.dumps(STREETS).encode()[:-40], 1, "cut off"),
        ("POST", {"elements": []}, 1, "sent nothing"),
        ("GET", [], 1, "no such place"),
        ("GET", [PUB], 1, "no boundary for The Town Arms"),
        ("GET", 403, 1, "Nominatim answered 403"),
    ],
)
def test_a_failure_is_an_error_and_is_not_kept(server, method, reply, tries, words):
    good, server.replies[method] = server.replies[method], [reply]
    run = server.site()
    assert run.status == 2 and words in " ".join(run.err.split())
    assert [asked for asked, _ in server.asked].count(method) == tries
    server.replies[method] = good
    assert server.site().status == 0


def test_runs_that_start_together_download_once(server):
    with ThreadPoolExecutor(3) as runs:
        assert all(runs.map(lambda _: download.download("Town", Extract()), range(3)))
    assert [method for method, _ in server.asked] == ["GET", "POST"]


def test_a_cache_that_cannot_be_written_is_only_a_note(server, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert "could not be kept" in str(download.download("Town", Extract())[-1])


def test_a_sweep_downloads_once_for_workers_that_share_no_disk(server, tmp_path, monkeypatch):
    write_feed(tmp_path / "feed.zip", {"T1": "A 09:30, B 09:35"}, stops=STOPS)
    scenario = lastmile.Scenario(
        place="Town", feeds=tmp_path / "feed.zip", warehouses=[{"lat": 50, "lon": 10}], demand={"count": 3}
    )

    def elsewhere(jobs, inputs, *_):
        for job in jobs:
            monkeypatch.setenv("LASTMILE_CACHE", str(tmp_path / job.id))
            yield job, run_job(job, *pickle.loads(pickle.dumps([inputs[each] for each in job.inputs])))

    monkeypatch.setattr(sweep, "on_processes", elsewhere)
    found = lastmile.run_sweep(scenario, {"demand.count": [2, 3]})
    assert found.table["status"].tolist() == ["ok", "ok"], found.table["error"][0]
    assert "Town, Franconia" in str(found.summary["notes"])
    # The place, its streets and its buildings.
    assert [method for method, _ in server.asked] == ["GET", "POST", "POST"]
