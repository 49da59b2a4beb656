"""This person's beats in the band: the mean of each recurring shape, and where in noise they fit.

A *point* is an index into the band at twice its rate, which has `EDGE` zeros at either end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.morphology.clusters import Clusters
from qrskit._kernels.neural.matching import (
    BEFORE,
    EDGE,
    HOP,
    WIDTH,
    cut_windows,
    double_rate,
    match,
    subtract,
)
from qrskit._leads.band import FRAME, Band
from qrskit._morphology.clusters import assign, slopes_of, templates_of
from qrskit.detectors._neural.first_pass import Floats, Indices

_HALF_WAY = (np.sinc(np.arange(-5.5, 6)) * np.kaiser(12, 4)).astype(np.float32)
_MOST_TEMPLATES = 4
_LEAST_SHARE, _ENOUGH_MASS = 0.03, 2.0  # Either makes a cluster a template.
_LAGS = 12  # points either way, by which a beat may move to match its cluster
_CLEAN_TOLERANCE, _NOISY_TOLERANCE = 0.15, 0.3
_PEAK_REACH = 10  # points from a template's mark to its largest deflection
_MOST_FITS_A_HOP = 400


class OwnBeats(NamedTuple):
    """Templates, the commonest first, and the beats that they came from."""

    waves: Band
    """Of shape (n_templates, n_leads, WIDTH)."""
    share: Floats
    """Of the beats, for each template."""
    peak: Indices
    """Where each template's largest deflection is, in points from its mark."""
    point: Indices
    """Each beat's mark."""
    shape: Indices
    """Each beat's template, or n_templates for none."""

    @property
    def place(self) -> Floats:
        """Each beat at its template's peak, in samples of the band."""
        peak = np.append(self.peak, 0)[self.shape]
        return np.maximum.accumulate(self.point - EDGE + peak) / 2


class Fits(NamedTuple):
    """Places where a template fits better than it does just before and after."""

    place: Floats
    shape: Indices
    log_ratio: Floats
    gain: Floats


def doubled(bands: Band, marks: Floats) -> Band:
    """The leads at twice the rate, each scaled so that the beats at ``marks`` are about 1 high."""
    n_leads, n_places = bands.shape
    signal = np.empty((n_leads, 2 * n_places + 2 * EDGE), np.float32)
    some = marks[:: len(marks) // 32 + 1].astype(np.intp)
    for band, row in zip(bands, signal, strict=True):
        near_marks = some[:, None] + np.arange(-2, 3)
        around = band.take(near_marks, mode="clip")
        heights = abs(around).max(axis=1)
        heights = np.sort(heights[heights > 1e-30])
        gain = 1 / heights[len(heights) // 2] if len(heights) else 0
        double_rate(band, _HALF_WAY, gain, row)
    return signal


def learn_templates(
    signal: Band, lead_weight: Band, place: Floats, weight: Floats, is_clean: NDArray[np.bool_]
) -> OwnBeats:
    """The templates of the beats at ``place``, to which each adds with its ``weight``."""
    point = np.rint(2 * place).astype(np.intp) + EDGE
    lead_weight = lead_weight[:, (place / FRAME).astype(np.intp)] ** 2

    # The clean beats go first, so that the noisy ones find clusters to join.
    order = np.argsort(-weight, kind="stable")
    widely = _windows(signal, point[order] - _LAGS - 1, WIDTH + 2 * _LAGS + 1)
    slopes = np.ascontiguousarray(slopes_of(widely).swapaxes(0, 1))
    tolerance = np.where(is_clean[order], _CLEAN_TOLERANCE, _NOISY_TOLERANCE)
    clusters = Clusters(len(signal), WIDTH // 2, stride=2)
    membership = assign(clusters, slopes, lead_weight.T[order], weight[order], tolerance)
    cluster = np.empty_like(point)
    cluster[order] = membership.cluster
    point[order] += membership.lag

    weights = (weight * (lead_weight + 1e-20)).astype(np.float32)
    number, waves, mass = templates_of(
        _windows(signal, point, WIDTH), cluster, weights, _MOST_TEMPLATES
    )
    count = np.count_nonzero(mass >= min(_LEAST_SHARE * weight.sum(), _ENOUGH_MASS))
    number, waves, mass = number[:count], waves[:, :count], mass[:count]

    shape = np.full(len(point), count)
    for index, own in enumerate(number):
        shape[cluster == own] = index
    near_mark = waves[0, :, BEFORE - _PEAK_REACH : BEFORE + _PEAK_REACH + 1]
    peak = abs(near_mark).argmax(axis=1) - _PEAK_REACH
    waves = np.ascontiguousarray(waves.swapaxes(0, 1))
    return OwnBeats(waves, mass / mass.sum(), peak, point, shape)


def template_fits(signal: Band, lead_weight: Band, own: OwnBeats, hops: Indices) -> Fits:
    """The matched filters' peaks within ``hops``, against what remains without the known beats."""
    noise = signal.copy()
    subtract(noise, own.waves, own.point, own.shape)
    starts = np.arange(0, lead_weight.shape[1], HOP // 2 // FRAME)
    weights = np.add.reduceat(lead_weight, starts, axis=1)[:, hops]
    best = weights.max(axis=0) + np.float32(1e-20)
    weights = np.ascontiguousarray(weights / best)

    rows = np.empty((len(hops) * _MOST_FITS_A_HOP, 4), np.float32)
    count = match(signal, noise, own.waves, hops * HOP + EDGE, weights, rows)
    point, number, log_ratio, gain = rows[:count].T.astype(np.float64)
    shape = number.astype(np.intp)
    last = (signal.shape[1] - 2 * EDGE) // 2 - 1
    at_peak = point + own.peak[shape] - EDGE
    place = (at_peak / 2).clip(0, last)
    return Fits(place, shape, log_ratio, gain)


def _windows(signal: Band, point: Indices, width: int) -> Band:
    """Of shape (n_leads, n_beats, width)."""
    windows = np.empty((len(signal), len(point), width), np.float32)
    cut_windows(signal, point - BEFORE, windows)
    return windows
