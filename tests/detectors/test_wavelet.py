import numpy as np
import pytest
from scipy.signal import freqz

from qrskit import Recording
from qrskit._engine.run import build, compute_feature
from qrskit.detectors import WaveletDetector
from qrskit.detectors._wavelet import wavelet
from tests.contract.signals import FS, assert_finds, between, ecg, find


def impulse_response(scale, fs):
    impulse = np.zeros(160)
    impulse[80] = 1
    program = build(lambda ecg: [wavelet(ecg, scale)], fs, fs)
    return compute_feature(program, Recording(impulse, fs))


def test_published_taps_at_scale_two(vector_path):
    expected = np.array([0, 1, 3, 2, -2, -3, -1, 0]) / 4
    np.testing.assert_allclose(impulse_response(2, 250)[77:85], expected, atol=1e-6)


@pytest.mark.parametrize("fs", [250, 360, 500])
@pytest.mark.parametrize(("scale", "band"), [(2, (18, 58.6)), (3, (8.4, 27.5)), (4, (4.1, 13.5))])
def test_bands_are_kept_at_other_rates(fs, scale, band):
    frequency, response = freqz(impulse_response(scale, fs), worN=4096, fs=fs)
    passed = frequency[abs(response) >= abs(response).max() / np.sqrt(2)]
    assert passed[[0, -1]] == pytest.approx(band, rel=0.03)


def test_mark_is_the_apex():
    signal, truth = ecg()
    assert_finds(find(WaveletDetector(), signal), truth, tolerance=1.5 / FS)


def test_a_step_is_an_isolated_line():
    signal, truth = ecg()
    signal[round((truth[20] + 0.5) * FS) :] += 1000
    assert_finds(find(WaveletDetector(), signal), truth)


def test_search_back_finds_a_small_beat():
    signal, truth = ecg(heart_rate=100, wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1)] *= 0.38
    assert_finds(find(WaveletDetector(), signal), truth, ignore=[(59.9, 60)])
    beats = find(WaveletDetector(rr_scale=10), signal)
    assert_finds(beats, np.delete(truth, 20), ignore=[(59.9, 60)])
