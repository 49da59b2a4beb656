"""The networks, against the same in a few lines of NumPy."""

from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from qrskit._kernels.neural.gradient import Learner
from qrskit._kernels.neural.network import BLOCK, CAPACITY, FRAME, RATE, Network
from qrskit.detectors._neural.evidence import peaks
from qrskit.detectors._neural.layout import MAIN, SCREEN, matrices
from qrskit.detectors._neural.weights import SHIPPED, load, save, shipped
from scipy.special import logsumexp

from qrskit._base import band
from qrskit._kernels.blocks.band import AROUND
from qrskit.datasets import simulate

NETWORK = shipped().main
both = pytest.mark.parametrize(
    ("layers", "weights"), [(MAIN, NETWORK), (SCREEN, shipped().screen)], ids=["main", "screen"]
)


def levelled(signal):
    blocks = np.pad(signal, (0, -len(signal) % BLOCK)).astype(np.float64).reshape(-1, BLOCK)
    tops = abs(blocks).max(axis=1)
    near = [tops[max(k - AROUND, 0) : k + AROUND + 1] for k in range(len(blocks) + 1)]
    heights = [np.sort(some)[-1 - len(some) // 5] for some in near]
    scale = np.interp(np.arange(blocks.size) / BLOCK, np.arange(len(heights)), heights)
    return (blocks.ravel() / scale).clip(-12, 12)


def logits(layers, weights, signal):
    outputs = [signal.astype(np.float64)[:, None]]
    for layer, matrix in zip(layers, matrices(layers, weights), strict=True):
        span = layer.dilation * (layer.taps - 1) + 1
        padded = np.pad(outputs[-1], [((span - layer.stride) // 2,) * 2, (0, 0)])
        windows = sliding_window_view(padded, span, axis=0)[:: layer.stride, :, :: layer.dilation]
        z = windows.transpose(0, 2, 1).reshape(len(windows), -1) @ matrix[:-1] + matrix[-1]
        y = np.sqrt(abs(z) + 1 / 64) - 0.5 if len(outputs) == 1 else z.clip(min=0)
        outputs.append(y.reshape(-1, layer.channels) + (outputs[-layer.skip] if layer.skip else 0))
    return np.subtract(*np.split(outputs[-1], 2, axis=1)).sum(axis=1)


def loss(layers, weights, signal, beats, known):
    logit = logits(layers, weights, signal)
    frames = np.rint(beats).astype(int)[:, None] + np.arange(-1, 2)
    pooled = logsumexp(logit[frames], axis=1, keepdims=True)
    shares = (1 - abs(frames - beats[:, None])).clip(min=0)
    empty = np.setdiff1d(np.flatnonzero(known), frames)
    wrong = np.logaddexp(0, logit[empty]).sum() + np.logaddexp(0, -pooled).sum()
    return wrong + 0.05 * (shares * (pooled - logit[frames])).sum()


@cache
def feature(n_blocks):
    signal = simulate(max(n_blocks * BLOCK / RATE, 5), RATE, muscle_noise=0.3)[0].signal
    return levelled(np.diff(signal, prepend=0)[: n_blocks * BLOCK]).astype(np.float32)


@pytest.mark.parametrize("n_blocks", [1, 2, 30])
def test_levelling(vector_path, n_blocks):
    signal = (feature(n_blocks) * np.geomspace(1, 50, n_blocks * BLOCK)).astype(np.float32)
    found = band.levelled(signal.reshape(-1, BLOCK))[0]
    np.testing.assert_allclose(found.ravel(), levelled(signal), rtol=1e-5)


@pytest.mark.parametrize("rate", [50, 128, 360, 999.99])
def test_the_band_passes_a_tone_in_phase_and_stops_wander(vector_path, rate):
    time, out = np.arange(round(10 * rate)) / rate, np.empty(900, np.float32)
    band.filter_into(out, 1e4 + 5 * np.sin(time) + np.sin(2 * np.pi * 15 * time), 0, rate)
    expected = np.sin(2 * np.pi * 15 * np.arange(900) / RATE)
    np.testing.assert_allclose(out[20:], expected[20:], atol=0.05)


@both
@pytest.mark.parametrize("n_blocks", [2, 10, 32, 149])
def test_logits(vector_path, layers, weights, n_blocks):
    found = np.empty(n_blocks * BLOCK // FRAME, np.float32)
    Network(layers, weights).logits(feature(n_blocks), found)
    np.testing.assert_allclose(found, logits(layers, weights, feature(n_blocks)), atol=1e-3)


def test_peaks_pool_three_frames_and_keep_apart():
    values = np.full(30, -20, np.float32)
    values[[0, 9, 10, 12, 20]] = 1, 2, 2, 1, -5
    place, logit = peaks(values, -4, 3 * FRAME)
    np.testing.assert_allclose(place, np.array([0.5, 10]) * FRAME - 0.5, atol=1e-4)
    np.testing.assert_allclose(logit, [1, 2 + np.log(2)], atol=1e-4)


@both
@pytest.mark.parametrize("n_blocks", [2, 11, CAPACITY // BLOCK])
def test_loss_and_gradient(vector_path, layers, weights, n_blocks):
    rng = np.random.default_rng(n_blocks)
    weights = weights * rng.uniform(0, 1, len(weights)).astype(np.float32)
    known = (rng.random(n_blocks * BLOCK // FRAME) < 0.9).astype(np.uint8)
    clip = feature(n_blocks), np.arange(1.2, len(known) - 2, 9.37), known
    learner, gradient = Learner(layers, weights), np.zeros_like(weights)
    # What an earlier signal left in the buffers must not count.
    learner.learn(feature(20), np.empty(0), np.ones(160, np.uint8), gradient.copy())
    assert learner.learn(*clip, gradient) == pytest.approx(loss(layers, weights, *clip), rel=1e-4)
    assert not matrices(layers, gradient)[0][-1].any()
    for index, part in enumerate(matrices(layers, gradient)):
        step = np.zeros(len(weights))
        matrix = matrices(layers, step)[index][: -1 if index == 0 else None]
        matrix[:] = rng.normal(0, 1e-8, matrix.shape)
        change = (loss(layers, weights + step, *clip) - loss(layers, weights - step, *clip)) / 2
        size = 1e-8 * float(np.linalg.norm(part))
        assert gradient @ step == pytest.approx(change, abs=0.01 * size)


def test_wrong_sizes_are_refused():
    with pytest.raises(ValueError, match="weights, got 5"):
        Network(MAIN, NETWORK[:5])
    learner, gradient = Learner(MAIN, NETWORK), np.zeros_like(NETWORK)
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
    layers = [*MAIN[:index], MAIN[index]._replace(**change), *MAIN[index + 1 :]]
    with pytest.raises(ValueError, match=r"Layer \d+ cannot|must give a logit"):
        Network(layers, NETWORK)


def test_a_weights_file_is_checked_against_its_architecture(tmp_path):
    path = tmp_path / "weights.npz"
    save(path, shipped())
    for saved, weights in zip(load(path), shipped(), strict=True):
        np.testing.assert_array_equal(saved, weights)
    assert SHIPPED.stat().st_size < 300_000
    with np.load(path) as archive:
        fields = dict(archive)
    for change, message in [
        ({"main_layers": MAIN[::-1]}, "another architecture"),
        ({"main": NETWORK[1:]}, "finite floats"),
        ({"main": NETWORK * np.nan}, "finite floats"),
        ({"version": 3}, "Upgrade"),
    ]:
        np.savez(path, **fields | change)
        with pytest.raises(ValueError, match=message):
            load(path)
