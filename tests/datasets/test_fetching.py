import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gfs import datasets
from gfs.datasets import _fetching
from gfs.errors import DataError


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        content = self.server.files.get(self.path[1:])
        self.send_response(404 if content is None else 200)
        self.end_headers()
        self.wfile.write(content or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests = {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_files_are_fetched_once_and_mended(server, tmp_path, monkeypatch):
    server.files["part1/a.csv"] = b"1,2\n"
    checksums = {"part1/a.csv": hashlib.sha256(b"1,2\n").hexdigest()}
    remote = replace(_fetching._FORTH_TRACE, checksums=checksums)
    monkeypatch.setattr(_fetching, "_FORTH_TRACE", remote)
    monkeypatch.setenv("GFS_CACHE", str(tmp_path))
    for _ in range(2):
        file = datasets.fetch_forth_trace(base_url=server.url) / "part1" / "a.csv"
    assert file == tmp_path / "forth_trace" / "part1" / "a.csv"
    assert server.requests == ["/part1/a.csv"]
    file.write_text("damaged")
    datasets.fetch_forth_trace(base_url=server.url)
    assert file.read_bytes() == b"1,2\n"


@pytest.mark.parametrize("fault", ["checksum", "404", "no connection"])
def test_failures_say_how_to_supply_the_files(server, tmp_path, monkeypatch, fault):
    if fault == "checksum":
        server.files["datatraining.txt"] = b"something else"
    elif fault == "no connection":
        monkeypatch.setattr(Handler, "do_GET", lambda self: None)
    with pytest.raises(DataError, match=f"{fault}.*copy datatraining.txt.*into .*occupancy"):
        datasets.fetch_occupancy(tmp_path, base_url=server.url)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("name", ["forth_trace", "occupancy"])
def test_the_pinned_checksums_are_those_of_the_real_files(server, tmp_path, data_dir, name):
    for path in (data_dir / name).rglob("*.*"):
        server.files[path.relative_to(data_dir / name).as_posix()] = path.read_bytes()
    folder = getattr(datasets, f"fetch_{name}")(tmp_path, base_url=server.url)
    assert len(list(folder.rglob("*.*"))) == 3
