import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qrskit import Recording
from qrskit.detectors import HamiltonDetector
from tests.contract.signals import FS, assert_finds, ecg, find
from tests.detectors.humps import RATE, fast, run, spikes, with_t_waves


def decide(feature, **parameters):
    slope = np.ones_like(feature)
    return run(HamiltonDetector(**parameters), feature, feature, slope, slope)


def test_feature_is_the_published_path(vector_path):
    signal, _ = ecg(10, 200)
    low = np.convolve(signal, np.convolve(np.ones(5), np.ones(5)) / 25, "same")
    band = low - np.convolve(low, np.ones(25) / 25, "same")
    expected = np.convolve(np.abs(np.convolve(band, [1, 0, -1], "same")), np.ones(16) / 16, "same")
    feature, _, _ = HamiltonDetector()._explain(Recording(signal, 200))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


@given(seed=st.integers(0, 10**6), n=st.integers(1, 400), smooth=st.sampled_from([1, 5, 30]))
def test_peaks_are_held_as_in_a_plain_loop(vector_path, seed, n, smooth):
    steps = np.random.default_rng(seed).integers(0, 4, n + smooth - 1)
    feature = 1000.0 + np.convolve(steps, np.ones(smooth), "valid")
    padded = np.r_[0, feature, 0]
    held = []
    for i in np.flatnonzero((padded[:-2] < feature) & (feature >= padded[2:])):
        if not held or i - held[-1] > 20:
            held.append(i)
        elif feature[i] > feature[held[-1]]:
            held[-1] = i
    band, slope = np.zeros(n), np.ones(n)
    band[held] = 1
    assert list(run(HamiltonDetector(), feature, band, slope, slope)) == [i / RATE for i in held]


@pytest.mark.parametrize(("height", "mode"), [(0.32, 1), (0.31, 2), (0.19, 2), (0.15, None)])
def test_threshold_and_search_back(height, mode):
    assert decide(spikes({15.5: height})).get(15.5) == mode


@pytest.mark.parametrize(("average", "found"), [("mean", False), ("median", True)])
def test_one_tall_beat_moves_the_mean_but_not_the_median(average, found):
    assert (decide(spikes({14.5: 5, 15.5: 0.4}), average=average)[15.5] == 1) == found


def test_search_back_skips_what_may_be_a_t_wave():
    found = decide(spikes({14.8: 0.3, 15.5: 0.25}))
    assert (found.get(14.8), found.get(15.5)) == (None, 2)


def test_baseline_shift_is_no_beat():
    signal, truth = ecg(30, wander=0, muscle_noise=0, mains_noise=0)
    signal[round((truth[15] + 0.5) * FS) :] += 1500
    assert_finds(find(HamiltonDetector(), signal), truth)
    assert len(find(HamiltonDetector(shift_ratio=0), signal)) == len(truth) + 1


def test_tall_t_waves_are_no_beats():
    signal, truth = with_t_waves(1000, 0.03)
    assert_finds(find(HamiltonDetector(), signal), truth)
    assert len(find(HamiltonDetector(t_slope=0), signal)) > 1.5 * len(truth)


def test_noise_peaks_raise_the_threshold():
    noise = {float(time): 0.2 for time in range(1, 30)}
    assert [decide(spikes({25.5: height, **noise}))[25.5] for height in (0.44, 0.46)] == [2, 1]


def test_search_back_is_timed_by_the_mean_interval():
    assert decide(fast({18: 0.25})).get(18) == 2


@pytest.mark.parametrize(("span", "found"), [(0.14, True), (0.16, False)])
def test_rise_and_fall_must_be_close(span, found):
    feature = spikes({})
    rise, fall = (spikes({15.5: 0, 15.5 + side * span / 2: 1}) for side in (-1, 1))
    assert (15.5 in run(HamiltonDetector(), feature, feature, rise, fall)) == found
