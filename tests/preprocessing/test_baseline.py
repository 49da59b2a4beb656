import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve, firwin, kaiser_beta

from qrskit import Recording
from qrskit._kernels.blocks.baseline import subtract_smooth
from qrskit.preprocessing import BaselineFilter
from tests.contract.signals import FS, between, ecg


def filtered(signal, fs=FS, time_scale=1, **parameters):
    recording = Recording(signal, fs, time_scale=time_scale)
    return BaselineFilter(**parameters).transform([recording])[0].signal


def by_scipy(signal, fs, cutoff=0.8, window=1.016, attenuation=30):
    half = round(window * fs / 2)
    taps = firwin(2 * half + 1, cutoff, window=("kaiser", kaiser_beta(attenuation)), fs=fs)
    return signal - fftconvolve(np.pad(signal, half, mode="reflect"), taps, mode="valid")


@given(st.integers(1, 30), st.integers(0, 50), st.sampled_from([4, 8]))
def test_kernel_is_a_convolution(vector_path, half, n, count):
    rng = np.random.default_rng(n)
    x, omega, weight = rng.normal(size=n + 2 * half), rng.random(count), rng.random(count)
    taps = np.cos(np.arange(-half, half + 1)[:, None] * omega) @ weight
    ends = weight * np.cos(omega * half), weight * np.cos(omega * (half + 1))
    out = np.empty(n)
    subtract_smooth(x, np.column_stack([2 * np.cos(omega), *ends]), out)
    x -= x[0]
    expected = [x[i + half] - x[i : i + len(taps)] @ taps for i in range(n)]
    np.testing.assert_allclose(out, expected, atol=1e-9)


@pytest.mark.parametrize("fs", [50, 360, 999.99, 20_000])
@pytest.mark.parametrize(
    "parameters",
    [{}, {"cutoff": 0.3, "window": 4, "attenuation": 60}, {"cutoff": 10, "window": 0.1}],
)
def test_equals_the_kaiser_filter(fs, parameters):
    signal = np.random.default_rng(0).normal(size=400_000).cumsum()
    error = filtered(signal, fs, **parameters) - by_scipy(signal, fs, **parameters)
    assert np.abs(error).max() < 1e-4 * np.ptp(signal)


def test_offset_dtype_and_time_scale():
    signal, _ = ecg()
    expected = filtered(signal)
    np.testing.assert_allclose(filtered(signal + 1e9), expected, atol=1e-6)
    np.testing.assert_array_equal(filtered(signal.astype(np.int16)), expected)
    np.testing.assert_array_equal(filtered(signal, 4 * FS, time_scale=0.25), expected)


def test_gaps_stay_and_do_not_spread():
    signal, _ = ecg()
    signal[between(10, 12)] = 30_000
    signal[between(30, 40)] = np.nan
    signal[50 * FS] = np.inf
    result = filtered(signal)
    np.testing.assert_array_equal(np.isnan(result), ~np.isfinite(signal))
    np.testing.assert_array_equal(Recording(result, FS).gaps, Recording(signal, FS).gaps)
    np.testing.assert_allclose(result[between(12, 30)], filtered(signal[between(12, 30)]))
    assert np.nanmax(np.abs(result - filtered(ecg()[0]))[between(45, 55)]) < 1


@pytest.mark.parametrize("n", [1, 2, 100])
def test_signal_shorter_than_the_filter(n):
    signal = ecg()[0][:n]
    np.testing.assert_allclose(filtered(signal), by_scipy(signal, FS), atol=0.1)
