"""Heart-rate variability in the time domain, and where the rhythm is too irregular for it."""

from __future__ import annotations

import math
import reprlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import Number
from qrskit._core.normal import normal_intervals
from qrskit._core.spans import NO_SPANS, Spans, as_spans

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]

_WINDOW = Number(1, unit="seconds", optional=True)
_STRETCH = 48  # intervals that are judged together
_LAGS = 4  # how many earlier intervals may explain the next
# A rhythm is irregular where the error of that forecast is large twice over: its median as a share
# of the interval, and its RMS as a share of the intervals' own.
_SURPRISE, _UNEXPLAINED = 0.055, 0.83


def hrv(beats: Beats, *, window: float | None = None) -> pd.DataFrame:
    """Heart-rate variability from `Beats.nn`, with one row for each window.

    Parameters
    ----------
    beats : Beats
        Labelled beats, from `detect` or from reference annotations.
    window : float, optional
        The length of each window in seconds. They follow one another from time 0, and an interval
        belongs to the one in which it ends. By default there is one, up to the last beat.

    Returns
    -------
    pandas.DataFrame
        ``start`` in seconds; ``heart_rate`` in beats a minute, from the mean NN interval; ``sdnn``
        and ``rmssd`` in milliseconds; ``pnn50``, the percentage of successive differences above
        50 ms; and ``usable``, the share of the window's time in NN intervals, from 0 to 1.
        A figure is NaN where the window has too few intervals for it.

    Examples
    --------
    >>> beats = Beats([0, 800, 1700, 2100, 3300, 4000], fs=1000, symbol=list("NNNVNN"))
    >>> hrv(beats).round(1)
       start  heart_rate   sdnn  rmssd  pnn50  usable
    0    0.0        75.0  100.0  100.0  100.0     0.6
    """
    import pandas as pd

    _WINDOW.check("window", window)
    nn, time = _intervals(beats), beats.time
    ends = np.r_[time[-1:], beats.gaps[-1:, 1] / beats.fs, 0.0]
    end = float(ends[np.isfinite(ends)].max())
    edges = np.array([0, end]) if window is None else window * np.arange(_count(end, window) + 1.0)
    row = np.searchsorted(edges[1:-1], time, side="right")

    def mean(values: Floats, lost: int = 0) -> Floats:
        known = np.isfinite(values)
        count = np.bincount(row[known], minlength=len(edges) - 1) - lost
        return np.bincount(row[known], values[known], len(count)) / np.where(
            count > 0, count, np.nan
        )

    average = mean(nn)
    step = np.abs(np.diff(nn, prepend=np.nan))
    step[1:][np.diff(row) > 0] = np.nan
    # A step of exactly 50 ms is not above it, however the subtraction rounded.
    large = np.where(np.isnan(step), np.nan, step > 0.05 + 1e-9)
    covered = np.interp(edges, time, np.nancumsum(nn)) if len(time) else np.zeros(len(edges))
    return pd.DataFrame(
        {
            "start": edges[:-1],
            "heart_rate": 60 / average,
            "sdnn": 1000 * np.sqrt(mean((nn - average[row]) ** 2, lost=1)),
            "rmssd": 1000 * np.sqrt(mean(step**2)),
            "pnn50": 100 * mean(large),
            "usable": (np.diff(covered) / (window or end or 1)).clip(0, 1),
        }
    )


def irregular_spans(beats: Beats) -> Spans:
    """The ``[start, stop)``, in seconds, of each stretch whose rhythm is irregular.

    There, as in atrial fibrillation, the NN intervals vary widely and the last few do not foretell
    the next, which they do in sinus arrhythmia. About 30 beats are needed to tell.
    """
    from scipy.ndimage import median_filter

    nn = _intervals(beats)
    known = np.flatnonzero(np.isfinite(nn))
    length = min(_STRETCH, len(known) - _LAGS)
    if length < _STRETCH // 2:
        return NO_SPANS
    first = np.linspace(0, len(known) - _LAGS - length, _count(len(known), length)).astype(np.intp)
    stretch = known[first[:, None] + np.arange(length + _LAGS)]
    values = np.log(nn[stretch])
    values -= values.mean(axis=1, keepdims=True)
    lagged = np.lib.stride_tricks.sliding_window_view(values, _LAGS + 1, axis=1)
    past, present = lagged[..., :-1], lagged[..., -1:]
    across = past.swapaxes(1, 2)
    weights = np.linalg.solve(across @ past + 1e-9 * np.eye(_LAGS), across @ present)
    error = np.abs(present - past @ weights)[..., 0]
    share = np.linalg.norm(error, axis=1) / (np.linalg.norm(present, axis=(1, 2)) + 1e-12)
    size, unexplained = median_filter([np.median(error, axis=1), share], (1, 3), mode="mirror")
    irregular = stretch[(size > _SURPRISE) & (unexplained > _UNEXPLAINED)]
    time = beats.time
    return as_spans("spans", np.column_stack([time[irregular[:, 0] - 1], time[irregular[:, -1]]]))


def _intervals(beats: Beats) -> Floats:
    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be Beats, such as qrskit.detect gives, got {reprlib.repr(beats)}."
        )
    if "symbol" not in beats.columns:
        raise ValueError(
            "beats have no symbol column, so the normal ones are unknown. Label them with "
            "qrskit.classifiers.BeatClassifier, as qrskit.detect does."
        )
    return normal_intervals(beats)


def _count(total: float, each: float) -> int:
    return max(math.ceil(total / each), 1)
