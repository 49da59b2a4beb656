"""Which of the scored detections to keep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.windows.choice import best_sequence
from qrskit._kernels.windows.templates import STANDS_ALONE
from qrskit.localizers._sampling import Floats, Rows
from qrskit.localizers._templates import Matches

Mask = NDArray[np.bool_]

_SURE = 0.85  # the correlation of the beats that set the standard for the others
_NEARBY = 15  # beats


class Weights(NamedTuple):
    """What the evidence for a detection starts from, and what each sign against it costs.

    scripts/fit_rejector.py fits them to MIT-BIH.
    """

    prior: float = 4.3
    off_peak: float = 10.0  # for each second between the mark and its peak
    blunt: float = 3.2  # less steep than the beats nearby
    steep: float = 0.4  # steeper than they are
    overshadowed: float = 1.8  # beside something steeper, as a P or T wave is
    noisy: float = 40.0  # in a run of detections of which none looks like a beat
    early: float = 4.0  # an interval that is too short
    late: float = 0.7  # or too long


WEIGHTS = Weights()


def better_of_close(scores: Matches, position: Floats, rate: float, t_ref: float) -> Mask:
    """Of detections within ``t_ref`` of each other, those that correlate best."""
    merit = np.exp(8 * (scores.correlation - _off_peak(scores, position, rate)))
    return best_sequence(position / rate, merit, np.ones(len(merit)), t_ref, 0, 0)


def plausible(
    scores: Matches, position: Floats, rate: float, t_ref: float, weights: Weights = WEIGHTS
) -> Mask:
    """The likeliest sequence of beats, by log-odds from their shape, steepness and rhythm."""
    from scipy.ndimage import maximum_filter1d

    time, correlation = position / rate, scores.correlation.astype(np.float64)
    tiny = np.float32(1e-6 * scores.steepness.mean() or 1)
    steepness = scores.steepness + tiny
    sure = better_of_close(scores, position, rate, t_ref) & (correlation > _SURE)
    sure &= scores.steepness >= STANDS_ALONE * scores.neighbour
    if np.count_nonzero(sure) < 3:
        sure[:] = True
    size = np.log(steepness / _running_median(time, time[sure], steepness[sure], _NEARBY))

    evidence = weights.prior - np.log(1.01 - correlation)
    evidence -= weights.off_peak * _off_peak(scores, position, rate)
    evidence += weights.blunt * (size + 0.4).clip(-3, 0) - weights.steep * size.clip(0, 2)
    evidence += weights.overshadowed * np.log(steepness / (scores.neighbour + tiny)).clip(-3)
    evidence -= weights.noisy * (0.8 - maximum_filter1d(correlation, 5)).clip(0)
    expected = _expected_interval(time, time[sure])
    return best_sequence(time, evidence, expected, t_ref, weights.early, weights.late)


def _expected_interval(time: Floats, beats: Floats) -> Floats:
    if len(beats) < 3:
        return np.full(len(time), 0.8)
    # Pairs of intervals even out bigeminy. Where noise hides beats, the longer view prevails.
    pairs = (beats[2:] - beats[:-2]) / 2
    near, far = (_running_median(time, beats[1:-1], pairs, n) for n in (_NEARBY, 7 * _NEARBY))
    return np.minimum(near, 1.15 * far).clip(0.25, 2)


def _running_median(time: Floats, known: Floats, values: Floats | Rows, n: int) -> Floats:
    from scipy.ndimage import median_filter

    return np.interp(time, known, median_filter(values, min(n, (len(values) - 1) | 1)))


def _off_peak(scores: Matches, position: Floats, rate: float) -> Floats:
    """What a mark loses for lying beside its peak: enough to decide between two on one complex."""
    return np.abs(position - scores.peak) / rate
