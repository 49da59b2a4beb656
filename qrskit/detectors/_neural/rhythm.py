"""This person's rhythm: the interval to expect at each moment, and the spread about it."""

import numpy as np
from numpy.typing import NDArray

from qrskit._core.rhythm import usual_interval
from qrskit._kernels.neural.sequence import BINS, PER_UNIT, track_rate

Floats = NDArray[np.float64]

PAUSE = 0.005
"""The density of an interval that is too long for the table."""

_RATIO = (np.arange(BINS) + 0.5) / PER_UNIT  # of an interval to the expected one, in each bin
_SURPRISE, _PRIOR_BEATS = 0.08, 3  # the share, and the count, of intervals unlike any seen
_INTERVALS = np.geomspace(0.26, 2, 24)  # seconds: the rates that are tried,
_WINDOW = 10.0  # for this long at a time
_SHORTEST = 0.2  # seconds between two beats, while the rate is tracked
_FAINT, _TOGETHER = -3, 0.03  # the least log-odds that count for the rate, and seconds
_STIFFNESS, _ANCHOR = 12.0, 30.0  # the costs of a step in rate, and of leaving a clean stretch's
_SAME_RATE = 0.04  # A tracked interval this near the usual one, as a share, does not replace it.


def _blur(width: float) -> Floats:
    """For each bin, a log-normal density about it."""
    distance = np.log(_RATIO[:, None] / _RATIO) / width
    bells = np.exp(-0.5 * distance**2)
    return bells * (PER_UNIT / bells.sum(axis=1, keepdims=True))


_BLUR = 0.85 * _blur(0.025) + 0.15 * _blur(0.15)
_ANY_RHYTHM = np.minimum(_RATIO / 0.6, 1) ** 3 * np.exp(-0.5 * _RATIO)
_ANY_RHYTHM *= PER_UNIT / _ANY_RHYTHM.sum()
_REGULAR = (0.8 * _blur(0.07)[PER_UNIT] + 0.2 * _ANY_RHYTHM)[None, None]
# A dropped beat doubles an interval. Without room for that, any noise in a pause would be a beat.
_DROPPED = 0.12 * BINS / PER_UNIT * _blur(0.07)[2 * PER_UNIT]


def expected_intervals(time: Floats) -> Floats:
    """The usual interval at each beat, within what a heart can do."""
    intervals = time[1:] - time[:-1]
    at_each_beat = np.concatenate([intervals[:1], intervals])
    return usual_interval(at_each_beat).clip(0.2, 2.5)


def tracked_intervals(
    time: Floats, expected: Floats, is_clean: NDArray[np.bool_], offered: Floats, score: Floats
) -> Floats:
    """``expected`` at each beat, but where another rate fits the hypotheses ``offered`` better.

    In heavy noise false beats shorten the usual interval, and a short one invites more of them.
    """
    is_likely = score > _FAINT
    if not is_likely.any():
        return expected
    # Shapes do not matter here, so the hypotheses of one beat are taken together.
    offered = offered[is_likely]
    odds = np.exp(score[is_likely].clip(max=40))
    starts = np.flatnonzero(np.diff(offered, prepend=-1) > _TOGETHER)
    moments = np.add.reduceat(offered * odds, starts)
    odds = np.add.reduceat(odds, starts)
    offered = moments / odds

    edges = np.arange(time[0] - _WINDOW, time[-1] + 2 * _WINDOW, _WINDOW)
    middle = edges[1:] - _WINDOW / 2
    prior = np.zeros((len(middle), len(_INTERVALS)))
    if is_clean.any():
        has_clean_beats = np.diff(time[is_clean].searchsorted(edges)) > 1
        usual = np.interp(middle, time[is_clean], expected[is_clean])
        departure = abs(np.log(_INTERVALS / usual[:, None]))
        prior -= _ANCHOR * has_clean_beats[:, None] * departure

    one_shape = np.zeros(len(odds), np.intp)
    first_of_window = offered.searchsorted(edges)
    best = np.empty(len(middle), np.intp)
    track_rate(
        offered,
        one_shape,
        odds,
        _INTERVALS,
        _REGULAR,
        PAUSE,
        _SHORTEST,
        first_of_window,
        _STIFFNESS,
        prior,
        best,
    )
    tracked = np.interp(time, middle, _INTERVALS[best])
    is_same = abs(np.log(tracked / expected)) < _SAME_RATE
    return np.where(is_clean | is_same, expected, tracked)


def interval_density(
    time: Floats, shape: NDArray[np.intp], weight: Floats, expected: Floats, n_shapes: int
) -> Floats:
    """For a beat of each shape, the density of the next one's shape and interval over the expected.

    It keeps room for what these beats never did.
    """
    ratio = (time[1:] - time[:-1]) / expected[1:]
    bins = (ratio * PER_UNIT).astype(np.intp)
    pair = shape[:-1] * n_shapes + shape[1:]
    pair_weight = weight[1:] * weight[:-1] * (bins < BINS)
    cell = pair * BINS + np.minimum(bins, BINS - 1)
    counts = np.bincount(cell, pair_weight, n_shapes**2 * BINS)
    blurred = counts.reshape(-1, BINS) @ _BLUR
    seen = blurred.reshape(n_shapes, n_shapes, BINS)
    n_seen = counts.reshape(n_shapes, 1, -1).sum(axis=2, keepdims=True)

    # What has not been seen: any rhythm, and shapes by their shares, with a leaning to repeat.
    mass = np.bincount(shape, weight, n_shapes) + 1
    next_shape = 0.7 * mass / mass.sum() + 0.3 * np.identity(n_shapes)
    unseen = next_shape[..., None] * _ANY_RHYTHM

    learned = (seen + _PRIOR_BEATS * unseen) / (n_seen + _PRIOR_BEATS)
    density = (1 - _SURPRISE) * learned + _SURPRISE * unseen
    return density + _DROPPED * density.mean(axis=2, keepdims=True)
