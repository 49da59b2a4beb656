"""Training: only when asked, seeded, and with labels that stay on their beats."""

import pickle
from itertools import islice

import numpy as np
import pytest
from qrskit._kernels.neural.network import FRAME
from qrskit.detectors._neural.artefacts import FS
from qrskit.detectors._neural.examples import as_strip, batches
from qrskit.detectors._neural.weights import shipped
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from qrskit import Beats, Recording
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector


def chirps(seed):
    """Beats that no heart makes, so that the shipped weights do not know them."""
    time = np.arange(60 * 200) / 200
    rng = np.random.default_rng(seed)
    beats = np.cumsum(rng.uniform(0.9, 1.4, 40))
    lag = time[:, None] - beats
    signal = (np.sin(2 * np.pi * 25 * lag) * np.exp(-((lag / 0.12) ** 2))).sum(axis=1)
    return Recording(signal + rng.normal(0, 0.02, len(time)), 200), beats * 200


def test_fit_does_not_train_unasked():
    recording, truth = simulate(20)
    pipeline = Pipeline([("detect", NeuralDetector())]).fit([recording], [truth[::2]])
    assert not hasattr(pipeline["detect"], "weights_")
    assert pipeline.predict([recording]) == NeuralDetector().predict([recording])


def test_training_learns_and_pickles():
    (recording, beats), (other, truth) = chirps(0), chirps(1)
    before = shipped().main.copy()
    detector = NeuralDetector(train_steps=120).fit([recording], [beats])
    assert NeuralDetector().score([other], [truth]) < 0.8 < 0.95 < detector.score([other], [truth])
    assert pickle.loads(pickle.dumps(detector)).predict([other]) == detector.predict([other])
    assert not hasattr(clone(detector), "weights_")
    assert not hasattr(detector.set_params(train_steps=0).fit([recording]), "weights_")
    np.testing.assert_array_equal(shipped().main, before)


def test_training_is_seeded():
    X, y = zip(chirps(0), strict=True)
    first, again, other = (
        NeuralDetector(train_steps=2, random_state=seed).fit(X, y).weights_ for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_no_beat_is_taught_where_a_lead_is_missing():
    recording, truth = simulate(20, 100)
    gapped, lost = recording.signal.copy(), np.full(2000, np.nan)
    gapped[500:900] = np.nan
    strip = as_strip([recording, Recording(gapped, 100), Recording(lost, 100)], truth)
    assert len(strip.leads) == 2
    assert strip.unlabelled.tolist() == [[5, 9]]


def test_training_on_awkward_recordings():
    recording, truth = simulate(40, 999.99)
    gapped = recording.signal.copy()
    gapped[5000:12000] = np.nan
    mouse, mouse_truth = simulate(3, 2000, time_scale=0.15)
    X = [gapped * 1e-9, recording.signal[:1200], np.full(5000, np.nan), np.zeros(5000), [], mouse]
    y = [truth.replace(excluded=[(30_000, np.inf)]), truth[:1], [100], [100], [], mouse_truth]
    detector = NeuralDetector(train_steps=5, fs=999.99).fit(X, y)
    assert np.isfinite(detector.weights_).all()
    assert detector.score([recording], [truth]) == 1


def test_training_needs_labels():
    recording, _ = simulate(10)
    with pytest.raises(TypeError, match="y must be"):
        NeuralDetector(train_steps=1).fit([recording])
    with pytest.raises(ValueError, match=r"train_steps=1 needs .* beats in y"):
        NeuralDetector(train_steps=1).fit([recording], [[]])


@pytest.mark.parametrize(("fs", "time_scale"), [(128, 1), (999.99, 1), (2000, 0.15)])
def test_a_strip_keeps_its_beats_on_the_complexes(fs, time_scale):
    recording, truth = simulate(200 * time_scale, fs, time_scale=time_scale, ectopic=0, wander=0)
    strip = as_strip([recording], truth)
    around = np.rint(strip.beats[1:-1, None] * FS).astype(int) + np.arange(-10, 11)
    assert np.abs(strip.leads[0, around].argmax(axis=1) - 10).max() <= 1


def test_labels_follow_their_beats_through_every_distortion():
    recording, truth = simulate(60, ectopic=0)
    clips = batches(np.random.default_rng(0), [as_strip([recording], truth)], [1], [])
    offsets = []
    for signal, beats, _ in (clip for batch in islice(clips, 4) for clip in batch):
        around = np.rint(beats[:, None] * FRAME + 3.5).astype(int) + np.arange(-12, 13)
        offsets.extend(abs(signal.take(around, mode="clip")).argmax(axis=1) - 12)
    assert np.mean(np.abs(offsets) <= 1) > 0.6


def test_unlabelled_spans_teach_nothing():
    recording, _ = simulate(60)
    strip = as_strip([recording], Beats([100], 360, excluded=[(0, np.inf)]))
    batch = next(batches(np.random.default_rng(0), [strip], [1], []))
    assert not any(len(clip.beats) or clip.known[:12].any() for clip in batch)
