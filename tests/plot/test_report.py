import base64
import os
import sys
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import qrskit
from qrskit import Beats, Recording
from qrskit._core.source import Source
from qrskit.io._lead import Lead
from qrskit.plot import _pictures, report
from qrskit.plot._strips import choose_strips
from qrskit.plot._times import duration_text

HOSTILE = '<script>alert("&")</script> {name} $\\bad$ 心電図 \udcff'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.texts += [data.strip()] * bool(data.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


@pytest.fixture
def unrendered(monkeypatch):
    """Draw each picture, but spare the time of laying it out and encoding it."""
    monkeypatch.setattr(_pictures, "_png", lambda draw, size: draw(Figure(size)) or "data:,")


@pytest.fixture(scope="module")
def page(recording, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    report(recording.replace(name=HOSTILE), recording.beats, path)
    assert os.listdir(path.parent) == ["report.html"]
    return Page(path)


def test_the_page_holds_all_that_it_shows(page):
    assert len(page.addresses) >= 7
    for address in page.addresses:
        kind, data = address.split(",")
        assert kind == "data:image/png;base64"
        assert base64.b64decode(data).startswith(b"\x89PNG")


def test_a_name_stays_text(page):
    assert "script" not in page.tags
    assert HOSTILE.replace("\udcff", "?") in page.texts


def test_the_summary_and_the_spans_are_the_recordings(page, recording):
    assert page.after("Beats") == str(len(recording.beats))
    assert page.after("Mean heart rate") == f"{60 / np.nanmean(recording.beats.rr):.0f} bpm"
    assert page.after("Usable signal") == "87.5 %"
    first = page.texts.index("0:00:20.0")
    assert page.texts[first - 1 : first + 3] == ["Missing", "0:00:20.0", "0:00:30.0", "10 s"]
    assert {"Template 1", "Template 2", "Flat"} <= set(page.texts)


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("signal", [[], np.zeros(2000), np.full(2000, np.nan), np.arange(9.0)])
def test_a_recording_without_beats_has_a_page(signal, tmp_path):
    report(Recording(signal, 250), [], tmp_path / "r.html")
    assert Page(tmp_path / "r.html").after("Beats") == "0"


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_bare_beats_have_a_page(simulated, count, tmp_path):
    report(simulated[0], simulated[1].sample[:count], tmp_path / "r.html")
    assert Page(tmp_path / "r.html").after("Beats") == str(count)


@pytest.mark.usefixtures("unrendered")
def test_a_file_is_read_once_and_a_block_at_a_time(simulated, tmp_path, monkeypatch):
    recording, repeats = simulated[0], 120
    np.save(tmp_path / "long.npy", np.tile(recording.signal.astype(np.float32), repeats))
    once = qrskit.detect(recording)
    position = (once.position + len(recording.signal) * np.arange(repeats)[:, None]).ravel()
    columns = {name: np.tile(values, repeats) for name, values in once.columns.items()}
    beats = Beats(position, 250, extent=(0, repeats * len(recording.signal)), **columns)
    lengths, read = [], Lead.read
    monkeypatch.setattr(Lead, "read", lambda self, a, b: lengths.append(b - a) or read(self, a, b))
    report(tmp_path / "long.npy", beats, tmp_path / "r.html", fs=250)
    assert max(lengths) < 1.01 * 2**20 < repeats * len(recording.signal) / 3
    assert sum(lengths) < 1.1 * repeats * len(recording.signal)
    assert Page(tmp_path / "r.html").after("long").endswith("250 Hz · 4 h")


@pytest.mark.usefixtures("unrendered")
def test_it_replaces_a_page_but_no_input_or_other_file(recording, tmp_path):
    source = tmp_path / "ecg.html"
    with source.open("wb") as stream:
        np.save(stream, recording.signal)
    os.link(source, tmp_path / "link.html")
    (tmp_path / "ecg.atr").write_bytes(b"labels")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for file in before:
        with pytest.raises(FileExistsError, match=file.name):
            report(source, recording.beats, file, fs=250)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    for count in (0, 1):
        report(source, recording.beats[:count], tmp_path / "page", fs=250)
        assert Page(tmp_path / "page").after("Beats") == str(count)


def test_a_failure_leaves_the_old_page(recording, tmp_path):
    (tmp_path / "r.html").write_text("old")
    with pytest.raises(ValueError, match="outside the signal"):
        report(recording, [10**7], tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text() == "old"


def test_pyplot_and_the_settings_are_left_alone(tmp_path, monkeypatch):
    # Importing pyplot now fails, as does changing a setting.
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delattr(matplotlib, "pyplot", raising=False)
    monkeypatch.setattr(matplotlib.RcParams, "__setitem__", None)
    report(Recording(np.zeros(500), 250), [], tmp_path / "r.html")
    assert Page(tmp_path / "r.html").addresses


def strips_for(time, scale=1.0, **extra):
    source = Source(None, 60_000, 100 / scale, scale)
    columns = {"correlation": np.ones(len(time)), **extra}
    return choose_strips(source, Beats(np.sort(time) * 100, source.fs, time_scale=scale, **columns))


@pytest.mark.parametrize("scale", [1, 0.15])
def test_each_kind_of_finding_gets_a_strip_around_it(scale):
    time = np.sort([*range(10, 100), *range(101, 600), 200.3])
    strips = strips_for(
        time,
        scale,
        episodes={"noisy": [(45_000, 47_000)]},
        correlation=np.select([time == 300, (time > 450) & (time < 470)], [0.5, 0.1], 1),
        confidence=np.where(time == 400, 0.55, 1),
        rejected=[50_050],
    )
    places = {
        "No beats": 5,
        "Long interval": 100,
        "Odd shape": 300,
        "Short interval": 200.2,
        "Unsure detection": 400,
        "Rejected detection": 500.5,
    }
    assert [strip.title for strip in strips] == list(places)
    for strip in strips:
        assert strip.view[0] < places[strip.title] * scale < strip.view[1]


def test_strips_are_the_worst_first_and_never_overlap():
    time = np.arange(1, 600)
    strips = strips_for(time, correlation=np.linspace(0.8, 0.2, len(time)))
    views = np.array([strip.view for strip in strips])
    assert len(views) == 11
    assert views[0, 1] == 600
    assert np.all(views[1:, 1] <= views[:-1, 0])


def test_durations_read_well():
    seconds = [0, 0.004, 0.9999, 12.34, 59.99, 61, 3599.9, 90_060]
    words = ["0 s", "4 ms", "1 s", "12.3 s", "1 min", "1 min 1 s", "1 h", "25 h 1 min"]
    assert [duration_text(value) for value in seconds] == words
