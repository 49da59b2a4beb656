import tracemalloc

import numpy as np
import pytest

from qrskit import Recording
from qrskit.detectors import SaadiDetector
from qrskit.metrics import compare
from tests.contract.signals import assert_finds, between, ecg, find
from tests.detectors.humps import RATE, finished, run, spikes


def test_feature_is_the_published_cascade(vector_path):
    signal, _ = ecg(10, 512)
    first = np.r_[-1, -1, np.zeros(6), np.ones(4), np.zeros(6), -1, -1]
    second = np.r_[-1, -1, np.zeros(10), np.ones(4), np.zeros(10), -1, -1]
    band = np.convolve(np.convolve(np.convolve(signal, first), second), np.ones(16) / 16)
    expected = np.convolve(np.abs(band), np.ones(8) / 8)[34 : 34 + len(signal)]
    feature, _, _ = SaadiDetector()._explain(Recording(signal, 512))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


def published_thresholds(maxima, means, counts, intervals, searched):
    """Equations 4 to 9: both thresholds, and how long to wait before searching back."""
    usual = np.median(intervals[-34:])
    variable = np.sort(abs(intervals[-34:] - usual))[:-2].mean() > 35 / 512 * RATE
    expected = min(np.median(intervals[-8:]), np.median(searched[-8:])) if variable else usual
    high = 0.8 * np.median(maxima[-8:])
    low = np.mean(means[-2:]) * (12 if variable else 10) / np.clip(sum(counts[-2:]), 1, 8)
    return high, min(low, 0.4 * high), int(1.2 * expected)


def published_loop(f):
    """Each beat's mode by its time, and each window's start and thresholds."""
    maxima, means = [np.sort(f[:800].reshape(4, -1).max(axis=1))[1]] * 8, [f[:800].mean()] * 2
    counts, intervals, searched = [4, 4], [RATE] * 34, [RATE] * 8
    beats, rows, i, last, mode = {}, [], 0, None, 3
    while i < len(f) - 25:
        if i >= (edge := 200 * len(rows)):
            if edge:
                maxima.append(f[edge - 200 : edge].max())
                means.append(f[edge - 200 : edge].mean())
            high, low, wait = published_thresholds(maxima, means, counts, intervals, searched)
            rows.append((edge, high, low))
            counts.append(0)
        start = i
        if mode == 1 and i > last + wait:
            start = last + 25 + f[last + 25 : i + 1].argmax()
            mode = 2 if f[start] > low else 3
        if f[start] <= (high if mode == 1 else low):
            i += 1
            continue
        beat = start + f[start : start + 25].argmax()
        beats[beat / RATE] = mode
        if last is not None:
            intervals.append(beat - last)
            searched += [beat - last] * (mode == 2)
        counts[-1] += 1
        i, last, mode = max(i, beat + 25), beat, 1
    return beats, rows


@pytest.mark.parametrize("seed", range(3))
def test_rule_is_the_published_loop(seed):
    rng = np.random.default_rng(seed)
    steady, fast, variable = rng.integers(70, 76, 80), [40] * 40, rng.integers(40, 150, 150)
    marks = np.cumsum(np.r_[steady, fast, variable])
    f = rng.random(marks[-1] + 60) * np.linspace(0.02, 0.2, marks[-1] + 60)
    f[marks] = rng.choice([1, 0.95, 0.9, 0.5, 0.28], len(marks))
    f[marks[::3] + 18] = 0.85 * f[marks[::3]]
    f[marks[1::2]] = np.maximum(f[marks[1::2]], rng.choice([0.6, 1], len(marks[1::2])))
    expected, rows = published_loop(f.astype(np.float32))
    assert set(expected.values()) == {1, 2, 3}
    assert run(SaadiDetector(), f).items() >= expected.items()
    np.testing.assert_allclose(finished(SaadiDetector(), f).take_log()[: len(rows)], rows, 1e-5)


def test_in_an_asystole_the_low_threshold_does_not_follow_the_noise():
    f = np.r_[spikes({}), np.random.default_rng(0).random(3000) * 0.01]
    assert finished(SaadiDetector(), f).take_log()[-1][1:] == pytest.approx((0.8, 0.32))


def test_the_three_modes():
    signal, truth = ecg(wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1)] *= 0.6
    signal[between(truth[40] - 0.1, truth[40] + 0.1)] *= 0.02
    beats = find(SaadiDetector(), signal)
    assert_finds(beats, np.delete(truth, 40))
    assert (beats.mode[19], beats.mode[20], beats.mode[40]) == (1, 2, 3)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16, np.int32])
def test_no_temporary_the_size_of_the_signal(dtype):
    signal = np.tile(ecg()[0], 100).astype(dtype)
    tracemalloc.start()
    find(SaadiDetector(), signal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(signal)  # bytes: half of the smallest copy


def test_mitdb(mitdb):
    X, y = mitdb
    found = SaadiDetector().predict(X)
    result = sum(compare(truth, beats, start=300) for truth, beats in zip(y, found, strict=True))
    assert result.tp + result.fn == 91_285
    assert result.sensitivity >= 0.9988
    assert result.ppv >= 0.9985
