"""This person's beats: the mean of each recurring shape, and where in the noise they fit.

The constants here were chosen on the cases of scripts/fit_second_pass.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._base.band import FRAME, Band
from qrskit._kernels.neural.matching import BEFORE, EDGE, HOP, WIDTH, match, subtract
from qrskit._kernels.neural.shapes import SLOTS, cluster, double_rate

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_HALF_WAY = (np.sinc(np.arange(-5.5, 6)) * np.kaiser(12, 4)).astype(np.float32)
_SEVEN = np.full(7, 1 / 7)
_MOST, _FEWEST_BEATS = 4, 3
_UNLIKE = np.array([0.3, 0.15], np.float32)  # how far from its shape a beat may be: noisy, clean


class Templates(NamedTuple):
    """The commonest shapes first, and the beats that they came from."""

    waves: Band  # (n_templates, n_leads, WIDTH)
    share: Floats  # of the beats
    clean: Floats  # the share of each one's weight that is from clean stretches
    peak: Indices  # where its largest deflection is, from its mark
    point: Indices  # each beat's mark in the doubled signal,
    shape: Indices  # and its template, or n_templates for none

    @property
    def place(self) -> Floats:
        """Each beat at its template's peak, in samples of the band."""
        return np.maximum.accumulate(self.point - EDGE + np.append(self.peak, 0)[self.shape]) / 2


def doubled(bands: list[Band], marks: Floats) -> Band:
    """The leads at twice the rate, each scaled so that the beats at ``marks`` are about 1 high."""
    signal = np.empty((len(bands), 2 * len(bands[0]) + 2 * EDGE), np.float32)
    around = marks[:: len(marks) // 32 + 1, None].astype(np.intp) + np.arange(-2, 3)
    for band, row in zip(bands, signal, strict=True):
        sizes = np.sort(abs(band.take(around, mode="clip")).max(axis=1))
        sizes = sizes[sizes > 1e-30]
        double_rate(band, _HALF_WAY, 1 / sizes[len(sizes) // 2] if len(sizes) else 0, row)
    return signal


def _windows(signal: Band, point: Indices) -> Band:
    return sliding_window_view(signal, WIDTH, axis=-1)[..., point - BEFORE, :]


def learn(signal: Band, trust: Band, place: Floats, weight: Band, clean: Mask) -> Templates:
    """The templates of the beats at ``place``, to which each adds with its ``weight``."""
    point = np.rint(2 * place).astype(np.intp) + EDGE
    trust = np.ascontiguousarray(trust[:, (place / FRAME).astype(np.intp)] ** 2)
    slot, order = np.empty(len(point), np.intp), np.argsort(-weight, kind="stable")
    cluster(signal, trust, order, weight, _UNLIKE[clean.view(np.int8)], point, slot)
    members = (slot == np.arange(SLOTS)[:, None]) * weight
    mass = members.sum(axis=1, dtype=np.float64)
    best = np.argsort(-mass, kind="stable")[:_MOST]
    enough = np.count_nonzero(members[best], axis=1) >= _FEWEST_BEATS
    best = best[enough & (mass[best] >= min(0.03 * mass.sum(), 2))]
    shape = np.full(SLOTS + 1, len(best))
    shape[best] = np.arange(len(best))
    members, mass = members[best], mass[best]
    shares = members * trust[:, None] + np.float32(1e-20)
    waves = shares @ _windows(signal, point) / shares.sum(axis=2, keepdims=True)
    peak = abs(waves[0, :, BEFORE - 10 : BEFORE + 11]).argmax(axis=1) - 10
    waves = np.ascontiguousarray(waves.swapaxes(0, 1))
    return Templates(waves, mass / mass.sum(), members @ clean / mass, peak, point, shape[slot])


def fits(signal: Band, trust: Band, templates: Templates, hops: Indices) -> tuple[Floats, Band]:
    """Where a template fits within ``hops``, as rows of place, template, log-likelihood ratio and
    gain; and in each hop the commonest template's power over the noise's.
    """
    noise = signal.copy()
    subtract(noise, templates.waves, templates.point, templates.shape)
    trust = np.add.reduceat(trust, np.arange(0, trust.shape[1], HOP // 2 // FRAME), axis=1)[:, hops]
    trust = np.ascontiguousarray(trust / (trust.max(axis=0) + np.float32(1e-20)))
    clarity, rows = np.empty(len(hops), np.float32), np.empty((len(hops) * 400, 4), np.float32)
    count = match(signal, noise, templates.waves, hops * HOP + EDGE, trust, -8, clarity, rows)
    found = rows[:count].T.astype(np.float64)
    place = (found[0] + templates.peak[found[1].astype(np.intp)] - EDGE) / 2
    found[0] = place.clip(0, (signal.shape[1] - 2 * EDGE) // 2 - 1)
    return found, clarity


def in_run(lead: Band, place: Floats) -> tuple[Floats, Floats]:
    """Places, and from 0 to 1 how far the beats around each come evenly and look alike.

    A tachycardia that begins in noise has no template, but noise does not repeat itself like this.
    """
    if len(place) < 3:
        return np.zeros(1), np.zeros(1)
    even = np.exp(-(np.diff(np.log(np.diff(place) + 1)) ** 2) / 0.02)
    waves = _windows(lead, np.rint(2 * place).astype(np.intp) + EDGE)[:, ::2]
    power = np.einsum("ij,ij->i", waves, waves) + 1e-20
    alike = 2 * np.einsum("ij,ij->i", waves[1:], waves[:-1]).clip(0) / (power[1:] + power[:-1])
    return place[1:-1], np.convolve(even * alike[1:] * alike[:-1], _SEVEN)[3:-3]
