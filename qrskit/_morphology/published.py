"""The paper's template, the mean of the signal around every beat, and its use to time beats."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._kernels.windows.slope import main_peak_of
from qrskit._kernels.windows.snippets import Sampler, cross_correlate
from qrskit._morphology.sampling import SAMPLES, Floats, Rows, each_cut, sinc_table


def beat_length(position: Floats, rate: float) -> float:
    """The median interval in samples, held between 0.16 and 2 s; 0.8 s where there is none."""
    if len(position) < 2:
        return 0.8 * rate
    median = np.median(np.diff(position))
    return float(np.clip(median, 0.16 * rate, 2 * rate))


def mean_shape(source: Source, sampler: Sampler, position: Floats) -> Rows:
    """The mean of the sampler's points over the positions, with no mean and a norm of 1."""
    total = np.zeros(sampler.count)
    for _, snippets in each_cut(source, sampler, position):
        total += np.ones(len(snippets.rows), np.float32) @ snippets.rows
    total -= total.mean()
    norm = np.linalg.norm(total) or 1
    return (total / norm).astype(np.float32)


def products(rows: Rows, template: Rows) -> Rows:
    """The product of each row with the template at every lag at which it fits."""
    n_lags = rows.shape[1] - len(template) + 1
    out = np.empty((len(rows), n_lags), np.float32)
    cross_correlate(rows, template, out)
    return out


def best_lags(sums: Rows) -> NDArray[np.intp]:
    """The index of each row's maximum, or its middle if that is no lower."""
    middle = sums.shape[1] // 2
    best = sums.argmax(axis=1)
    highest = sums[np.arange(len(sums)), best]
    return np.where(highest > sums[:, middle], best, middle)


def align_on_grid(source: Source, position: Floats, up: int, length: float, reach: float) -> Floats:
    """One pass of the paper's xcorr, on a grid of ``up`` points a sample.

    The template is ``length`` samples long. Each beat moves to its best lag within ``reach``
    samples, and then all of them by as much as the template's peak is off its centre.
    """
    table = sinc_table(up) if up > 1 else SAMPLES
    half = max(round(length * up / 2), 1)
    lags = max(round(reach * up), 1)

    def sampler_of(either_side: int) -> Sampler:
        return Sampler(table, up, 1, either_side, 2 * either_side + 1)

    template = mean_shape(source, sampler_of(half), position)
    shift = main_peak_of(template, min(lags, half - 1)) - lags
    moved = np.empty(len(position))
    sampler = sampler_of(half + lags)
    for run, snippets in each_cut(source, sampler, position):
        lag = best_lags(products(snippets.rows, template))
        moved[run] = (np.round(snippets.position * up) + lag + shift) / up
    return moved.clip(0, source.n_samples - 1)
