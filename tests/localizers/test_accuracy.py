"""The targets on real recordings."""

import numpy as np
import pytest

from qrskit import detectors
from qrskit.datasets import add_noise, clip, decimate, ground_truth, load_database
from qrskit.localizers import SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import compare, jitter
from qrskit.preprocessing import BaselineFilter
from tests.localizers.helpers import excerpts, run


@pytest.fixture(scope="module")
def ptbdb(data):
    X = BaselineFilter().transform(load_database(data / "ptbdb", channel="ii")[0])
    return X, [ground_truth(x) for x in detectors.SaadiDetector().transform(X)]


@pytest.fixture(scope="module")
def degraded(data):
    X = excerpts(data, "sel1", 128)
    return [add_noise(clip(x, 0.3), 5) for x in X], [ground_truth(x) for x in X]


@pytest.mark.parametrize("fs", [1000, 500, 200, 100, 50])
def test_jitter_on_ptbdb(ptbdb, fs):
    X, truth = ptbdb
    detected = detectors.SaadiDetector().transform([decimate(x, fs) for x in X])
    for localizer in [SlopeLocalizer(), XCorrLocalizer()]:
        assert jitter(truth, localizer.predict(detected)) <= 0.0004


@pytest.mark.parametrize("name", ["HamiltonDetector", "NygardsSornmoDetector", "AfonsoDetector"])
def test_clipped_and_noisy(degraded, name):
    X, truth = degraded
    detected = getattr(detectors, name)().transform(X)
    for localizer, most in [(SlopeLocalizer(), 0.003), (XCorrLocalizer(), 0.001)]:
        result = sum(map(compare, truth, localizer.predict(detected)))
        assert result.jitter <= most
        assert abs(result.timing_error.mean()) < 0.002


def test_intervals_hold_in_exercise(data):
    X, y = load_database(data / "wrist")
    errors = []
    for x, reference in zip(X, y, strict=True):
        found = run(x, detectors.NeuralDetector(), SlopeLocalizer()).time
        offset = found[np.searchsorted((found[1:] + found[:-1]) / 2, reference.time)]
        offset -= reference.time
        errors.append(np.diff(offset)[np.maximum(abs(offset[1:]), abs(offset[:-1])) <= 0.15])
    assert np.mean(np.abs(np.concatenate(errors)) > 0.02) < 0.055


def jumps(recording, reference):
    """For each two successive beats that are alike, whether the mark moved by over 12 ms."""
    marks, half = reference.sample[1:-1], round(0.1 * recording.fs)
    offset = run(recording.replace(beats=marks), SlopeLocalizer()).position - marks
    rows = recording.signal[marks[:, None] + np.arange(-half, half + 1)]
    rows = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
    alike = np.mean(rows[1:] * rows[:-1], axis=1) > 0.95
    return np.abs(np.diff(offset))[alike] > 0.012 * recording.fs


@pytest.mark.parametrize("name", ["102", "104", "107", "108", "200", "203", "207", "217"])
def test_like_beats_get_the_same_mark(mitdb, name):
    [pair] = [pair for pair in zip(*mitdb, strict=True) if pair[0].name == name]
    assert jumps(*pair).mean() < 0.01


def test_ventricular_beats_of_the_other_polarity(mitdb):
    [(recording, reference)] = [pair for pair in zip(*mitdb, strict=True) if pair[0].name == "200"]
    beats = run(recording.replace(beats=reference), SlopeLocalizer())
    assert np.mean(beats.polarity[beats.symbol == "N"] == 1) > 0.99
    assert np.mean(beats.polarity[beats.symbol == "V"] == -1) > 0.85


def test_like_beats_get_the_same_mark_in_every_lead_of_ludb(data):
    leads = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]
    loaded = [load_database(data / "ludb", records=range(1, 9), channel=lead) for lead in leads]
    moved = np.concatenate([jumps(*pair) for X, y in loaded for pair in zip(X, y, strict=True)])
    assert len(moved) > 300
    assert moved.mean() < 0.01
