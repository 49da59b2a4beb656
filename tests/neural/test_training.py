"""Training: only when asked, seeded, and with labels that stay on their beats."""

import pickle
from itertools import islice

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from qrskit import Beats, Recording
from qrskit._leads.architectures import DETECTOR, Output
from qrskit._leads.band import FRAME
from qrskit._network.weights import shipped
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural.learning.clips import batches, from_strips
from qrskit.detectors._neural.learning.noise import FS
from qrskit.detectors._neural.learning.strips import as_strip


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
    before = shipped().network(DETECTOR).weights.copy()
    detector = NeuralDetector(train_steps=120).fit([recording], [beats])
    assert NeuralDetector().score([other], [truth]) < 0.8 < 0.95 < detector.score([other], [truth])
    assert pickle.loads(pickle.dumps(detector)).predict([other]) == detector.predict([other])
    assert not hasattr(clone(detector), "weights_")
    assert not hasattr(detector.set_params(train_steps=0).fit([recording]), "weights_")
    np.testing.assert_array_equal(shipped().network(DETECTOR).weights, before)


@pytest.mark.parametrize("kind", [int, np.random.RandomState])
def test_training_is_seeded(kind):
    X, y = zip(chirps(0), strict=True)
    first, again, other = (
        NeuralDetector(train_steps=2, random_state=kind(seed)).fit(X, y).weights_
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_no_beat_is_taught_where_a_lead_is_missing():
    recording, truth = simulate(20, 100)
    gapped, lost = recording.signal.copy(), np.full(2000, np.nan)
    gapped[500:900] = np.nan
    strip = as_strip([recording, Recording(gapped, 100), Recording(lost, 100)], truth)
    assert len(strip.leads) == 2
    assert strip.labels.unlabelled.tolist() == [[5, 9]]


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
    around = np.rint(strip.labels.beats[1:-1, None] * FS).astype(int) + np.arange(-10, 11)
    assert np.abs(strip.leads[0, around].argmax(axis=1) - 10).max() <= 1


def clips_of(recording, beats, n_batches):
    maker = from_strips([as_strip([recording], beats)], [])
    drawn = batches(np.random.default_rng(0), {maker: 1}, [])
    return [clip for batch in islice(drawn, n_batches) for clip in batch]


def test_labels_follow_their_beats_through_every_distortion():
    offsets = []
    for clip in clips_of(*simulate(60, ectopic=0), n_batches=4):
        beats = (clip.frames * clip.shares).sum(axis=1, keepdims=True)
        around = np.rint(beats * FRAME + 3.5).astype(int) + np.arange(-12, 13)
        offsets.extend(abs(clip.inputs.take(around, mode="clip")).argmax(axis=1) - 12)
    assert np.mean(np.abs(offsets) <= 1) > 0.6


def test_unlabelled_spans_teach_nothing_about_beats():
    unlabelled = Beats([100], 360, excluded=[(0, np.inf)])
    for clip in clips_of(simulate(60)[0], unlabelled, n_batches=1):
        assert not len(clip.frames)
        assert not clip.weights[:12, Output.BEAT].any()


def test_the_loss_of_a_clip_has_the_derivative_that_it_claims():
    rng = np.random.default_rng(0)
    for clip in clips_of(*simulate(60), n_batches=1):
        # The loss, which is only logged, is exact for targets of yes or no.
        clip = clip._replace(targets=clip.targets.round())
        outputs, step = rng.normal(size=(2, *clip.targets.shape))
        up, down = (clip.loss(outputs + sign * 1e-5 * step)[0] for sign in (1, -1))
        slopes = clip.loss(outputs)[1]
        assert np.vdot(slopes, step) == pytest.approx((up - down) / 2e-5, abs=1e-3)
