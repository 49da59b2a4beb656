import json
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import qrskit
from qrskit._review.server import Server
from qrskit.cli import main


def ask(url, name="", body=None, **headers):
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc)
    try:
        data = body and json.dumps(body)
        connection.request("POST" if body else "GET", parts.path + name, data, headers)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.fixture
def server(user):
    with Server(user.session) as server:
        yield server


def test_only_the_page_itself_is_served(server, case):
    url, root = server.url, server.url.removesuffix(f"{server.secret}/")
    assert server.server_address[0] == "127.0.0.1"
    assert ask(url) == ask(url, "bokeh.js") == 200
    assert [ask(root, name) for name in ("", "setup", "wrong/setup")] == [403] * 3
    assert [ask(url, name) for name in ("../setup", "page/page.js", "start.py")] == [404] * 3
    delete = {"action": "delete", "tab": {"cursor": case.false}}
    for headers in (
        {"Host": "other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
    ):
        assert ask(url, "setup", **headers) == ask(url, "act", delete, **headers) == 403
    assert len(server.session.work.edits) == 0
    assert ask(url, "act", delete, Origin=root[:-1]) == 200
    assert len(server.session.work.edits) == 1


def test_a_malformed_request_is_refused(server):
    for body in ([1], {"action": "nothing", "tab": {}}, {"action": "look", "tab": {"start": "x"}}):
        assert ask(server.url, "act", body) == 400


@pytest.mark.parametrize("output", [None, "done.csv"])
def test_review_returns_the_corrected_beats(case, output, monkeypatch, tmp_path):
    def browse(url):
        ask(url, "act", {"action": "delete", "tab": {"cursor": case.false}})
        ask(url, "act", {"action": "finish", "tab": {}, "value": {"name": "done.csv"}})

    monkeypatch.setattr("webbrowser.open", browse)
    beats = qrskit.review(case.leads["II"], case.wrong.position, output=output)
    assert set(case.wrong) - set(beats) == {case.false}
    assert "V" in beats.symbol
    assert [qrskit.read_beats(path) for path in tmp_path.glob("*.csv")] == [beats] * bool(output)


def test_without_bokeh_the_command_names_the_extra(monkeypatch, capsys):
    for name in [name for name in sys.modules if name.split(".")[0] == "bokeh"]:
        monkeypatch.setitem(sys.modules, name, None)
    for name in ("server", "figures"):
        monkeypatch.delitem(sys.modules, f"qrskit._review.{name}")
    assert main(["review", "night.edf"]) == 1
    assert "pip install 'qrskit[review]'" in capsys.readouterr().err
