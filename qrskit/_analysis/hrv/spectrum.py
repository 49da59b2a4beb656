"""The spectrum of the NN intervals, by a cubic spline and Welch's method, and its bands."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qrskit._analysis.hrv.bridging import Stretch
from qrskit._analysis.hrv.tachogram import Floats, Tachogram
from qrskit._core.beats import Beats
from qrskit._core.checks import Number

Bands = Mapping[str, tuple[float, float]]

# Frequencies in hertz and lengths in seconds are those of an adult, and follow time_scale.
_BANDS = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# The Task Force asks for 5, 2 and 1 minutes. A window of that length must pass, and its beats
# cover a little less.
_SHORTEST_STRETCH = {"vlf": 240.0, "lf": 100.0, "hf": 50.0}
_SEGMENT = 300.0  # or longer, but less than twice, so that a whole number of them fits
_TAPER = 30.0  # at each end of a segment
_LEAST_SHARE = 0.5  # of a span, that its stretches must cover
_AMPLE = 3600.0  # or else this much, however long the span
_POINTS_PER_BEAT = 4


class Spectrum(NamedTuple):
    """A one-sided power spectral density, in ms² per hertz."""

    frequencies: Floats
    density: Floats


class Spectral(NamedTuple):
    """Powers in ms², normalized units in per cent, and peaks in hertz."""

    vlf: float
    lf: float
    hf: float
    total_power: float
    lf_nu: float
    hf_nu: float
    lf_hf: float
    vlf_peak: float
    lf_peak: float
    hf_peak: float


_NO_SPECTRUM = Spectrum(np.empty(0), np.empty(0))


def bands_for(time_scale: float, bands: Bands | None = None) -> Bands:
    """Each band's edges in hertz: as given in ``bands``, or else the usual ones for this heart."""
    edges = {name: (low / time_scale, high / time_scale) for name, (low, high) in _BANDS.items()}
    if bands is None:
        return edges
    if not isinstance(bands, Mapping):
        raise TypeError(
            f"bands must be a dict such as {{'hf': (0.15, 1.0)}}, got {reprlib.repr(bands)}."
        )
    for name, band in bands.items():
        if name not in edges:
            raise ValueError(f"bands can set 'vlf', 'lf' and 'hf', got {name!r}.")
        if np.shape(band) != (2,):
            raise ValueError(f"bands[{name!r}] must be (low, high) in hertz, got {band!r}.")
        low, high = band
        Number(0, unit="hertz").check(f"The low edge of bands[{name!r}]", low)
        Number(low, unit="hertz", above=True).check(f"The high edge of bands[{name!r}]", high)
        edges[name] = (low, high)
    return edges


def spectrum_of(beats: Beats, start: float | None = None, stop: float | None = None) -> Spectrum:
    """The spectrum from which `hrv` takes ``lf``, from ``start`` to ``stop`` in seconds.

    Both arrays are empty where the span is too short or too broken for that.
    """
    whole = Tachogram.of(beats)
    span = whole.between(
        whole.start if start is None else start, whole.stop if stop is None else stop
    )
    return _band_spectra(span)["lf"]


def spectral(span: Tachogram, bands: Bands) -> Spectral:
    """The spectral measures of a span."""
    spectra = _band_spectra(span)
    power = {name: _power(spectra[name], *band) for name, band in bands.items()}
    peak = {name: _peak(spectra[name], *band) for name, band in bands.items()}
    vlf, lf, hf = power["vlf"], power["lf"], power["hf"]
    return Spectral(
        vlf=vlf,
        lf=lf,
        hf=hf,
        total_power=vlf + lf + hf,
        lf_nu=100 * _ratio(lf, lf + hf),
        hf_nu=100 * _ratio(hf, lf + hf),
        lf_hf=_ratio(lf, hf),
        vlf_peak=peak["vlf"],
        lf_peak=peak["lf"],
        hf_peak=peak["hf"],
    )


