"""This person's rhythm: the interval to expect at each moment, and how intervals spread about it.

The constants here were chosen on the cases of scripts/fit_second_pass.py.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._kernels.neural.sequence import BINS, PER_UNIT, track_rate

Floats = NDArray[np.float64]

PAUSE = 0.005
"""The density of an interval that is too long for the table."""

_RATIO = (np.arange(BINS) + 0.5) / PER_UNIT
_SURPRISE, _PRIOR_BEATS = 0.15, 3  # the share, and the count, of intervals unlike any seen
_INTERVALS = np.geomspace(0.26, 2, 24)  # seconds: the rates that are tried,
_WINDOW = 10.0  # for this long at a time
_FAINT, _TOGETHER = -3, 0.03  # the least log-odds that count for the rate, and seconds
_STIFFNESS, _ANCHOR = 8.0, 30.0  # the costs of a step in rate, and of leaving a clean stretch's


def _blur(width: float) -> Floats:
    bells = np.exp(-0.5 * (np.log(_RATIO[:, None] / _RATIO) / width) ** 2)
    return bells * (PER_UNIT / bells.sum(axis=1, keepdims=True))


_BLUR = 0.85 * _blur(0.025) + 0.15 * _blur(0.15)
_ANY = np.minimum(_RATIO / 0.6, 1) ** 3 * np.exp(-0.5 * _RATIO)
_ANY *= PER_UNIT / _ANY.sum()
# A dropped beat doubles an interval. Without room for that, any noise in a pause would be a beat.
_DROPPED = 0.12 * BINS / PER_UNIT * _blur(0.07)[2 * PER_UNIT]
_REGULAR = (0.8 * _blur(0.07)[PER_UNIT] + 0.2 * _ANY)[None, None]


def median_intervals(time: Floats) -> Floats:
    """At each beat, the median of the 15 intervals around, taken in pairs because of bigeminy."""
    pairs = ((time[2:] - time[:-2]) / 2).clip(0.2, 2.5)
    half = min(7, (len(pairs) - 1) // 2)
    mirrored = np.concatenate([pairs[half:0:-1], pairs, pairs[-2 : -2 - half : -1]])
    near = np.sort(sliding_window_view(mirrored, 2 * half + 1))[:, half]
    return np.concatenate([near[:1], near, near[-1:]])


def corrected_intervals(
    time: Floats, expected: Floats, clean: NDArray[np.bool_], offered: Floats, score: Floats
) -> Floats:
    """``expected`` at each beat, but where another rate fits the candidates ``offered`` better.

    In heavy noise false beats shorten the median, and a short median invites more of them.
    """
    edges = np.arange(time[0] - _WINDOW, time[-1] + 2 * _WINDOW, _WINDOW)
    middle = edges[1:] - _WINDOW / 2
    merit, best = np.zeros((len(middle), len(_INTERVALS))), np.empty(len(middle), np.intp)
    if clean.any():
        known = np.diff(time[clean].searchsorted(edges)) > 1
        usual = np.interp(middle, time[clean], expected[clean])
        merit -= _ANCHOR * known[:, None] * abs(np.log(_INTERVALS / usual[:, None]))
    offered, odds = offered[score > _FAINT], np.exp(score[score > _FAINT].clip(max=40))
    if not len(offered):
        return expected
    # Shapes do not matter here, so the ways to be one beat are taken together.
    starts = np.flatnonzero(np.diff(offered, prepend=-1) > _TOGETHER)
    weighted, odds = np.add.reduceat([offered * odds, odds], starts, axis=1)
    offered = weighted / odds
    model = _INTERVALS, _REGULAR, PAUSE, 0.2, offered.searchsorted(edges), _STIFFNESS
    track_rate(offered, np.zeros(len(odds), np.intp), odds, *model, merit, best)
    tracked = np.interp(time, middle, _INTERVALS[best])
    return np.where(clean | (abs(np.log(tracked / expected)) < 0.08), expected, tracked)


def interval_density(
    time: Floats, shape: NDArray[np.intp], weight: Floats, expected: Floats, n_shapes: int
) -> Floats:
    """For a beat of each shape, the density of the next one's shape and interval over the expected.

    It keeps room for what these beats never did.
    """
    index = (np.diff(time) / expected[1:] * PER_UNIT).astype(np.intp)
    cell = (shape[:-1] * n_shapes + shape[1:]) * BINS + index.clip(max=BINS - 1)
    counts = np.bincount(cell, weight[1:] * weight[:-1] * (index < BINS), n_shapes**2 * BINS)
    seen = (counts.reshape(-1, BINS) @ _BLUR).reshape(n_shapes, n_shapes, BINS)
    share = np.bincount(shape, weight, n_shapes) + 1
    unseen = (0.7 * share / share.sum() + 0.3 * np.eye(n_shapes))[..., None] * _ANY
    total = counts.reshape(n_shapes, -1).sum(axis=1)[:, None, None]
    learned = (seen + _PRIOR_BEATS * unseen) / (total + _PRIOR_BEATS)
    density = (1 - _SURPRISE) * learned + _SURPRISE * unseen
    return density + _DROPPED * density.mean(axis=2, keepdims=True)
