"""Several leads, and labels, in the plots."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import qrskit
from qrskit import plot
from qrskit.datasets import simulate


@pytest.fixture(scope="module")
def leads():
    recording, truth = simulate(30, 250, ectopic=0.15, atrial_ectopic=0.15)
    signal = recording.signal[:, None] * [1, -1000, np.nan] + [0, 5000, 0]
    beats = truth.replace(lead=(truth.time > 10).astype(int))
    return qrskit.Leads(signal, 250, names=["II", "$V_5$", "off"], beats=beats)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found


def test_each_lead_has_a_row_and_each_beat_lies_on_its_own(leads):
    ax = plot.ecg(leads, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["II", r"\$V_5\$", "off"]
    height = line(ax, "Beat").get_ydata()
    assert np.array_equal(np.round(-height), leads.beats.lead)
    assert (height[leads.beats.lead == 0] > 0.1).all()
    assert (height[leads.beats.lead == 1] < -1.1).all()


def test_labels_are_marked_and_counted_by_class(leads):
    beats = leads.beats
    strip = plot.ecg(leads["II"], ax=Figure().subplots())
    for ax in (strip, plot.tachogram(beats, ax=Figure().subplots())):
        for name, symbol in [("Ventricular", "V"), ("Supraventricular", "A")]:
            times = beats.time[beats.symbol == symbol]
            assert line(ax, f"{name} ({len(times)})").get_xdata() == pytest.approx(times)
    letters = "".join(beats.symbol).replace("N", "").replace("A", "S")
    assert "".join(text.get_text() for text in strip.texts) == letters


@pytest.mark.parametrize(
    ("draw", "label"),
    [
        (plot.templates, "V_5"),
        (plot.tangents, "Lead II"),
        (plot.feature, "Feature"),
        (plot.quality, "Correlation"),
    ],
)
def test_every_plot_takes_leads(leads, draw, label):
    ax = draw(leads, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert label in ax.get_ylabel()


def test_the_report_counts_labels_and_shows_ectopic_beats(leads, tmp_path):
    plot.report(leads, leads.beats, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    n, s, v = (sum(leads.beats.symbol == symbol) for symbol in "NAV")
    for words in (
        f"<b>{n} N</b>{s}&nbsp;S, {v}&nbsp;V",
        "<b>Ventricular beat",
        "not for diagnosis",
    ):
        assert words in page
