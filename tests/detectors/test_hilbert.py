import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt

from qrskit import Recording
from qrskit.detectors import HilbertDetector
from tests.contract.signals import FS, assert_finds, between, ecg, find
from tests.detectors.humps import run, spikes


def test_feature_is_the_transform_of_the_slope(vector_path):
    signal, _ = ecg(10)
    band = sosfiltfilt(butter(4, [8, 20], "bandpass", fs=FS, output="sos"), signal)
    expected = np.abs(hilbert(np.gradient(band)).imag)
    feature, _, _ = HilbertDetector()._explain(Recording(signal, FS))
    np.testing.assert_allclose(feature[FS:-FS], expected[FS:-FS], atol=0.01 * expected.max())


def test_the_three_thresholds(vector_path):
    signal, _ = ecg()
    signal[5 * 1024 + 500] += 1e5
    signal[10 * 1024 :] *= 5
    feature, thresholds, _ = HilbertDetector(floor=0)._explain(Recording(signal, FS))
    windows = feature[: 21 * 1024].reshape(-1, 1024)
    top, rms = windows.max(axis=1), np.sqrt(np.mean(windows**2, axis=1))
    before = np.r_[np.inf, top[:-1]]
    case = np.where(rms < 0.18 * top, 0, np.where(top > 2 * before, 1, 2))
    assert set(case) == {0, 1, 2}
    expected = np.choose(case, [1.6 * rms, 0.39 * before, 0.39 * top])
    assert thresholds[:21, 1] == pytest.approx(expected, rel=1e-4)


def test_search_back_finds_a_small_beat():
    signal, truth = ecg(wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1)] *= 0.23
    assert_finds(find(HilbertDetector(), signal), truth)
    assert_finds(find(HilbertDetector(search_share=1), signal), np.delete(truth, 20))


def test_only_a_long_interval_is_searched_again():
    feature = spikes({10: 0.08, 20.5: 0.08})
    found = run(HilbertDetector(floor=0), feature, feature)
    assert (10 in found, 20.5 in found) == (False, True)


def test_floor_keeps_a_pause_free_of_beats():
    feature = spikes({time + 0.5: 0.03 for time in range(12, 18)})
    assert len(run(HilbertDetector(), feature, feature)) == 24
    assert len(run(HilbertDetector(floor=0), feature, feature)) > 24
