"""Suspected errors: how likely each beat is to be false, and each interval to hold a missed one.

Both are logistic models of a few features. ``scripts/fit_review_queue.py`` prints their weights.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from qrskit._analysis.noise import silences
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._review.edits import Rows
from qrskit._review.error_features import Features, error_features, usual
from qrskit.detectors import NeuralDetector
from qrskit.localizers._sampling import Floats

LEAST = 0.01
"""The chance of an error from which a suspect is worth a visit."""
REASONS = ("A false beat?", "A missed beat?", "No beats here", "The right label?")

_FALSE = {
    "intercept": -1.27,
    "low_confidence": 0.52,
    "odd_shape": 0.88,
    "short_interval": 3.04,
    "sharp_surroundings": 1.07,
}
_MISSED = {
    "intercept": 1.28,
    "candidate": 0.46,
    "odd_shape": 0.65,
    "length": 3.59,
    "long": 3.71,
    "irregular": 0.82,
    "stands_out": 0.85,
    "sharp": 1.54,
}
_MOST_MISSED = 8  # beats in one interval


class Suspects(NamedTuple):
    """Where something may be wrong, how likely that is, and which of `REASONS` it would be."""

    position: Floats
    row: Rows  # the suspected beat, or -1
    chance: Floats
    reason: Rows


def find_suspects(
    source: Source, beats: Beats, network: type[NeuralDetector] = NeuralDetector
) -> Suspects:
    """The suspected errors among beats that have ``correlation``, ``symbol`` and ``edited``.

    To measure them fairly, ``network`` can be one that did not learn from the recording.
    """
    silent = silences(source, beats)
    # The models judge a silence between two beats, but even a true pause is worth a look.
    chance = np.where(np.isin(silent, beats.position).all(axis=1), LEAST, 0.5)
    parts: list[tuple[Any, ...]] = [(silent[:, 0] + 1.5 * source.rate, -1, chance, 2)]
    if len(beats) > 1:
        of_beats, of_intervals, place = error_features(source, beats, network)
        position, rows = beats.position, np.arange(len(beats))
        open_ = ~beats.edited
        parts.append((position, rows, open_ * _chance(of_beats, _FALSE), 0))

        # A long interval stands for as many beats as would fit in it.
        length = np.diff(position)
        count = (np.rint(length / usual(length)) - 1).clip(1, _MOST_MISSED).astype(np.intp)
        step = np.minimum(length / (count + 1), 1.5 * usual(length))
        i = np.repeat(rows[:-1], count)
        nth = np.arange(len(i)) - np.repeat(np.cumsum(count) - count - 1, count)
        missed = _chance(of_intervals, _MISSED) * np.isfinite(beats.rr[1:])
        parts.append(
            (np.where(count[i] > 1, position[i] + nth * step[i], place[i]), -1, missed[i], 1)
        )

        # Labels come after the detector's errors: a beat of no class, and a normal one that comes
        # early in a steady rhythm, or is unlike any other.
        ratio = np.r_[1, length / usual(length)]
        early = ratio < np.minimum(0.8, 1 - 6 * usual(abs(ratio - 1)))
        strange = (beats.symbol == "N") & (early | (beats.correlation < 0.7))
        parts.append((position, rows, LEAST * (open_ & (strange | (beats.symbol == "Q"))), 3))
    return Suspects._make(
        map(np.concatenate, zip(*(np.broadcast_arrays(*p) for p in parts), strict=True))
    )


def _chance(features: Features, weights: dict[str, float]) -> Floats:
    return expit(sum(weight * features.get(name, 1.0) for name, weight in weights.items()))
