import hashlib
import socket
import threading
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgthesis.io.databases import SOURCES, Source
from ecgthesis.io.download import Mirror, UnavailableError, UnreachableError, fetch, verified_digest

SOURCE = Source("tiny", "1.0", ("a", "b"), subfolder="data/")
CONTENT = {name: name.encode() * 3000 for name in [*SOURCE.files, "unneeded.pdf"]}
SUMS = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in CONTENT.items())
SITE = CONTENT | {"SHA256SUMS.txt": SUMS.encode()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/files/tiny/1.0/")
        self.server.asked[name] += 1
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if fault == "stall":
            self.server.released.wait(10)
        elif isinstance(fault, int):
            self.send_error(fault)
        elif fault != "hang up":
            body = SITE[name]
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write({"cut": body[:100], "corrupt": body[::-1]}.get(fault, body))

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        http.asked, http.faults, http.released = Counter(), defaultdict(list), threading.Event()
        http.mirror = Mirror(f"http://127.0.0.1:{http.server_port}/files/", timeout_s=1.5, first_wait_s=0)
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield http
        http.released.set()
        http.shutdown()


def assert_whole(root):
    assert {name: (SOURCE.folder(root) / name).read_bytes() for name in SOURCE.files} == {
        name: CONTENT[name] for name in SOURCE.files
    }
    assert verified_digest(SOURCE, root)
    assert not list(root.rglob("*.partial"))


def test_only_the_needed_files_are_fetched_and_only_once(server, tmp_path):
    assert fetch(SOURCE, tmp_path, server.mirror) == fetch(SOURCE, tmp_path, server.mirror)
    assert_whole(tmp_path)
    assert server.asked == dict.fromkeys([*SOURCE.files, "SHA256SUMS.txt"], 1)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        *(("data/a.dat", fault) for fault in (503, 429, "cut", "corrupt", "hang up", "stall")),
        *(("SHA256SUMS.txt", fault) for fault in (503, "cut", "hang up")),
    ],
)
def test_a_passing_fault_is_retried(server, tmp_path, name, fault):
    server.faults[name] = [fault]
    fetch(SOURCE, tmp_path, server.mirror)
    assert_whole(tmp_path)
    assert server.asked[name] == 2


@pytest.mark.parametrize(
    ("faults", "cause"), [(["corrupt"] * 4, "SHA-256"), (["cut"] * 4, "broke off"), ([404], "404")]
)
def test_a_failed_download_leaves_no_file_and_a_rerun_repairs_it(server, tmp_path, faults, cause):
    server.faults["data/b.atr"] = list(faults)
    with pytest.raises(UnavailableError, match=cause):
        fetch(SOURCE, tmp_path, server.mirror)
    assert not (SOURCE.folder(tmp_path) / "data/b.atr").exists()
    assert verified_digest(SOURCE, tmp_path) is None
    fetch(SOURCE, tmp_path, server.mirror)
    assert_whole(tmp_path)
    assert (server.asked["data/a.dat"], server.asked["data/b.atr"]) == (1, len(faults) + 1)


@pytest.mark.parametrize("damaged", [["data/a.dat"], ["data/a.dat", "SHA256SUMS.txt"], ["verified.json"]])
def test_damage_on_disk_is_repaired(server, tmp_path, damaged):
    fetch(SOURCE, tmp_path, server.mirror)
    for name in damaged:
        (SOURCE.folder(tmp_path) / name).write_bytes(b"\xff junk")
    assert verified_digest(SOURCE, tmp_path) is None
    fetch(SOURCE, tmp_path, server.mirror)
    assert_whole(tmp_path)
    assert server.asked["data/b.dat"] == 1


def test_a_server_that_is_not_there_is_unreachable(tmp_path):
    with socket.socket() as bound_but_not_listening:
        bound_but_not_listening.bind(("127.0.0.1", 0))
        mirror = Mirror(f"http://127.0.0.1:{bound_but_not_listening.getsockname()[1]}", timeout_s=2)
        with pytest.raises(UnreachableError, match="cannot reach"):
            fetch(SOURCE, tmp_path, mirror)


@pytest.mark.parametrize("spell", [str, lambda path: path.as_uri()])
def test_a_folder_is_a_mirror_and_is_checked_too(tmp_path, spell):
    site = SOURCE.folder(tmp_path / "my mirror")
    (site / "data").mkdir(parents=True)
    for name, content in SITE.items():
        (site / name).write_bytes(content)
    mirror = Mirror(spell(tmp_path / "my mirror"))
    fetch(SOURCE, tmp_path / "copy", mirror)
    assert_whole(tmp_path / "copy")
    (site / "data/a.hea").write_bytes(b"changed")
    with pytest.raises(UnavailableError, match=r"a\.hea does not match"):
        fetch(SOURCE, tmp_path / "second", mirror)


@pytest.mark.parametrize("name", ["mitdb", "svdb", "ludb"])
def test_our_record_lists_are_the_databases_own(database, name):
    source = SOURCES[name]
    listed = (database(name).folder / "RECORDS").read_text().split()
    assert sorted(listed) == sorted(source.subfolder + record for record in source.records)
