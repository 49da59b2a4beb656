"""The report of a long recording."""

from datetime import datetime

import numpy as np
import pytest
from matplotlib.figure import Figure

import qrskit
from qrskit import Beats, Recording
from qrskit.plot import _pictures, report
from qrskit.plot._hours import sustained_rates
from qrskit.plot._variability import draw_poincare, draw_spectrum
from tests.plot.test_report import Page

FS = 100


@pytest.fixture(scope="module")
def beats():
    """Two hours from 23:30, at 60 a minute but for a slow stretch, a fast one and some episodes."""
    intervals = np.repeat([1, 1.5, 1, 0.5, 1, 4, 1], [600, 40, 1340, 120, 1940, 1, 3195])
    time = 0.5 + np.r_[0, intervals.cumsum()]
    symbol = np.full(len(time), "N")
    symbol[[100, 200]] = "S"
    symbol[(time > 6000) & (time < 6004)] = "V"
    episodes = {"noisy": [(900, 1080)], "atrial_fibrillation": [(5100, 5520)]}
    return Beats(
        time * FS,
        FS,
        symbol=symbol,
        correlation=np.ones(len(time)),
        episodes={kind: np.multiply(spans, FS) for kind, spans in episodes.items()},
        start_time=datetime(2024, 3, 2, 23, 30),
        extent=(0, 7200 * FS),
    )


@pytest.fixture(scope="module")
def page(beats, tmp_path_factory):
    path = tmp_path_factory.mktemp("holter") / "report.html"
    signal = np.random.default_rng(0).normal(0, 0.01, 7200 * FS)
    signal[beats.sample] = 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_pictures, "_png", lambda draw, size: draw(Figure(size)) or "data:,")
        report(Recording(signal, FS), beats, path)
    return Page(path)


def row(page, first, last):
    start = page.texts.index(first)
    return " | ".join(page.texts[start : page.texts.index(last, start)])


def test_each_clock_hour_has_a_row(page):
    assert row(page, "Usable", "23:30").endswith("Pause | Atrial fibrillation | Ventricular run")
    assert row(page, "23:30", "00:00") == (
        "23:30 | 2 Mar | 90 % | 1,780 | 40 | 59 | 60 | 2 | 0 | – | – | –"
    )
    assert row(page, "00:00", "01:00") == (
        "00:00 | 3 Mar | 100 % | 3,657 | 60 | 61 | 120 | 0 | 0 | 1 | (4 s) | 1 | (5 min) | –"
    )
    assert row(page, "01:00", "All") == (
        "01:00 | 100 % | 1,800 | 60 | 60 | 60 | 0 | 4 | – | 0 | (2 min) | 1 | (3 s)"
    )
    assert row(page, "All", "Slowest and fastest").startswith(
        "All | 97.5 % | 7,237 | 40 | 60 | 120"
    )


def test_there_are_strips_of_the_extreme_rates_and_of_each_kind(page):
    assert page.after("Slowest rate").startswith("40 bpm at 23:40:")
    assert page.after("Fastest rate").startswith("120 bpm at 3 Mar 00:03:")
    captions = {"4 s from 3 Mar 00:36:40", "7 min from 3 Mar 00:55:00", "3 min from 23:45:00"}
    assert captions <= set(page.texts)


def test_the_list_of_episodes_gives_the_rate_of_each_rhythm(page):
    listed = " | ".join(page.texts[page.texts.index("bpm") :])
    assert "00:36:44.5 | 4 s | – |" in listed
    assert "| 7 min | 60 |" in listed


def test_the_measures_are_those_of_hrv(page, beats):
    measures = qrskit.hrv(beats, measures=["sd1", "lf"]).iloc[0]
    assert f"SD1\xa0{measures.sd1:.2f}\xa0ms" in page.after("Poincaré plot")
    assert " LF\xa0" in page.after("Spectrum")


def test_a_missed_or_a_false_beat_makes_no_extreme_rate():
    time = np.sort([*range(40), *range(41, 100), 70.4])
    symbol = np.where(time == 70.4, "Q", "N")
    rates = sustained_rates(Beats(time * FS, FS, symbol=symbol)).rate
    assert (rates.min(), rates.max()) == pytest.approx((60, 60), abs=1)


def test_the_spectrum_peaks_at_the_breathing_rate(ax):
    time = np.arange(600) + 0.03 * np.sin(2 * np.pi * 0.25 * np.arange(600))
    draw_spectrum(ax, Beats(time, 1, symbol=["N"] * 600))
    frequencies, density = ax.lines[0].get_data()
    assert frequencies[density.argmax()] == pytest.approx(0.25, abs=0.005)


def test_the_poincare_plot_tells_normal_pairs_from_others(ax):
    draw_poincare(ax, Beats([0, 800, 1700, 2100, 3300, 4000], 1000, symbol=list("NNNVNN")))
    pairs = {line.get_label(): line.get_xydata().round().tolist() for line in ax.lines}
    assert pairs["NN"] == [[800, 900]]
    assert pairs["Other"] == [[900, 400], [400, 1200], [1200, 700]]


@pytest.mark.parametrize("draw", [draw_spectrum, draw_poincare])
@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_intervals_leave_a_note(draw, count, ax):
    draw(ax, Beats(np.arange(count), 1, symbol=np.full(count, "N")))
    assert "intervals" in ax.texts[0].get_text()
