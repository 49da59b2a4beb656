"""What the networks are given, and how their logits become places."""

import numpy as np
import pytest

from qrskit import Recording
from qrskit._core.source import Source
from qrskit._kernels.blocks.band import AROUND
from qrskit._leads.band import BLOCK, FRAME, RATE, levelled, read_bands
from qrskit._leads.logits import peaks


@pytest.mark.parametrize("n_blocks", [1, 2, 15, 16, 30])
def test_levelling(vector_path, n_blocks):
    n = n_blocks * BLOCK
    signal = np.float32(np.random.default_rng(0).standard_t(2, n) * np.geomspace(1, 50, n))
    blocks = signal.reshape(-1, BLOCK)
    tops = abs(blocks).max(axis=1)
    near = [tops[max(k - AROUND, 0) : k + AROUND + 1] for k in range(n_blocks + 1)]
    heights = [np.sort(some)[-1 - len(some) // 5] for some in near]
    scale = np.interp(np.arange(n) / BLOCK, np.arange(len(heights)), heights)

    found = levelled(blocks)
    np.testing.assert_allclose(found.blocks.ravel(), (signal / scale).clip(-12, 12), rtol=1e-5)
    np.testing.assert_array_equal(found.peak, tops)


@pytest.mark.parametrize("rate", [50, 128, 360, 999.99])
def test_the_band_passes_a_tone_in_phase_and_stops_wander(vector_path, rate):
    time, n = np.arange(round(10 * rate)) / rate, 14 * BLOCK
    signal = 1e4 + 5 * np.sin(time) + np.sin(2 * np.pi * 15 * time)
    (band,) = read_bands(Source.of(Recording(signal, rate)), 0, n).values
    expected = np.sin(2 * np.pi * 15 * np.arange(n) / RATE)
    np.testing.assert_allclose(band[20:], expected[20:], atol=0.05)


def test_peaks_pool_three_frames_and_keep_apart():
    values = np.full(30, -20, np.float32)
    values[[0, 9, 10, 12, 20]] = 1, 2, 2, 1, -5
    place, logit = peaks(values, -4, 3 * FRAME)
    np.testing.assert_allclose(place, np.array([0.5, 10]) * FRAME - 0.5, atol=1e-4)
    np.testing.assert_allclose(logit, [1, 2 + np.log(2)], atol=1e-4)
