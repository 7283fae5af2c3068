"""Fetching the public data, from a server on this machine and from a folder."""

import hashlib
import io
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from benchmarks.data.fetching import Source, fetch, sources

TEXT = b"1 2\n3 4\n"
SHA256 = hashlib.sha256(TEXT).hexdigest()


def archive(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, member in members.items():
            zipped.writestr(name, member)
    return content.getvalue()


FILES = {
    "/a.txt": TEXT,
    "/siting/a.txt": TEXT,
    "/windows.txt": TEXT.replace(b"\n", b"\r\n"),
    "/changed.txt": b"1 2\n3 5\n",
    "/cut.txt": TEXT,
    "/both.zip": archive(first=b"other", second=TEXT),
    "/other.zip": archive(first=b"other"),
    "/broken.zip": b"not an archive",
}


class Files(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path not in FILES:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(FILES[self.path])))
        self.end_headers()
        self.wfile.write(FILES[self.path][: 4 if self.path == "/cut.txt" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Files) as server:
        server.asked, server.address = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("path", ["a.txt", "windows.txt", "both.zip"])
def test_a_file_is_fetched_once(path, server, tmp_path):
    wanted = [Source("siting/a.txt", f"{server.address}/{path}", SHA256)]
    for _ in range(2):
        assert list(fetch(wanted, tmp_path)) == [("siting/a.txt", "")]
    assert contents(tmp_path) == {"siting/a.txt": TEXT}
    assert server.asked == [f"/{path}"]


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ("changed.txt", SHA256),
        ("other.zip", SHA256),
        ("broken.zip", "not a zip file"),
        ("missing.txt", "404"),
        ("cut.txt", "IncompleteRead"),
    ],
)
def test_a_failure_is_named_and_leaves_no_file_and_the_rest_arrive(path, fault, server, tmp_path):
    wanted = [
        Source("b.txt", f"{server.address}/{path}", SHA256),
        Source("a.txt", f"{server.address}/a.txt", SHA256),
    ]
    outcomes = dict(fetch(wanted, tmp_path))
    assert path in outcomes["b.txt"] and fault in outcomes["b.txt"]
    assert contents(tmp_path) == {"a.txt": TEXT}


def test_a_damaged_file_is_replaced_only_by_a_sound_one(server, tmp_path):
    (tmp_path / "a.txt").write_bytes(b"1 2")
    for path, expected in (("changed.txt", b"1 2"), ("a.txt", TEXT)):
        list(fetch([Source("a.txt", f"{server.address}/{path}", SHA256)], tmp_path))
        assert contents(tmp_path) == {"a.txt": expected}


def test_a_mirror_is_asked_in_place_of_the_address(server, tmp_path):
    wanted = [Source("siting/a.txt", f"{server.address}/missing.txt", SHA256)]
    list(fetch(wanted, tmp_path / "first", f"{server.address}/"))
    list(fetch(wanted, tmp_path / "second", str(tmp_path / "first")))
    assert contents(tmp_path / "second") == {"siting/a.txt": TEXT}
    assert server.asked == ["/siting/a.txt"]


def test_every_address_is_pinned_to_a_commit():
    assert [s.file for s in sources() if not re.search("/[0-9a-f]{40}/", s.address)] == []


def test_the_checksums_are_those_of_the_measured_files(shared, tmp_path):
    assert dict(fetch(sources(), tmp_path, str(shared / "data"))) == {s.file: "" for s in sources()}
