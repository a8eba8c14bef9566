import hashlib
import os
import shutil
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from gridbend._util.errors import InputError
from gridbend.study.retrieve import ATTEMPTS, Download, retrieve

ROOT = Path(__file__).resolve().parents[2]
BODY = b"hour,demand\n" * 500
SHA256 = hashlib.sha256(BODY).hexdigest()
PATH = "source/hourly demand.csv"


class Replies(BaseHTTPRequestHandler):
    """Gives the server's next scripted reply."""

    def do_GET(self):
        reply = self.server.replies.pop(0)
        self.send_response(503 if reply == "busy" else 200)
        self.send_header("Content-Length", str(len(BODY)))
        self.end_headers()
        self.wfile.write({"cut": BODY[:100], "altered": BODY.upper()}.get(reply, BODY))

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def direct_and_without_pauses(monkeypatch):
    monkeypatch.delenv("GRIDBEND_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Replies) as server:
        server.replies = []
        server.entry = Download(PATH, SHA256, f"http://127.0.0.1:{server.server_port}/demand.csv")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def offline():
    """An entry whose port is ours and refuses connections."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield Download(PATH, SHA256, f"http://127.0.0.1:{closed.getsockname()[1]}/demand.csv")


@pytest.fixture
def target(tmp_path):
    return tmp_path / "downloads" / PATH


@pytest.fixture
def mirrored(tmp_path, monkeypatch):
    file = tmp_path / "mirror" / PATH
    file.parent.mkdir(parents=True)
    file.write_bytes(BODY)
    monkeypatch.setenv("GRIDBEND_MIRROR", str(tmp_path / "mirror"))
    return file


def test_a_download_is_retried_until_it_is_whole(server, target):
    server.replies = ["busy", "cut", "altered", "whole"]
    retrieve(server.entry, target)
    assert target.read_bytes() == BODY
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize(
    ("reply", "cause"), [("busy", "503"), ("cut", "Connection broken"), ("altered", "SHA256")]
)
def test_a_broken_transfer_leaves_no_file(server, target, reply, cause):
    server.replies = [reply] * ATTEMPTS
    with pytest.raises(InputError, match=cause):
        retrieve(server.entry, target)
    assert not server.replies
    assert not list(target.parent.iterdir())


def test_a_terminal_gets_a_progress_bar(server, target, capsys, monkeypatch):
    server.replies = ["whole"]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    retrieve(server.entry, target)
    assert "100%" in capsys.readouterr().err


def test_no_network_names_the_file_the_url_and_the_variable(offline, target):
    with pytest.raises(InputError) as error:
        retrieve(offline, target)
    for fact in (PATH, offline.url, "GRIDBEND_MIRROR"):
        assert fact in str(error.value)


def test_a_mirror_needs_no_network(offline, mirrored, target):
    retrieve(offline, target)
    assert target.read_bytes() == BODY


def test_a_wrong_file_in_the_mirror_is_not_copied(offline, mirrored, target):
    mirrored.write_bytes(BODY.upper())
    with pytest.raises(InputError, match=f"manifest expects {SHA256}"):
        retrieve(offline, target)
    assert not list(target.parent.iterdir())


def test_a_missing_file_is_told_from_a_missing_mirror(offline, mirrored, target):
    mirrored.unlink()
    with pytest.raises(InputError, match=f"has no {PATH}"):
        retrieve(offline, target)
    shutil.rmtree(mirrored.parents[1])
    with pytest.raises(InputError, match="is not a folder"):
        retrieve(offline, target)


def test_the_rule_downloads_a_file_of_the_manifest(server, tmp_path):
    for folder in ("config", "envs", "rules", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    (tmp_path / "resources").mkdir()
    (tmp_path / "resources/manifest.csv").write_text(f"path,sha256,url\n{','.join(server.entry)}")
    server.replies = ["whole"]
    wanted = f"resources/downloads/{PATH}"
    command = [sys.executable, "-m", "snakemake", "--cores", "1", wanted]
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    subprocess.run(command, cwd=tmp_path, env=os.environ | cache, check=True)
    assert (tmp_path / wanted).read_bytes() == BODY
