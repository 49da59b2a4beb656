"""What one lead shows of some beats, and which second lead is worth a look."""

from __future__ import annotations

import math

import numpy as np

from qrskit._base.source import Source
from qrskit._kernels.labels import clusters, shapes
from qrskit._kernels.windows.snippets import Sampler
from qrskit.localizers._sampling import Floats, Rows, smoothing_table

_GRID, _CUTOFF = 160.0, 32.0  # Hz: the least rate of the sampler's points, and the band they keep
# Leads are ranked by a few beats at each of these places, which keep time with no regular fault.
_PROBES, _PROBED = (0.03, 0.18, 0.41, 0.52, 0.74, 0.91), 5


class Lead:
    """The beats at ``position`` in one lead. `shapes.Shapes` explains the attributes."""

    def __init__(self, source: Source, position: Floats, interval: Rows, hint: Rows) -> None:
        rows, n = _cut(source, position, *_grid(source.rate)), len(position)
        self.number, self.plain = np.empty(n, np.intp), np.empty(n, bool)
        strangeness, self.usual, self.noise = np.empty((3, n), np.float32)
        clusters.group(rows, self.number, strangeness)
        self.shapes = shapes.Shapes(
            rows, self.number, strangeness, interval, hint, self.usual, self.plain, self.noise
        )


def second_lead(source: Source, position: Floats) -> Source | None:
    """The other lead that is clearest and least like the main one, judged by a few beats."""
    if len(source.others) < 2:
        return source.others[0] if source.others else None
    probes = [position[int(place * len(position)) :][:_PROBED] for place in _PROBES]
    grid = _grid(source.rate)
    rows = np.array(
        [np.vstack([_cut(lead, run, *grid) for run in probes]) for lead in source.leads]
    )
    slopes = np.diff(rows).astype(np.float64)
    slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
    mean = slopes.mean(axis=1)
    # The mean is near a norm of 1 where beats repeat, and an ECG has most of it in the complex.
    in_complex = mean[:, clusters.POINTS_BEFORE - 6 : clusters.POINTS_BEFORE + 7]
    clearness = np.sum(in_complex**2, axis=1)
    likeness = (mean @ mean[0]) ** 2
    return source.others[int(np.argmax((clearness * (1 - 0.5 * likeness**2))[1:]))]


def _grid(rate: float) -> tuple[Sampler, float]:
    """A sampler that spans a row, and how many of its points there are to one of the row's."""
    up, down = math.ceil(_GRID / rate), max(int(rate / _GRID), 1)
    step = rate * up / down / clusters.POINTS_A_SECOND
    before = math.ceil(clusters.POINTS_BEFORE * step)
    after = math.ceil((clusters.N_POINTS - clusters.POINTS_BEFORE) * step) + 2
    table = smoothing_table(32 * up, rate / down, _CUTOFF)
    return Sampler(table, up, down, before, before + after), step


def _cut(source: Source, position: Floats, sampler: Sampler, step: float) -> Rows:
    rows = np.empty((len(position), clusters.N_POINTS), np.float32)
    for window, start, served in source.windows(position, sampler.margin):
        clusters.cut(sampler, step, window, start, position[served], rows[served])
    return rows