def _band_spectra(span: Tachogram) -> dict[str, Spectrum]:
    """For each band, the mean spectrum of the stretches that are long enough for it."""
    from scipy.fft import next_fast_len

    spectra = dict.fromkeys(_BANDS, _NO_SPECTRUM)
    shortest = {name: span.time_scale * length for name, length in _SHORTEST_STRETCH.items()}
    stretches = [each for each in span.stretches if each.duration >= min(shortest.values())]
    if not stretches:
        return spectra

    # Segments of any length are padded to one size, so that they share their frequencies.
    rate = _POINTS_PER_BEAT * 1000 / span.known.mean()
    n_fft = next_fast_len(math.ceil(2 * _SEGMENT * span.time_scale * rate), real=True)
    frequencies = np.fft.rfftfreq(n_fft, 1 / rate)
    densities = np.array([_welch(each, rate, n_fft, span.time_scale) for each in stretches])
    if not span.varies:
        densities[:] = 0

    durations = np.array([each.duration for each in stretches])
    enough = min(_LEAST_SHARE * (span.stop - span.start), _AMPLE * span.time_scale)
    for name in spectra:
        weights = np.where(durations >= shortest[name], durations, 0)
        if weights.sum() >= enough:
            spectra[name] = Spectrum(frequencies, weights @ densities / weights.sum())
    return spectra


def _welch(stretch: Stretch, rate: float, n_fft: int, time_scale: float) -> Floats:
    """The mean periodogram of a stretch's segments, resampled at ``rate``."""
    from scipy.interpolate import CubicSpline
    from scipy.signal.windows import tukey

    # Segments overlap by their tapers, whose squares add up to one, so every moment counts alike.
    overlap = min(_TAPER * time_scale, stretch.duration / 2)
    count = max(int((stretch.duration - overlap) / (_SEGMENT * time_scale - overlap)), 1)
    step = (stretch.duration - overlap) / count
    length = step + overlap
    offsets = np.arange(0, length, 1 / rate)
    taper = np.sin(np.pi / 2 * tukey(len(offsets), 2 * overlap / length))

    spline = CubicSpline(stretch.time, stretch.nn)
    frequencies = np.fft.rfftfreq(n_fft, 1 / rate).astype(np.float64)
    total = np.zeros(len(frequencies))
    for start in stretch.time[0] + step * np.arange(count):
        segment = spline(start + offsets)
        trend = np.polyval(np.polyfit(offsets, segment, 1), offsets)
        power = np.abs(np.fft.rfft(taper * (segment - trend), n_fft)) ** 2
        first, last = np.searchsorted(stretch.time, [start, start + length])
        interval = stretch.nn[first : last + 1].mean() / 1000
        total += power * _spline_correction(frequencies * interval)
    density = 2 * total / (count * rate * np.sum(taper**2))
    return density + _shortfall(stretch, frequencies)


def _shortfall(stretch: Stretch, frequencies: Floats) -> Floats:
    """The density that the stretch's filled gaps lack."""
    interval = stretch.nn.mean() / 1000
    cycles_per_beat = np.linspace(0, 0.5, len(stretch.shortfall))
    return interval * np.interp(frequencies * interval, cycles_per_beat, stretch.shortfall, right=0)


def _spline_correction(cycles_per_beat: Floats) -> Floats:
    """What makes up for the power that a cubic spline loses.

    The spline is a low-pass filter: at 50 beats a minute it takes 17 % of the power of 0.3 Hz.
    Above half the heart rate there is nothing but its images of lower frequencies.
    """
    gain = 3 * np.sinc(cycles_per_beat) ** 4 / (2 + np.cos(2 * np.pi * cycles_per_beat))
    return np.divide(1, gain**2, out=np.zeros_like(gain), where=cycles_per_beat <= 0.5)


def _power(spectrum: Spectrum, low: float, high: float) -> float:
    frequencies, density = spectrum
    if not len(frequencies):
        return math.nan
    # Each value stands for a bin around its frequency, which an edge of the band may cut.
    width = frequencies[1]
    below = np.interp([low, high], frequencies + width / 2, width * np.cumsum(density), left=0)
    return float(below[1] - below[0])


def _peak(spectrum: Spectrum, low: float, high: float) -> float:
    frequencies, density = spectrum
    inside = (frequencies >= low) & (frequencies <= high)
    if not density[inside].any():
        return math.nan
    return float(frequencies[inside][density[inside].argmax()])


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan
