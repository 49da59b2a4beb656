"""The published features that a named detector and an enhancer both compute."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qrskit._core.checks import seconds
from qrskit._engine.filters import band_pass, difference, hilbert, resample_taps, windowed_band
from qrskit._engine.graph import Ecg, Feature

# The rates, in hertz, for which the filters were published.
_SAADI_RATE = 512
_PAN_TOMPKINS_RATE = 200
_ENGELSE_RATE = 250
_WAVELET_RATE = 250

# Pan and Tompkins's moving averages, in seconds: of the low-pass and of the high-pass filter.
SMOOTHING = 0.03
BASELINE = 0.16

# Nygårds and Sörnmo's difference over five samples with a binomial smoother, and its legal spans.
_ENVELOPE_TAPS = (1, 4, 6, 4, 1, -1, -4, -6, -4, -1)
LAG = seconds(0.005, 0.1)
WINDOW = seconds(0, 0.5)

# Afonso's filter bank has 32 bands and 64 taps at 360 Hz.
BANDWIDTH = 5.625
LENGTH = 64 / 360
FEATURES = ("p1", "p2", "p3", "p4", "p5", "p6")


def saadi_feature(ecg: Ecg) -> Feature:
    """Two band-pass filters and a low-pass filter (equations 1 to 3), rectified and smoothed."""
    first, second = ([-1, -1, *[0] * n, 1, 1, 1, 1, *[0] * n, -1, -1] for n in (6, 10))
    taps = np.convolve(np.convolve(first, second), np.full(16, 1 / 16))
    band = ecg.fir(resample_taps(taps, _SAADI_RATE, ecg.rate))
    return abs(band).mean(ecg.samples(8 / _SAADI_RATE))


def pan_tompkins_signals(
    ecg: Ecg, window: float, smoothing: float, baseline: float
) -> tuple[Feature, Feature]:
    """The band-passed signal, and the mean square of its five-point derivative.

    The filters have a gain of 1, and the derivative is per sample at 200 Hz.
    """
    band = band_pass(ecg, smoothing, baseline)
    slope = band.fir(resample_taps([1, 2, 0, -2, -1], _PAN_TOMPKINS_RATE, ecg.rate) / 8)
    return band, slope.square().mean(ecg.samples(window))


def engelse_zeelenberg_slope(ecg: Ecg, lag: float) -> Feature:
    """The difference over ``lag`` seconds, smoothed by 1, 4, 6, 4, 1 at 250 Hz."""
    smoother = resample_taps([1, 4, 6, 4, 1], _ENGELSE_RATE, ecg.rate)
    return difference(ecg, lag * ecg.rate).fir(smoother)


def wavelet(ecg: Ecg, scale: int) -> Feature:
    """Mallat and Zhong's transform at ``2**scale``: a slope, smoothed as it is at 250 Hz.

    Scales 1 to 4 pass 62-125, 18-59, 8-27 and 4-13 Hz.
    """
    taps = np.ones(1)
    for level in range(scale):
        stage = [2, -2] if level == scale - 1 else [1 / 8, 3 / 8, 3 / 8, 1 / 8]
        spread = np.zeros((len(stage) - 1) * 2**level + 1)
        spread[:: 2**level] = stage
        taps = np.convolve(taps, spread)
    return ecg.fir(resample_taps(taps, _WAVELET_RATE, ecg.rate))


def nygards_sornmo(ecg: Ecg, lag: float, window: float, *, exact: bool = True) -> Feature:
    """The envelope of the difference over ``lag`` seconds, under a triangle ``window`` wide.

    It is equation 32 of Elgendi's review if ``exact``, and else equation 33.
    """
    band = ecg.fir(resample_taps(_ENVELOPE_TAPS, 5 / lag, ecg.rate)) * (1 / 16)
    quadrature = hilbert(band, ecg.samples(5 * lag))
    size = (band.square() + quadrature.square()).sqrt() if exact else abs(band) + abs(quadrature)
    half = ecg.samples(window / 2)
    return size.mean(half).mean(half)


def subbands(ecg: Ecg, bandwidth: float = BANDWIDTH, length: float = LENGTH) -> list[Feature]:
    """Bands 1 to 4, not decimated. Band k spans k to k + 1 times ``bandwidth`` hertz."""
    return [windowed_band(ecg, k * bandwidth, (k + 1) * bandwidth, length) for k in (1, 2, 3, 4)]


def bank_feature(bands: Sequence[Feature], name: str) -> Feature:
    """The sum over bands 1-3, 1-4 or 2-4 of the magnitudes (p1 to p3) or squares (p4 to p6)."""
    squared, which = divmod(FEATURES.index(name), 3)
    chosen = (bands[:3], bands, bands[1:])[which]
    return reduce(Feature.__add__, [band.square() if squared else abs(band) for band in chosen])
