"""Filters that several techniques share. A band that passes half the rate is a high-pass."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.checks import Number
from qrskit._engine.graph import Ecg, Feature

MAINS = Number(40, 70, unit="hertz")
EDGE = Number(0.5, 100, unit="hertz")

# A Butterworth filter's impulse response is cut where it has fallen to this share of its peak.
_TAIL = 1e-3


def resample_taps(taps: ArrayLike, designed_for: float, rate: float) -> NDArray[np.float64]:
    """The FIR filter that does at ``rate`` what ``taps`` do at the rate they were designed for.

    The impulse response is resampled band-limited about its centre, so the gain is kept.
    """
    taps = np.asarray(taps, dtype=np.float64)
    if rate == designed_for:
        return taps
    lower = min(rate, designed_for)
    n = math.ceil(((len(taps) - 1) / designed_for + 3 / lower) * rate)
    old = (np.arange(len(taps)) - (len(taps) - 1) / 2) / designed_for
    new = (np.arange(n) - (n - 1) / 2) / rate
    return np.sinc((new[:, None] - old) * lower) @ taps * (lower / rate)


def comb(length: float) -> NDArray[np.float64]:
    """The moving average of ``length`` samples, for lengths up to a few dozen.

    It is built from its zeros, so a wave of that period and its harmonics vanish exactly even
    if the length is fractional. A length below 2 has no such zero, and is rounded.
    """
    n = math.ceil(length - 1e-9) if length > 2 else max(round(length), 1)
    taps = np.ones(2 - n % 2)
    for harmonic in range(1, (n + 1) // 2):
        taps = np.convolve(taps, [1, -2 * math.cos(2 * math.pi * harmonic / length), 1])
    return taps / taps.sum()


def difference(ecg: Ecg, lag: float) -> Feature:
    """The change of the signal over ``lag`` samples."""
    return ecg.slope.fir(lag * comb(lag))


def raw_slope(ecg: Ecg) -> Feature:
    """The change of the unfiltered signal over 10 ms, by which rules know a T wave."""
    return difference(ecg, ecg.samples(0.01))


def mains_period(ecg: Ecg, mains: float) -> float:
    """In samples: the whole number of mains periods that is to this heart as one is to a human's.

    A heart so small that the number is zero gets that share of one period.
    """
    time_scale = ecg.rate / ecg.fs
    return (round(time_scale) or time_scale) * ecg.fs / mains


def band_pass(ecg: Ecg, smoothing: float, baseline: float) -> Feature:
    """Two moving averages of ``smoothing`` seconds, less their mean over ``baseline`` seconds."""
    n = max(ecg.samples(baseline), 2)
    high_pass = np.zeros(n // 2 * 2 + 1)
    high_pass[:n] = -1 / n
    high_pass[n // 2] += 1
    average = comb(smoothing * ecg.rate)
    return ecg.fir(np.convolve(np.convolve(average, average), high_pass))


def check_band(low: float, high: float) -> None:
    """Raise unless the edges are in order."""
    if low >= high:
        raise ValueError(f"low must be below high, got low={low:g} and high={high:g} (in hertz).")


def windowed_band(ecg: Ecg, low: float, high: float, length: float) -> Feature:
    """A Hamming-window FIR filter that lasts ``length`` seconds and has unit gain at its peak."""
    from scipy.signal import firwin

    check_band(low, high)
    half = max(int(length * ecg.rate / 2), 1)
    # The window spans ``length`` itself, which need not be a whole number of samples.
    window = 0.54 + 0.46 * np.cos(
        2 * np.pi * np.arange(-half, half + 1) / max(length * ecg.rate, 2)
    )
    edges = [edge for edge in (min(low, 0.45 * ecg.rate), high) if edge < ecg.rate / 2]
    ideal = firwin(len(window), edges, window="boxcar", pass_zero=False, scale=False, fs=ecg.rate)
    return _without_offset(ecg, window * ideal, window)


def butterworth_band(ecg: Ecg, low: float, high: float, order: int) -> Feature:
    """The analogue Butterworth filter run forward and backward, as its impulse response."""
    from scipy.signal import butter, freqs_zpk

    check_band(low, high)
    design = butter(order, [min(low, 0.45 * ecg.rate), high], "bandpass", analog=True, output="zpk")
    size = 2 * ecg.samples(4)
    gain = abs(freqs_zpk(*design, np.fft.rfftfreq(size, 1 / ecg.rate))[1])
    response = np.fft.irfft(gain**2)[: size // 4]
    half = max(np.flatnonzero(abs(response) > _TAIL * response[0])[-1], 1)
    taps = np.r_[response[half:0:-1], response[: half + 1]]
    return _without_offset(ecg, taps, np.hamming(len(taps)))


def _without_offset(ecg: Ecg, taps: NDArray[np.float64], window: NDArray[np.float64]) -> Feature:
    # Taking the sum out in the window's shape adds no steps at the filter's ends.
    taps = taps - window * (taps.sum() / window.sum())
    return ecg.fir(taps / abs(np.fft.rfft(taps, 8 * len(taps))).max())


def hilbert(x: Feature, reach: int) -> Feature:
    """The Hilbert transform of ``x``, from ``reach`` samples on either side.

    Its gain is within 1 % of one from ``rate / reach`` hertz up to as far below half the rate.
    """
    # The taps at even distances are zero.
    odd = np.arange(1, max(reach, 1) + 1, 2)
    half = 2 / (np.pi * odd) * (0.54 + 0.46 * np.cos(np.pi * odd / (odd[-1] + 1)))
    return x.fir(np.r_[-half[::-1], half], dilation=2)
