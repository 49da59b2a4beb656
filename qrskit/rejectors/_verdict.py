"""Which of the scored detections to keep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.rhythm import NEARBY, running_median, usual_interval
from qrskit._kernels.windows.choice import best_sequence
from qrskit._morphology.sampling import Floats
from qrskit._morphology.shapes import STANDS_ALONE, Matches
from qrskit._network.weights import shipped

Mask = NDArray[np.bool_]

_SURE = 0.85  # the correlation of the beats that set the standard for the others
_RECURS = 0.85  # the correlation that one of five detections in a row reaches, except in noise
_OFF_PEAK = 10.0  # what a second between mark and peak costs: it parts two marks on one complex
_LATE = 0.7  # what too long an interval costs, which keeps a beat from being dropped lightly


class VerdictWeights(NamedTuple):
    """What the evidence for a detection starts from, and what each sign against it costs."""

    prior: float
    blunt: float  # less steep than the beats nearby
    overshadowed: float  # beside something steeper, as a P or T wave is
    noisy: float  # in a run of detections of which none looks like a beat
    early: float  # an interval that is too short


def better_of_close(matches: Matches, time: Floats, off_peak: Floats, t_ref: float) -> Mask:
    """Of detections within ``t_ref`` of each other, those that correlate best.

    ``time`` and ``off_peak``, the distance from each mark to its peak, are in seconds.
    """
    merit = np.exp(8 * (matches.correlation - off_peak))
    return best_sequence(time, merit, np.ones(len(merit)), t_ref, 0, 0)


def plausible(
    matches: Matches,
    time: Floats,
    off_peak: Floats,
    t_ref: float,
    weights: VerdictWeights | None = None,
) -> Mask:
    """The likeliest sequence of beats, by log-odds from their shape, steepness and rhythm."""
    from scipy.ndimage import maximum_filter1d

    weights = weights or shipped().coefficients("rejector", VerdictWeights)
    is_sure = better_of_close(matches, time, off_peak, t_ref) & (matches.correlation > _SURE)
    is_sure &= matches.steepness >= STANDS_ALONE * matches.neighbour
    if np.count_nonzero(is_sure) < 3:
        is_sure[:] = True

    tiny = 1e-6 * float(matches.steepness.mean()) or 1.0
    steepness = matches.steepness.astype(np.float64) + tiny
    usual_steepness = np.interp(time, time[is_sure], running_median(steepness[is_sure]))
    bluntness = -(np.log(steepness / usual_steepness) + 0.4).clip(-3, 0)
    shadow = np.log((matches.neighbour + tiny) / steepness).clip(max=3)

    evidence = weights.prior - np.log(1.01 - matches.correlation) - _OFF_PEAK * off_peak
    evidence -= weights.blunt * bluntness
    evidence -= weights.overshadowed * shadow
    best_nearby = maximum_filter1d(matches.correlation, 5)
    evidence -= weights.noisy * (_RECURS - best_nearby).clip(min=0)
    expected = _expected_interval(time, time[is_sure])
    return best_sequence(time, evidence, expected, t_ref, weights.early, _LATE)


def _expected_interval(time: Floats, beats: Floats) -> Floats:
    """Where noise hides beats, the intervals nearby are too long, and the longer view prevails."""
    if len(beats) < 3:
        return np.full(len(time), 0.8)
    intervals = np.diff(beats)
    expected = np.minimum(usual_interval(intervals), 1.15 * usual_interval(intervals, 7 * NEARBY))
    return np.interp(time, beats[1:], expected).clip(0.25, 2)
