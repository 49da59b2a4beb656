import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import firwin, freqz, lfilter

from qrskit import Recording
from qrskit.detectors import ZeroCrossingDetector
from tests.contract.signals import FS, ecg
from tests.detectors.humps import RATE, run, spikes


def forget(x, seconds, first, rate=FS):
    keep = np.exp(-1 / (seconds * rate))
    return lfilter([1 - keep], [1, -keep], x, zi=[keep * first])[0]


def test_feature_is_the_squared_band(vector_path):
    signal, _ = ecg(10)
    taps, window = firwin(27, [18, 35], pass_zero=False, fs=FS), np.hamming(27)
    taps -= window * taps.sum() / window.sum()
    expected = np.convolve(signal, taps / abs(freqz(taps)[1]).max(), "same") ** 2
    feature, _, _ = ZeroCrossingDetector()._explain(Recording(signal, FS))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=0.03 * expected.max())


def test_beats_are_the_dips_in_the_count(vector_path):
    recording = Recording(ecg(8, muscle_noise=0.15)[0], FS)
    y, _, beats = ZeroCrossingDetector(margin=0.05, t_ref=0.02)._explain(recording)
    amplitude = forget(4 * y, 1, 4 * y.mean())
    count = forget(np.sign(y + amplitude) != np.sign(y - amplitude), 0.05, 1)
    labels, n_dips = ndimage.label(count < forget(count, 0.5, 1) - 0.05)
    starts = [(max(dip.start - 22, 0), dip.stop) for (dip,) in ndimage.find_objects(labels)]
    assert n_dips >= 9
    assert beats.sample.tolist() == sorted({a + y[a:b].argmax() for a, b in starts})


@pytest.mark.parametrize("margin", [0.03, 0.15])
def test_rule_is_the_plain_recursion(margin):
    y = (
        np.abs(np.random.default_rng(0).normal(size=8 * RATE)) ** 3
        * np.hanning(8 * RATE + 400)[200:-200]
    )
    y = y.astype(np.float32).astype(float)
    amplitude = forget(2 * y, 1, 2 * y.mean(), RATE)
    count = forget(y <= amplitude, 0.05, 1, RATE)
    labels, _ = ndimage.label(count < forget(count, 0.5, 1, RATE) - margin)
    starts = [(max(dip.start - 6, 0), dip.stop) for (dip,) in ndimage.find_objects(labels)]
    peaks = []
    for peak in (a + y[a:b].argmax() for a, b in starts):
        if not peaks or peak - peaks[-1] >= 5:
            peaks.append(peak)
        elif y[peak] > y[peaks[-1]]:
            peaks[-1] = peak
    found = run(ZeroCrossingDetector(2, margin, t_ref=0.05), y)
    assert list(found) == [peak / RATE for peak in peaks]


def test_of_two_close_dips_the_larger_is_kept():
    found = run(ZeroCrossingDetector(), spikes({15.65: 2}))
    assert (15.5 in found, 15.65 in found) == (False, True)
