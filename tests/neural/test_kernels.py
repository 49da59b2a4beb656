"""The network and its rule, against the same in a few lines of NumPy."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logsumexp

from qrskit._kernels.neural.gradient import Learner
from qrskit._kernels.neural.network import AROUND, BLOCK, CAPACITY, FRAME, RATE, Network
from qrskit._kernels.neural.rule import N_HIDDEN, NeuralRule
from qrskit.datasets import simulate
from qrskit.detectors._neural.layout import LAYERS, N_WEIGHTS, band_pass, matrices
from qrskit.detectors._neural.weights import load, save, shipped

NETWORK, REVIEW = np.split(shipped(), [N_WEIGHTS])


def levelled(signal):
    blocks = np.pad(signal, (0, -len(signal) % BLOCK)).astype(np.float64).reshape(-1, BLOCK)
    peaks = abs(blocks).max(axis=1)
    near = [peaks[max(k - AROUND, 0) : k + AROUND + 1] for k in range(len(blocks) + 1)]
    heights = [np.sort(some)[-1 - len(some) // 5] for some in near]
    scale = np.interp(np.arange(blocks.size) / BLOCK, np.arange(len(heights)), heights)
    return (blocks.ravel() / scale).clip(-12, 12)


def logits(weights, signal):
    outputs = [levelled(signal)[:, None]]
    for layer, matrix in zip(LAYERS, matrices(weights), strict=True):
        span = layer.dilation * (layer.taps - 1) + 1
        padded = np.pad(outputs[-1], [((span - layer.stride) // 2,) * 2, (0, 0)])
        windows = sliding_window_view(padded, span, axis=0)[:: layer.stride, :, :: layer.dilation]
        z = windows.transpose(0, 2, 1).reshape(len(windows), -1) @ matrix[:-1] + matrix[-1]
        y = np.sqrt(abs(z) + 1 / 64) - 0.5 if len(outputs) == 1 else z.clip(min=0)
        outputs.append(y.reshape(-1, layer.channels) + (outputs[-layer.skip] if layer.skip else 0))
    return np.subtract(*np.split(outputs[-1], 2, axis=1)).sum(axis=1)


def loss(weights, signal, beats, known):
    logit = logits(weights, signal)
    frames = np.rint(beats).astype(int)[:, None] + np.arange(-1, 2)
    pooled = logsumexp(logit[frames], axis=1, keepdims=True)
    shares = (1 - abs(frames - beats[:, None])).clip(min=0)
    empty = np.setdiff1d(np.flatnonzero(known), frames)
    wrong = np.logaddexp(0, logit[empty]).sum() + np.logaddexp(0, -pooled).sum()
    return wrong + 0.05 * (shares * (pooled - logit[frames])).sum()


@cache
def feature(seconds, rate=RATE, noise=0.3):
    signal = simulate(max(seconds, 5), rate, muscle_noise=noise)[0].signal
    return np.convolve(signal, band_pass(rate), "same")[: round(seconds * rate)].astype(np.float32)


def new_rule(rate=RATE, threshold=0.0, review=REVIEW):
    return NeuralRule(rate, Network(LAYERS, NETWORK), review, threshold, 0.1)


def decide(rule, values, cuts=()):
    for piece in np.split(values, cuts):
        rule.push(piece[None])
    rule.finish()
    return np.frombuffer(rule.take_beats()).reshape(-1, 2)


@pytest.mark.parametrize("seconds", [1.28, 6.4, 20.48, 95.3])
def test_confidence_is_that_of_the_reference_network(vector_path, seconds):
    values = feature(seconds)
    around = sliding_window_view(np.pad(logits(NETWORK, values), 1, constant_values=-200), 3)
    confidence = expit(logsumexp(around, axis=1))
    peaks = np.flatnonzero((around.argmax(axis=1) == 1) & (confidence > 0.5))
    found = decide(new_rule(threshold=0.5, review=REVIEW[:0]), values)
    assert len(found) >= seconds // 1.2
    np.testing.assert_allclose(found[:, 1], confidence[peaks], atol=1e-4)
    np.testing.assert_allclose(found[:, 0], peaks * FRAME + 3.5, atol=FRAME + 2)


@pytest.mark.parametrize("rate", [50, 128, 511.9])
@settings(max_examples=4)
@given(cuts=st.lists(st.floats(0, 1), max_size=6))
def test_beats_do_not_depend_on_where_blocks_end(vector_path, rate, cuts):
    values = feature(70, rate, noise=1.5)
    cuts = np.sort(np.multiply(cuts, len(values)).astype(int))
    whole = decide(new_rule(rate), values)
    np.testing.assert_array_equal(decide(new_rule(rate), values, cuts), whole)


def test_the_review_is_a_perceptron_over_the_neighbours():
    values, plain = feature(120, noise=1), new_rule(review=REVIEW[:0])
    plain.cases = []
    position, confidence = decide(plain, values).T
    reviewed = decide(new_rule(), values)[:, 1]
    doubtful, clues = confidence < expit(4), np.array(plain.cases)[:, 1:]
    assert 10 < doubtful.sum() == len(clues)
    units = REVIEW[:-1].reshape(N_HIDDEN, -1)
    hidden = (clues @ units[:, :-2].T + units[:, -2]).clip(min=0)
    expected = confidence.copy()
    expected[doubtful] = expit(hidden @ units[:, -1] + REVIEW[-1])
    np.testing.assert_allclose(reviewed, expected, atol=1e-6)
    for index, row in zip(np.flatnonzero(doubtful), clues, strict=True):
        near = np.setdiff1d(np.arange(len(position))[max(index - 18, 0) : index + 19], index)
        near = near[(confidence[near] > 0.5) & (abs(position[near] - position[index]) < 15 * RATE)]
        assert expit(row[0]) == pytest.approx(confidence[index], abs=1e-6)
        assert row[1] * 18 == pytest.approx(len(near), abs=1.01)
        assert np.exp(row[15]) == pytest.approx(np.median(np.diff(position[near])) / RATE, abs=0.1)


@pytest.mark.parametrize("n_blocks", [2, 11, CAPACITY // BLOCK])
def test_loss_and_gradient(vector_path, n_blocks):
    rng = np.random.default_rng(n_blocks)
    weights, signal = (
        NETWORK * rng.uniform(0, 1, N_WEIGHTS).astype(np.float32),
        feature(n_blocks * BLOCK / RATE),
    )
    known = (rng.random(len(signal) // FRAME) < 0.9).astype(np.uint8)
    clip = signal, np.arange(1.2, len(known) - 2, 9.37), known
    learner, gradient = Learner(LAYERS, weights), np.zeros_like(weights)
    # What an earlier signal left in the buffers must not count.
    learner.learn(feature(12.8), np.empty(0), np.ones(160, np.uint8), gradient.copy())
    assert learner.learn(*clip, gradient) == pytest.approx(loss(weights, *clip), rel=1e-4)
    assert not matrices(gradient)[0][-1].any()
    for index in range(len(LAYERS)):
        step = np.zeros(len(weights))
        matrix = matrices(step)[index][: -1 if index == 0 else None]
        matrix[:] = rng.normal(0, 1e-8, matrix.shape)
        change = (loss(weights + step, *clip) - loss(weights - step, *clip)) / 2
        size = 1e-8 * float(np.linalg.norm(matrices(gradient)[index]))
        assert gradient @ step == pytest.approx(change, abs=0.01 * size)


def test_wrong_sizes_are_refused():
    with pytest.raises(ValueError, match="weights, got 5"):
        Network(LAYERS, shipped()[:5])
    with pytest.raises(ValueError, match="review cannot have 5 weights"):
        new_rule(review=REVIEW[:5])
    learner, gradient = Learner(LAYERS, NETWORK), np.zeros_like(NETWORK)
    for n in (0, BLOCK + FRAME, CAPACITY + BLOCK):
        with pytest.raises(ValueError, match="wrong length"):
            learner.learn(np.ones(n, "f4"), np.empty(0), np.ones(n // FRAME, "u1"), gradient)


@pytest.mark.parametrize(
    ("index", "change"),
    [
        (0, {"stride": 0}),
        (0, {"taps": 1}),
        (0, {"taps": 21}),
        (0, {"skip": 1}),
        (1, {"channels": 20}),
        (2, {"skip": 1}),
        (3, {"skip": -1}),
        (3, {"skip": 9}),
        (8, {"dilation": 17}),
        (8, {"dilation": 16}),
        (15, {"rows": 3}),
        (15, {"rows": 2}),
    ],
)
def test_a_geometry_that_would_leave_its_buffers_is_refused(index, change):
    layers = [*LAYERS[:index], LAYERS[index]._replace(**change), *LAYERS[index + 1 :]]
    with pytest.raises(ValueError, match=r"Layer \d+ cannot|must give a logit"):
        Network(layers, NETWORK)


def test_a_weights_file_is_checked_against_its_architecture(tmp_path):
    path = tmp_path / "weights.npz"
    save(path, NETWORK)
    np.testing.assert_array_equal(load(path), NETWORK)
    with np.load(path) as archive:
        fields = dict(archive)
    for change, message in [
        ({"architecture": LAYERS[::-1]}, "another architecture"),
        ({"weights": NETWORK[1:]}, "finite floats"),
        ({"weights": NETWORK * np.nan}, "finite floats"),
        ({"version": 3}, "Upgrade"),
    ]:
        np.savez(path, **fields | change)
        with pytest.raises(ValueError, match=message):
            load(path)
