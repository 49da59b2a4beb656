"""One window around each beat, one clustering, one set of templates."""

import re
from collections import Counter

import numpy as np
import pytest
from matplotlib.figure import Figure

import qrskit
from qrskit import Recording
from qrskit._core.source import Source
from qrskit._kernels.morphology.windows import N_POINTS, POINTS_A_SECOND, POINTS_BEFORE
from qrskit._morphology.clusters import NO_CLUSTER, templates_of
from qrskit._morphology.shapes import BATCH, NO_SHAPE, match_templates, shapes_of
from qrskit._morphology.usual import morphology_of
from qrskit._morphology.windows import beat_windows
from qrskit._review.start import opened
from qrskit.datasets import simulate
from tests.localizers.helpers import train

NORMAL = [(0, 0.01, 1), (0.03, 0.008, -0.3), (0.25, 0.04, 0.3)]
WIDE = [(0, 0.025, -1.5), (0.22, 0.05, 0.5)]
NOTCHED = [(0, 0.012, 1), (0.06, 0.012, 0.9), (0.25, 0.04, -0.3)]


def lead_and_peaks(shapes):
    recording, _ = train(shapes)
    return Source.of(recording), recording.beats.position


@pytest.mark.parametrize(
    ("fs", "scale"), [(50, 1), (128, 1), (999.99, 1), (20_000, 1), (2000, 0.15)]
)
def test_a_window_spans_the_same_part_of_a_beat_at_any_rate(fs, scale):
    def wave(seconds):
        return np.sin(20 * seconds) + np.cos(47 * seconds)

    signal = wave(np.arange(round(4 * scale * fs)) / fs / scale)
    marks = np.array([1.0, 1.7013, 2.9])
    found = beat_windows(Source.of(Recording(signal, fs, time_scale=scale)), marks * fs * scale)
    expected = wave(marks[:, None] + (np.arange(N_POINTS) - POINTS_BEFORE) / POINTS_A_SECOND)
    assert np.ptp(found - expected, axis=1).max() < 0.1


def test_templates_are_the_weighted_means_of_the_heaviest_clusters():
    rng = np.random.default_rng(0)
    cluster = np.repeat([7, NO_CLUSTER, 2, 4, 9], [5, 30, 12, 2, 3])
    windows, weight = np.float32(rng.normal(size=(52, 6))), np.float32(rng.uniform(0.9, 1, 52))
    assert templates_of(windows[None], cluster, weight[None], 8).cluster.tolist() == [2, 7, 9]
    found = templates_of(windows[None], cluster, weight[None], 2)
    assert found.cluster.tolist() == [2, 7]
    for number, wave, mass in zip(found.cluster, found.waves[0], found.mass, strict=True):
        own = cluster == number
        mean = np.average(windows[own], axis=0, weights=weight[own])
        np.testing.assert_allclose(wave, mean, atol=1e-6)
        assert mass == pytest.approx(weight[own].sum())


def test_shapes_are_numbered_by_how_common_they_are(vector_path):
    kind = np.r_[np.tile([2, 1, 0, 0, 1, 0, 0], 10)]
    shapes = shapes_of(*lead_and_peaks([[NORMAL, WIDE, NOTCHED][k] for k in kind]))
    np.testing.assert_array_equal(shapes, kind)


def test_a_beat_like_no_other_has_no_shape():
    shapes = shapes_of(*lead_and_peaks([NORMAL] * 9 + [WIDE] + [NORMAL] * 9))
    assert shapes.tolist() == [0] * 9 + [NO_SHAPE] + [0] * 9


def test_a_shape_is_still_known_in_a_batch_where_it_comes_once():
    is_wide = np.isin(np.arange(2 * BATCH), [*range(5, 100, 5), BATCH + 200])
    matches = match_templates(*lead_and_peaks([WIDE if odd else NORMAL for odd in is_wide]))
    np.testing.assert_array_equal(matches.template != matches.template[0], is_wide)
    assert matches.correlation.min() > 0.98


def test_a_mark_knows_the_steeper_one_whose_t_wave_it_may_be():
    lead, peak = lead_and_peaks([NORMAL] * 10)
    matches = match_templates(lead, np.sort(np.r_[peak, peak + 62]))
    np.testing.assert_array_equal(matches.neighbour, np.repeat(matches.steepness[::2], 2))
    assert (matches.steepness[1::2] < 0.3 * matches.steepness[::2]).all()


@pytest.mark.parametrize("ectopic", [0.1, 0.65])
def test_the_usual_beat_is_the_narrow_and_punctual_one_even_if_it_is_the_rarer(ectopic):
    recording, truth = simulate(180, 250, ectopic=ectopic)
    windows = beat_windows(Source.of(recording), truth.position)[None]
    intervals = np.log(np.nan_to_num(truth.rr, nan=0.85))
    found = morphology_of(windows, np.ones((1, len(truth)), np.float32), intervals)
    assert np.mean(found.is_usual == (truth.symbol == "N")) > 0.98


def test_the_plot_and_the_review_page_show_the_same_shapes(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    recording = qrskit.read(data / "mitdb" / "233")
    beats, counts = qrskit.detect(recording), Counter()
    with opened(recording, beats) as session:
        for card in session.cards():
            counts[card["name"].replace("Shape", "Template")] += card["count"]
    legend = qrskit.plot.templates(recording, beats, ax=Figure().subplots()).get_legend()
    shown = re.findall(r"(Template \d)\D+([\d.]+)", " ".join(t.get_text() for t in legend.texts))
    assert len(shown) >= 3
    for name, percent in shown:
        assert float(percent) == pytest.approx(100 * counts[name] / len(beats), abs=1)
