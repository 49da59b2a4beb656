"""What speaks for a beat being false, and for an interval holding a beat that was missed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import percentile_filter
from scipy.special import logit

from qrskit._core.beats import Beats
from qrskit._core.rhythm import running_median, usual_interval
from qrskit._core.source import Source
from qrskit._leads.logits import ENOUGH_LEADS
from qrskit._leads.states import block_of, quality_at, ranking, states_of
from qrskit._morphology.sampling import Floats
from qrskit._review.waves import sharpest_waves
from qrskit.detectors import NeuralDetector

_NEARBY = 31  # beats
_FAINT, _SAME = 0.003, 0.12  # the least confidence of a candidate; the seconds within one beat


class FalseBeatWeights(NamedTuple):
    """What each sign adds to the log-odds that a beat is false."""

    intercept: float
    low_confidence: float  # the logarithm of the networks' doubt
    odd_shape: float  # the logarithm of 1 less its correlation
    unreadable: float  # the logit of that state


class MissedBeatWeights(NamedTuple):
    """What each sign adds to the log-odds that an interval holds a missed beat."""

    intercept: float
    candidate: float  # the logit of the networks' best candidate in it
    length: float  # its logarithm, in seconds
    long: float  # the logarithm of how much longer it is than most of those nearby
    stands_out: float  # how much sharper its sharpest wave is than those of the others


class ErrorFeatures(NamedTuple):
    """Columns in the order of the weights."""

    of_beats: Floats
    of_intervals: Floats
    place: Floats
    """Where in each interval a missed beat would be."""


class _Opinion(NamedTuple):
    """The networks' confidence in each beat, and their best candidate in each interval."""

    confidence: Floats
    candidate: Floats
    place: Floats


def error_features(source: Source, beats: Beats) -> ErrorFeatures:
    """Of at least two beats, which have ``correlation``."""
    opinion = _opinion(source, beats.position)
    block = block_of(source, beats.position)
    unreadable = np.fmin.reduce([states.unreadable[block] for states in states_of(source)])
    of_beats = {
        "low_confidence": np.log((1 - opinion.confidence).clip(1e-4)),
        "odd_shape": np.log(np.nan_to_num(1.0 - beats.correlation, nan=0.01).clip(0.01, 1)),
        "unreadable": np.nan_to_num(unreadable).clip(-6, 4),
    }

    best = source.only(ranking(quality_at(source, beats.position))[:ENOUGH_LEADS])
    sharpness, sharpest = (rows[:, :-1] for rows in sharpest_waves(best, beats.position))
    sharpness = np.log(sharpness + 1e-30)
    stands_out = np.array([row - running_median(row, _NEARBY) for row in sharpness]).clip(0, 2)
    length = np.diff(beats.position) / source.rate
    ratio = np.log(length / usual_interval(length))
    of_intervals = {
        "candidate": logit(opinion.candidate.clip(max=1 - _FAINT)),
        "length": np.log(length).clip(-1, 0.7),
        "long": (ratio - percentile_filter(ratio, 85, min(_NEARBY, len(ratio)))).clip(0, 0.7),
        "stands_out": stands_out.max(axis=0),
    }

    sharpest = sharpest[stands_out.argmax(axis=0), np.arange(len(length))]
    return ErrorFeatures(
        _table(of_beats, FalseBeatWeights._fields),
        _table(of_intervals, MissedBeatWeights._fields),
        place=np.where(opinion.candidate > _FAINT, opinion.place, sharpest),
    )


def _table(features: dict[str, Floats], names: tuple[str, ...]) -> Floats:
    columns = [features[name] for name in names[1:]]
    return np.column_stack([np.ones(len(columns[0])), *columns])


def _opinion(source: Source, position: Floats) -> _Opinion:
    """Whichever detector found the beats."""
    found = NeuralDetector(_FAINT, t_ref=_SAME, adapt=False)._detect(source)
    order = np.argsort(found.confidence)  # Of several in one slot, the last and best then stays.
    at, chance = found.position[order], found.confidence[order]
    nearest = np.searchsorted((position[1:] + position[:-1]) / 2, at)
    is_a_beat = abs(at - position[nearest]) <= _SAME * source.rate

    confidence, candidate, place = np.full((3, len(position) + 1), _FAINT)
    confidence[nearest[is_a_beat]] = chance[is_a_beat]
    slot = np.searchsorted(position, at[~is_a_beat])
    candidate[slot] = chance[~is_a_beat]
    place[slot] = at[~is_a_beat]
    return _Opinion(confidence[:-1], candidate[1:-1], place[1:-1])
