"""Samples and intervals, thinned to what a screen can show without losing an extreme."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._morphology.sampling import Floats

_BINS = 1800
_BLOCK, _CHUNK = 256, 1 << 17  # the samples in a block of the summary, and those read at once
_PROBES, _BEAT = 40, 0.3  # how many beats give a lead's height, and the seconds around each
COLUMNS, LEVELS = 500, 60
"""The grid that intervals are drawn on."""


class Traces:
    """The leads. Wide views come from a summary, which is made as far as they need it.

    On each lead the usual complex, among those at ``position``, swings by ``height``. The middle
    of that swing lies ``middle`` heights above the baseline.
    """

    def __init__(self, source: Source, position: Floats) -> None:
        self._source = source
        self._summary: dict[int, Floats] = {}
        if not len(position):
            position = np.linspace(0, source.n_samples - 1, _PROBES)
        reach = math.ceil(_BEAT * source.rate)
        probes = position[:: math.ceil(len(position) / _PROBES)].astype(int).tolist()
        pieces = [centred(self._read(max(probe - reach, 0), probe + reach)) for probe in probes]
        swings = np.abs([_extremes(piece, piece, piece.shape[1])[:, 0] for piece in pieces])
        live = (lead[lead.sum(axis=1) > 0] for lead in swings.swapaxes(0, 1))
        usual = [np.percentile(lead, 70, axis=0) if len(lead) else np.ones(2) for lead in live]
        below, above = np.transpose(usual)
        self.height, self.middle = above + below, (above - below) / (above + below) / 2

    def between(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Positions, and each lead's values: every sample, or the extremes of each bin."""
        size = math.ceil((stop - start) / _BINS)
        if size <= 3:
            return np.arange(start, stop, dtype=np.float64), self._read(start, stop)
        unit = 1 if size < _BLOCK else _BLOCK
        size -= size % unit
        start -= start % size  # Bins that stay in place do not shimmer as the view pans.
        if unit == 1:
            low = high = self._read(start, stop)
        else:
            chunks = range(start // _CHUNK, (stop - 1) // _CHUNK + 1)
            first, last = start % _CHUNK, stop - chunks[0] * _CHUNK
            blocks = np.hstack([self._chunk(chunk) for chunk in chunks])
            low, high = np.moveaxis(blocks[:, first // _BLOCK : math.ceil(last / _BLOCK)], 2, 0)
        extremes = _extremes(low, high, size // unit)
        middle = start + size * (np.arange(extremes.shape[1]) + 0.5)
        return np.repeat(middle, 2), extremes.reshape(len(extremes), -1)

    def _chunk(self, chunk: int) -> Floats:
        if chunk not in self._summary:
            values = self._read(chunk * _CHUNK, (chunk + 1) * _CHUNK)
            self._summary[chunk] = _extremes(values, values, _BLOCK)
        return self._summary[chunk]

    def _read(self, start: int, stop: int) -> Floats:
        stop = min(stop, self._source.n_samples)
        values = np.array([lead.read(start, stop) for lead in self._source.leads], np.float64)
        values[np.isinf(values)] = np.nan
        return values


def centred(leads: Floats) -> Floats:
    """Each row less its median."""
    known = (lead[~np.isnan(lead)] for lead in leads)
    return leads - [[np.median(lead) if len(lead) else 0] for lead in known]


def values_at(x: Floats, leads: Floats, position: Floats) -> Floats:
    """Centred traces at some positions. Where they are thinned, it is the bin's outer extreme."""
    if len(x) < 2 or x[0] < x[1]:
        return np.array([np.interp(position, x, lead) for lead in leads])
    pair = 2 * np.searchsorted((x[:-2:2] + x[2::2]) / 2, position)
    low, high = leads[:, pair], leads[:, pair + 1]
    return np.where(high > -low, high, low)


def _extremes(low: Floats, high: Floats, size: int) -> Floats:
    edges = np.arange(0, low.shape[1], size)
    return np.dstack([np.fmin.reduceat(low, edges, axis=1), np.fmax.reduceat(high, edges, axis=1)])


def strokes(
    x: Floats, y: Floats, kind: NDArray[np.intp]
) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """Points in the unit square as upright strokes: their kind, x, lowest y and highest y.

    Points of one kind that touch on the grid become one stroke, and a lone point stays a dot.
    """
    filled = np.zeros((kind.max(initial=0) + 1, COLUMNS + 1, LEVELS + 1), bool)
    filled[kind, np.rint(x * COLUMNS).astype(int), np.rint(y * LEVELS).astype(int)] = True
    kind, column, level = np.nonzero(np.diff(filled, prepend=False, append=False))
    return kind[::2], column[::2] / COLUMNS, level[::2] / LEVELS, (level[1::2] - 1) / LEVELS
