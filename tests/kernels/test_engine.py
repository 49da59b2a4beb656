import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from qrskit import Recording
from qrskit._engine.run import build, compute_feature

PAD = 400
lengths = st.one_of(st.integers(2, 300), st.integers(1900, 2200), st.just(7000))


def run(feature, x, fs=500):
    return compute_feature(build(lambda ecg: [feature(ecg)], fs, fs), Recording(x, fs))


def noise(n):
    return np.random.default_rng(n).normal(size=n)


def slope_of(x):
    """The first difference of a signal that is level beyond its ends."""
    return np.pad(np.diff(x, prepend=x[0]), PAD)


@given(lengths, st.integers(0, 60), st.integers(1, 3))
def test_fir(vector_path, n, half, dilation):
    x, taps = noise(n), noise(2 * half + 1)
    spread = np.zeros(2 * half * dilation + 1)
    spread[::dilation] = taps
    expected = np.convolve(slope_of(x), spread, "same")[PAD:-PAD]
    np.testing.assert_allclose(run(lambda e: e.slope.fir(taps, dilation), x), expected, atol=1e-4)


@given(lengths, st.integers(0, 50).map(lambda half: 2 * half + 1))
def test_moving_windows(vector_path, n, size):
    x = noise(n)
    for name, oracle in [
        ("mean", ndimage.uniform_filter1d),
        ("running_max", ndimage.maximum_filter1d),
    ]:
        result = run(lambda ecg, name=name: getattr(ecg.slope, name)(size), x)
        np.testing.assert_allclose(result, oracle(slope_of(x), size)[PAD:-PAD], atol=1e-5)


@given(lengths, st.integers(-40, 40))
def test_arithmetic(vector_path, n, shift):
    def feature(ecg):
        a, b = ecg.slope, ecg.slope.shift(shift)
        return (abs(a).sqrt() + a.maximum(b) * a.minimum(b) - b.square() * 0.5).where_positive(b)

    a = slope_of(noise(n))
    b = np.roll(a, -shift)
    expected = (np.sqrt(abs(a)) + a * b - b**2 / 2) * (b > 0)
    np.testing.assert_allclose(run(feature, noise(n)), expected[PAD:-PAD], atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16])
def test_an_offset_costs_no_precision(vector_path, dtype):
    x, taps = np.round(noise(5000) * 100), [-1, 0, 2, 0, -1]
    offset = {np.float64: 1e14, np.float32: 1e7, np.int16: 32_000}[dtype]
    expected = np.convolve(np.pad(x, 2, mode="edge"), taps, "valid")
    np.testing.assert_array_equal(run(lambda e: e.fir(taps), (x + offset).astype(dtype)), expected)


@pytest.mark.parametrize("fs", [513, 800, 1000, 2048, 20_000])
def test_decimation_keeps_time(vector_path, fs):
    time = np.arange(5 * fs) / fs
    pulse = np.exp(-0.5 * ((time - 3.21) / 0.02) ** 2)
    energy = run(lambda ecg: ecg.fir([-1, 2, -1]).square(), pulse + 1e-9 * noise(len(time)), fs)
    assert np.average(time, weights=energy) == pytest.approx(3.21, abs=0.6 / fs)
