"""Short gaps in the NN intervals, filled by least-squares autoregressive interpolation.

A spectrum needs an unbroken series, and one ectopic beat takes two intervals out of it. That is
half a breath, which a spline would cut short, losing high-frequency power. An autoregressive model
of the intervals nearby carries their oscillations through the gap. What it cannot predict is still
missing, but the model knows the spectrum of that, which is handed on to be added.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._core.spans import runs

Floats = NDArray[np.float64]

_LONGEST_GAP = 5.0  # seconds without an NN interval that are still filled
_MOST_MISSING = 0.3  # the share of a block that may be filled
_BLOCK = 400  # the most intervals that share a model
_SHORTEST = 20  # intervals; fewer are of no use to any measure
_ORDER = 16
_INTERVALS_PER_WEIGHT = 8  # a short block gets a lower order
_ROUNDS = 3  # of fitting the model and filling the gaps in turn
_RIDGE = 1e-4  # as a share of the variance; keeps the model of a pure tone well defined


class Stretch(NamedTuple):
    """An unbroken series of intervals in milliseconds, and when each ends, in seconds.

    ``shortfall`` is the power that the filled intervals lack, as a one-sided density in ms² per
    cycle a beat, at even steps from 0 to half a cycle a beat.
    """

    time: Floats
    nn: Floats
    shortfall: Floats

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])


def bridged_stretches(time: Floats, nn: Floats, time_scale: float) -> list[Stretch]:
    """The stretches between long gaps, of the NN intervals ``nn`` that end at ``time``."""
    gap = np.diff(time) - nn[1:] / 1000
    breaks = np.flatnonzero(gap > _LONGEST_GAP * time_scale) + 1
    stretches: list[Stretch] = []
    for own_time, own_nn in zip(np.split(time, breaks), np.split(nn, breaks), strict=True):
        if len(own_nn) >= _SHORTEST:
            stretches += _filled_parts(*_with_room(own_time, own_nn))
    return stretches


def _with_room(time: Floats, nn: Floats) -> tuple[Floats, Floats]:
    """The series with a NaN for each sinus interval that would have fitted into a gap."""
    gap = 1000 * np.diff(time) - nn[1:]
    either_side = (nn[:-1] + nn[1:]) / 2
    n_missing = np.rint(gap / either_side).astype(np.intp)
    place = np.concatenate([[0], np.cumsum(n_missing + 1)])

    spaced = np.full(place[-1] + 1, np.nan)
    spaced[place] = nn
    return np.interp(np.arange(len(spaced)), place, time), spaced


def _filled_parts(time: Floats, nn: Floats) -> Iterator[Stretch]:
    """Fill a series in place, and cut out the blocks of which too much is missing."""
    blocks = np.array_split(nn, math.ceil(len(nn) / _BLOCK))
    edges = np.cumsum([0, *map(len, blocks)])
    can_fill = np.array([np.isnan(block).mean() <= _MOST_MISSING for block in blocks])
    for first, last in runs(can_fill).astype(np.intp):
        lacking = np.sum([_fill(block) for block in blocks[first:last]], axis=0)
        own = slice(edges[first], edges[last])
        shortfall = 2 * np.fft.rfft(lacking, 2 * _BLOCK).real / len(nn[own])
        yield Stretch(time[own], nn[own], shortfall)


def _fill(nn: Floats) -> Floats:
    """Replace each NaN by the value that a model of the other intervals finds most likely.

    Returns the covariance of the errors that this leaves, summed for each lag up to `_BLOCK`.
    """
    missing = np.flatnonzero(np.isnan(nn))
    known = np.flatnonzero(np.isfinite(nn))
    level = nn[known].mean()
    series = np.interp(np.arange(len(nn)), known, nn[known]) - level
    if not len(missing) or not series.any():
        nn[missing] = level
        return np.zeros(_BLOCK)

    # The errors of prediction are linear in the missing values: one impulse stands for each.
    order = min(_ORDER, len(nn) // _INTERVALS_PER_WEIGHT)
    impulses = np.zeros((len(missing), len(nn)))
    impulses[np.arange(len(missing)), missing] = 1
    for _ in range(_ROUNDS):
        weights = _error_filter(series, order)
        effects = _prediction_errors(impulses, weights)
        inverse = np.linalg.inv(effects @ effects.T)
        series[missing] -= inverse @ (effects @ _prediction_errors(series, weights))
    nn[missing] = series[missing] + level

    # As in any regression, but that each error was counted twice, forward and backward.
    errors = _prediction_errors(series, weights)
    degrees_of_freedom = len(nn) - 2 * order - len(missing)
    covariance = inverse * (errors @ errors) / degrees_of_freedom
    lag = np.abs(missing[:, None] - missing)
    return np.bincount(lag.ravel(), covariance.ravel(), minlength=_BLOCK).astype(np.float64)


def _error_filter(series: Floats, order: int) -> Floats:
    """The weights that turn ``order + 1`` values into the error in predicting the first."""
    rows = sliding_window_view(series, order + 1)
    rows = np.concatenate([rows, rows[:, ::-1]])
    covariance = rows.T @ rows
    ridge = _RIDGE * covariance[0, 0] * np.eye(order)
    prediction = np.linalg.solve(covariance[1:, 1:] + ridge, covariance[1:, 0])
    return np.concatenate([[1], -prediction])


def _prediction_errors(series: Floats, weights: Floats) -> Floats:
    """Backward and forward, so that a value at either end of the series has an error too."""
    rows = sliding_window_view(series, len(weights), axis=-1)
    return np.concatenate([rows @ weights, rows @ weights[::-1]], axis=-1)
