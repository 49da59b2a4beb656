"""Which of the scored detections to keep."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.windows.choice import best_sequence
from qrskit._kernels.windows.templates import STANDS_ALONE
from qrskit.localizers._sampling import Floats, Rows
from qrskit.localizers._templates import Matches

Mask = NDArray[np.bool_]

_SURE = 0.85  # the correlation of the beats that set the standard for the others
_NEARBY = 15  # beats
_EARLY, _LATE = 4.0, 0.7  # the weights of intervals that are too short and too long


def better_of_close(scores: Matches, position: Floats, rate: float, t_ref: float) -> Mask:
    """Of detections within ``t_ref`` of each other, those that correlate best."""
    merit = np.exp(8 * (scores.correlation - _aside(scores, position, rate)))
    return best_sequence(position / rate, merit, np.ones(len(merit)), t_ref, 0, 0)


def plausible(scores: Matches, position: Floats, rate: float, t_ref: float) -> Mask:
    """The likeliest sequence of beats, by their shape, their steepness and their rhythm.

    The evidence for each is in the manner of log-odds. Its weights were tuned on the MIT-BIH
    Arrhythmia Database: as it is, with mock false positives, and with added noise.
    """
    from scipy.ndimage import maximum_filter1d

    time, correlation = position / rate, scores.correlation.astype(np.float64)
    tiny = np.float32(1e-6 * scores.steepness.mean() or 1)
    steepness = scores.steepness + tiny
    sure = better_of_close(scores, position, rate, t_ref) & (correlation > _SURE)
    sure &= scores.steepness >= STANDS_ALONE * scores.rival
    if np.count_nonzero(sure) < 3:
        sure[:] = True
    size = np.log(steepness / _running_median(time, time[sure], steepness[sure], _NEARBY))

    evidence = 4.3 - np.log(1.01 - correlation) - 10 * _aside(scores, position, rate)
    # Blunter than the beats nearby, or much steeper.
    evidence += 4.8 * (size + 0.4).clip(-3, 0) - 0.4 * size.clip(0, 2)
    # Beside something steeper, as a P or T wave is.
    evidence += 1.2 * np.log(steepness / (scores.rival + tiny)).clip(-3)
    # In a run of detections of which none looks like a beat.
    evidence -= 40 * (0.8 - maximum_filter1d(correlation, 5)).clip(0)
    return best_sequence(time, evidence, _expected_interval(time, time[sure]), t_ref, _EARLY, _LATE)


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


def _aside(scores: Matches, position: Floats, rate: float) -> Floats:
    """What a mark loses for lying beside its peak: enough to decide between two on one complex."""
    return np.abs(position - scores.peak) / rate
