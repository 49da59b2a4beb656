import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import savgol_coeffs

from qrskit import Recording
from qrskit.detectors import SteepSlopeDetector
from tests.contract.signals import assert_finds, ecg, find
from tests.detectors.humps import RATE, run, spikes


def disturbance(n, fs, mains, wander=3000):
    """Hum of up to 5 mV with a third harmonic, and wander at 0.25 Hz, in microvolts."""
    time = np.arange(n) / fs
    hum = np.sin(2 * np.pi * mains * time)
    if 3 * mains < fs / 2:
        hum += 0.2 * np.sin(6 * np.pi * mains * time)
    return (3500 + 1500 * np.sin(time)) * hum + wander * np.sin(2 * np.pi * 0.25 * time)


@pytest.mark.parametrize(
    ("smoother", "taps"),
    [(None, [1]), ("average", np.ones(5) / 5), ("savgol", savgol_coeffs(11, 2))],
)
def test_feature_is_the_smoothed_difference(vector_path, smoother, taps):
    signal, _ = ecg(10, 250)
    expected = np.abs(np.convolve(np.convolve(signal, [1, 0, 0, 0, 0, -1], "same"), taps, "same"))
    feature, _, _ = SteepSlopeDetector(mains=50, smoother=smoother)._explain(Recording(signal, 250))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 199))
def test_rule_is_the_published_loop(vector_path, seed, n):
    feature = (np.random.default_rng(seed).random(n) ** 12).astype(np.float32)
    m, since, i, expected = 0.6 * float(feature.max()), 2, 2, []
    while i < n - 2:
        if feature[i] > m * max(1 - 0.3 * (i - since) / RATE, 0.25):
            peak = i + feature[i : i + 20].argmax()
            expected.append(peak / RATE)
            m = min(0.6 * float(feature[peak]), 1.5 * m)
            i = since = peak + 20
        else:
            i += 1
    assert list(run(SteepSlopeDetector(t_wave=0), feature)) == expected


@pytest.mark.parametrize(("time", "share"), [(15.7, 0.7), (17.7, 0.25), (18.2, 0.25)])
def test_threshold_falls_to_its_floor(time, share):
    pause = dict.fromkeys([15.5, 16.5, 17.5], 0)
    for factor, found in [(1.02, True), (0.98, False)]:
        feature = spikes({**pause, time: factor * 0.6 * share})
        assert (time in run(SteepSlopeDetector(), feature)) == found


def test_one_t_wave_taken_for_a_beat_does_not_bring_more():
    feature = spikes({time + 0.8: 0.45 for time in range(30)} | {10.5: 0.5})
    assert len(run(SteepSlopeDetector(), feature)) == 31
    assert len(run(SteepSlopeDetector(t_wave=0), feature)) > 45


@pytest.mark.parametrize("smoother", [None, "average", "savgol"])
@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("fs", [128, 250, 360, 500, 999.99])
def test_unmoved_by_mains_and_wander(fs, mains, smoother):
    signal, truth = ecg(30, fs, mains_noise=0)
    detector = SteepSlopeDetector(mains=mains, smoother=smoother)
    assert_finds(find(detector, signal + disturbance(len(signal), fs, mains), fs), truth)


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize(("wander", "loss"), [(0, 0.0005), (3000, 0.002)])
def test_defaults_cancel_either_mains_on_real_recordings(mitdb, mains, wander, loss):
    X, y = mitdb[0][:6], mitdb[1][:6]
    added = disturbance(len(X[0].signal), 360, mains, wander) / 1000
    noisy = [Recording(x.signal + added, 360) for x in X]
    assert SteepSlopeDetector().score(noisy, y) >= SteepSlopeDetector().score(X, y) - loss
