"""The kernels that pick candidates, against plain NumPy."""

import numpy as np
import pytest

from qrskit._kernels.blocks.band import has_level_row
from qrskit._kernels.neural.candidates import mark_doubts
from qrskit._kernels.neural.matching import cut_windows
from qrskit._leads.band import FRAME
from qrskit._leads.logits import peaks
from qrskit.detectors._neural.first_pass import non_maximum_suppression


def greedy(place, chance, apart):
    kept = []
    for index in np.argsort(-chance, kind="stable"):
        if chance[index] > 0.002 and all(abs(place[index] - place[kept]) >= apart):
            kept.append(index)
    return sorted(kept)


@pytest.mark.parametrize("seed", range(5))
def test_suppression_keeps_what_the_greedy_method_does(seed):
    rng = np.random.default_rng(seed)
    place = np.sort(rng.uniform(0, 100, 400))
    chance = rng.random(400).round(1) ** 4  # with ties, and with zeros
    kept, _ = non_maximum_suppression(place, chance, apart=1)
    assert kept.tolist() == greedy(place, chance, 1)


def test_suppression_of_a_long_rising_chain():
    place, chance = np.arange(1000.0), np.linspace(0.1, 0.9, 1000)
    kept, _ = non_maximum_suppression(place, chance, apart=1.5)
    assert kept.tolist() == list(range(1, 1000, 2))


def test_suppression_gathers_the_chances_nearby():
    place, chance = np.array([0, 0.4, 0.5, 0.6, 3]), np.array([0.05, 0.2, 0.4, 0.1, 0.7])
    kept, total = non_maximum_suppression(place, chance, apart=1, gathered=0.2)
    assert kept.tolist() == [2, 4]
    np.testing.assert_allclose(total, [0.7, 0.7])


def test_doubts_are_the_rows_of_the_unsure_peaks():
    logits = np.random.default_rng(0).normal(-8, 4, (200, 8)).astype(np.float32)
    is_doubted = np.zeros(200, np.uint8)
    assert mark_doubts(logits, 3, is_doubted)
    place, logit = peaks(logits.ravel(), -3, 0)
    frame = np.rint((place[logit < 3] + 0.5) / FRAME - 0.5)
    assert set(np.flatnonzero(is_doubted)) == set(frame // 8)
    assert not mark_doubts(logits - 30, 3, np.zeros(200, np.uint8))


def test_windows_are_cut_within_the_signal_only():
    signal = np.arange(40, dtype=np.float32).reshape(2, 20)
    windows = np.empty((2, 2, 5), np.float32)
    cut_windows(signal, np.array([15, 0], np.intp), windows)
    np.testing.assert_array_equal(windows, np.stack([signal[:, 15:], signal[:, :5]], axis=1))
    for start in (-1, 16):
        with pytest.raises(ValueError, match="outside"):
            cut_windows(signal, np.array([0, start], np.intp), windows)


@pytest.mark.parametrize(("zeros", "expected"), [(slice(10, 20), True), (slice(11, 29), False)])
def test_a_level_row(zeros, expected):
    slopes = np.ones(45, np.float32)
    slopes[zeros] = 0
    assert has_level_row(slopes, 10) == expected
