import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest

from qrskit import Beats, write_beats
from qrskit.datasets import _download, load_database


def make_database(folder):
    """Records a and b with reference beats, and one of noise without."""
    folder.mkdir(parents=True)
    for number, name in enumerate(["a", "b", "noise"], start=1):
        (folder / f"{name}.hea").write_text(f"{name} 1 250 500\n{name}.dat 16 1 16 0 0 0 0 II\n")
        np.full(500, number, "<i2").tofile(folder / f"{name}.dat")
        if name != "noise":
            write_beats(Beats([100 * number], 250), folder / f"{name}.atr")
    (folder / "RECORDS").write_text("a\nb\nnoise\n")
    return folder


def summary(database):
    return [(x.name, x.signal[0], y and list(y)) for x, y in zip(*database, strict=True)]


WHOLE = [("a", 1, [100]), ("b", 2, [200])]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(name := self.path.removeprefix(self.server.prefix))
        body, fault = self.server.files.get(name), self.server.faults.get(name)
        if isinstance(fault, list) and fault:
            return self.send_error(fault.pop())
        if body is None or fault == "busy":
            return self.send_error(503 if fault else 404)
        fault = fault or None
        body = {"changed": body[::-1], "page": b"<!DOCTYPE html>"}.get(fault, body)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:10] if fault == "cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """A mirror on loopback, which every test here uses in place of PhysioNet."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        files = {file.name: file.read_bytes() for file in make_database(tmp_path / "src").iterdir()}
        sums = "".join(f"{hashlib.sha256(d).hexdigest()} {name}\n" for name, d in files.items())
        server.files = {**files, "SHA256SUMS.txt": sums.encode()}
        server.asked, server.faults, server.prefix = [], {}, "/toy/1.0.0/"
        server.waits = []
        monkeypatch.setattr(_download, "time", SimpleNamespace(sleep=server.waits.append))
        monkeypatch.setenv("QRSKIT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("QRSKIT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.chdir(tmp_path)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_a_folder(tmp_path):
    folder = tmp_path / "src"
    assert summary(load_database(folder)) == WHOLE
    assert summary(load_database(folder, records=["noise", "a"])) == [("noise", 3, None), WHOLE[0]]
    assert load_database(folder, as_paths=True)[0] == [folder / "a.hea", folder / "b.hea"]
    with pytest.raises(FileNotFoundError, match="no record 'c'"):
        load_database(folder, records=["c"])
    with pytest.raises(FileNotFoundError, match="'qrs'"):
        load_database(folder, annotator="qrs")
    with pytest.raises(TypeError, match="list of names"):
        load_database(folder, records="a")
    with pytest.raises(FileNotFoundError, match="no WFDB records"):
        load_database(tmp_path)


def test_the_data_folder_comes_before_a_download(tmp_path, monkeypatch, server):
    monkeypatch.setenv("QRSKIT_DATA", str(make_database(tmp_path / "data" / "toy").parent))
    (tmp_path / "toy").mkdir()
    assert summary(load_database("toy")) == WHOLE
    assert not server.asked


def test_a_folder_of_results_does_not_hide_the_cache(tmp_path, server):
    (tmp_path / "toy").mkdir()
    with pytest.raises(FileNotFoundError, match="no WFDB records"):
        load_database("toy")
    assert not server.asked
    make_database(tmp_path / "cache" / "toy")
    assert summary(load_database("toy", download=False)) == WHOLE


def test_only_what_is_missing_is_downloaded(server):
    assert summary(load_database("toy", records=["b"])) == WHOLE[1:]
    assert "a.dat" not in server.asked
    assert summary(load_database("toy")) == WHOLE
    assert server.asked.count("b.dat") == 1
    server.asked.clear()
    assert summary(load_database("toy")) == summary(load_database("toy", download=False)) == WHOLE
    assert not server.asked


@pytest.mark.parametrize("file", ["b.dat", "b.atr"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("cut", "closed early"), ("changed", "checksum"), ("busy", "Unavailable"), ("page", "page")],
)
def test_a_failed_download_leaves_nothing_and_resumes(tmp_path, server, file, fault, cause):
    server.faults[file] = fault
    with pytest.raises(OSError, match=cause):
        load_database("toy")
    assert not list(tmp_path.glob(f"cache/toy/*{file}*"))
    server.faults.clear()
    assert summary(load_database("toy")) == WHOLE


def test_a_busy_server_is_asked_again_ever_later(server):
    server.faults["a.dat"] = [503, 429, 500]
    assert summary(load_database("toy")) == WHOLE
    assert server.waits == [0.5, 1, 2]


def test_a_refusal_is_not_asked_again(server):
    server.faults["a.dat"] = [403]
    with pytest.raises(OSError, match="Forbidden"):
        load_database("toy")


def test_listed_labels_that_are_not_found_are_an_error_and_not_remembered(server):
    server.faults["b.atr"] = [404]
    with pytest.raises(OSError, match=r"lists b\.atr"):
        load_database("toy")
    assert summary(load_database("toy")) == WHOLE


def test_without_checksums_it_warns_and_asks_again_for_labels(server, caplog, monkeypatch):
    del server.files["SHA256SUMS.txt"]
    server.faults["b.atr"] = [404]
    assert summary(load_database("toy")) == WHOLE[:1]
    assert caplog.text.count("unchecked") == 1
    assert summary(load_database("toy")) == WHOLE
    server.faults["SHA256SUMS.txt"] = [403]
    assert summary(load_database("toy")) == WHOLE
    monkeypatch.setenv("QRSKIT_MIRROR", "off")
    assert summary(load_database("toy")) == WHOLE


def test_nested_lists_and_records_of_one_name(server, tmp_path):
    del server.files["SHA256SUMS.txt"]
    server.files = {
        f"{p}/{name}": data for p in ("p1", "p2") for name, data in server.files.items()
    }
    server.files["RECORDS"] = b"p1/\np2/\n"
    assert summary(load_database("toy", records=["p2/b"])) == WHOLE[1:]
    assert "p1/RECORDS" not in server.asked
    for database in ("toy", tmp_path / "cache" / "toy"):
        assert summary(load_database(database)) == 2 * WHOLE
        with pytest.raises(ValueError, match="'p1/a', 'p2/a'"):
            load_database(database, records=["a"])


@pytest.mark.parametrize("entry", ["./", "../", "/"])
def test_a_list_that_leads_nowhere_ends(tmp_path, entry):
    (tmp_path / "src" / "RECORDS").write_text(entry)
    with pytest.raises(ValueError, match="outside it or over"):
        load_database(tmp_path / "src")


def test_each_version_has_its_own_cache(server, tmp_path):
    server.prefix = "/toy/2.1.0/"
    assert summary(load_database("toy/2.1.0")) == WHOLE
    with pytest.raises(FileNotFoundError, match="another version"):
        load_database("toy")


def test_a_listing_cannot_leave_the_cache(tmp_path, server):
    server.files = {"RECORDS": b"../a\n"}
    with pytest.raises(ValueError, match="plain path"):
        load_database("toy")
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["toy"]


def test_names_that_lead_nowhere(tmp_path, monkeypatch, server):
    with pytest.raises(FileNotFoundError, match="no database 'typo'"):
        load_database("typo")
    server.asked.clear()
    with pytest.raises(FileNotFoundError, match="no folder"):
        load_database("some/folder")
    with pytest.raises(FileNotFoundError, match="download=True"):
        load_database("toy", download=False)
    monkeypatch.setenv("QRSKIT_MIRROR", "off")
    with pytest.raises(FileNotFoundError, match="forbids"):
        load_database("toy")
    assert not server.asked
    assert not (tmp_path / "cache").exists()


def test_real_databases(data):
    _, y = load_database(data / "mitdb", as_paths=True)
    assert (len(y), sum(map(len, y))) == (48, 109_494)
    (first,), (v2,) = (load_database(data / "ludb", records=[1], channel=c)[1] for c in (0, "V2"))
    assert len(first) == len(v2) == 6
    assert first != v2
