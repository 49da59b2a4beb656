"""Suspected errors: how likely each beat is to be false, and each interval to hold a missed one.

Both are logistic models of a few features.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from qrskit._core.beats import Beats
from qrskit._core.rhythm import running_median, usual_interval
from qrskit._core.source import Source
from qrskit._core.spans import Spans, touches
from qrskit._morphology.sampling import Floats
from qrskit._network.weights import shipped
from qrskit._review.edits import Rows
from qrskit._review.error_features import FalseBeatWeights, MissedBeatWeights, error_features

LEAST = 0.01
"""The chance of an error from which a suspect is worth a visit."""
REASONS = ("A false beat?", "A missed beat?", "No beats here", "The right label?")

_FALSE, _MISSED, _SILENCE, _LABEL = range(len(REASONS))
_NO_ROW = -1
_MOST_MISSED = 8  # beats in one interval
_LONG_SILENCE = 3.0  # seconds


class Suspects(NamedTuple):
    """Where something may be wrong, how likely that is, and which of `REASONS` it would be."""

    position: Floats
    row: Rows  # the suspected beat, or -1
    chance: Floats
    reason: Rows


def find_suspects(source: Source, beats: Beats) -> Suspects:
    """The suspected errors among beats that have ``correlation``, ``symbol`` and ``edited``."""
    silences = _silences(source, beats)
    # The models judge a silence between two beats, but even a true pause is worth a look.
    chance = np.where(np.isin(silences, beats.position).all(axis=1), LEAST, 0.5)
    parts = [_suspects(silences[:, 0] + 1.5 * source.rate, _NO_ROW, chance, _SILENCE)]
    if len(beats) > 1:
        features, weights = error_features(source, beats), shipped()
        false = expit(features.of_beats @ weights.coefficients("false_beat", FalseBeatWeights))
        missed = expit(
            features.of_intervals @ weights.coefficients("missed_beat", MissedBeatWeights)
        )
        parts.append(
            _suspects(beats.position, np.arange(len(beats)), false * ~beats.edited, _FALSE)
        )
        parts.append(_missed_beats(beats, missed * np.isfinite(beats.rr[1:]), features.place))
        parts.append(_doubtful_labels(beats))
    return Suspects._make(map(np.concatenate, zip(*parts, strict=True)))


def _suspects(position: Floats, row: Any, chance: Any, reason: int) -> Suspects:
    return Suspects._make(np.broadcast_arrays(position, row, chance, reason))


def _silences(source: Source, beats: Beats) -> Spans:
    """The long stretches of signal without a beat. Each ends at a beat, a gap or an end."""
    events = np.union1d(beats.position, [0, *beats.gaps.ravel(), source.n_samples])
    spans = np.column_stack([events[:-1], events[1:]])
    spans = spans[np.diff(events) > _LONG_SILENCE * source.rate]
    middle = spans.mean(axis=1)
    return spans[~touches(beats.gaps, middle, middle)]


def _missed_beats(beats: Beats, chance: Floats, place: Floats) -> Suspects:
    """A long interval stands for as many beats as would fit in it."""
    length = np.diff(beats.position)
    usual = usual_interval(length)
    count = (np.rint(length / usual) - 1).clip(1, _MOST_MISSED).astype(np.intp)
    step = np.minimum(length / (count + 1), 1.5 * usual)

    interval = np.repeat(np.arange(len(length)), count)
    nth = 1 + np.arange(len(interval)) - (np.cumsum(count) - count)[interval]
    evenly = beats.position[interval] + nth * step[interval]
    position = np.where(count[interval] > 1, evenly, place[interval])
    return _suspects(position, _NO_ROW, chance[interval], _MISSED)


def _doubtful_labels(beats: Beats) -> Suspects:
    """A beat of no class, and a normal one that is early in a steady rhythm or like no other.

    They come after the detector's errors.
    """
    length = np.diff(beats.position)
    ratio = np.concatenate([[1], length / usual_interval(length)])
    is_early = ratio < np.minimum(0.8, 1 - 6 * running_median(abs(ratio - 1), 31))
    is_strange = (beats.symbol == "N") & (is_early | (beats.correlation < 0.7))
    is_doubtful = (is_strange | (beats.symbol == "Q")) & ~beats.edited
    return _suspects(beats.position, np.arange(len(beats)), LEAST * is_doubtful, _LABEL)
