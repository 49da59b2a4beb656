"""What speaks for a beat being false, and for an interval holding a beat that was missed."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter, percentile_filter
from scipy.special import logit

from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._review.waves import sharpest_waves
from qrskit.detectors import NeuralDetector
from qrskit.localizers._sampling import Floats

_NEARBY = 31  # beats
_FAINT, _SAME = 0.003, 0.12  # the least confidence of a candidate; the seconds within one beat

Features = dict[str, Floats]


def error_features(
    source: Source, beats: Beats, network: type[NeuralDetector] = NeuralDetector
) -> tuple[Features, Features, Floats]:
    """The features for each beat and for each interval, and the likeliest place in each interval.

    There are at least two beats, with ``correlation``.
    """
    length = np.diff(beats.position) / source.rate
    ratio = np.log(length / usual(length))
    odd = np.log(np.nan_to_num(1.0 - beats.correlation, nan=0.01).clip(0.01, 1))
    confidence, candidate, candidate_place = _opinion(source, beats.position, network)

    waves = sharpest_waves(source, beats.position)
    live = waves[0].any(axis=1)  # A lead that is flat or missing throughout has nothing to say.
    waves = waves[:, live | ~live.any()]
    beat, between = np.log(waves[:2] + 1e-30)
    stands_out = (between - list(map(usual, between))).clip(0, 2)[:, :-1]
    sharp = (between - list(map(usual, beat))).clip(-2.5, 0)[:, :-1]
    beside = np.maximum(between, np.pad(between, ((0, 0), (1, 0)), mode="edge")[:, :-1])
    of_beats = {
        "low_confidence": np.log((1 - confidence).clip(1e-4)),
        "odd_shape": odd,
        "short_interval": -np.minimum(np.r_[0, ratio], np.r_[ratio, 0]).clip(-1.2, 0),
        "sharp_surroundings": (beside - beat).clip(-2, 1).mean(axis=0),
    }
    of_intervals = {
        "candidate": logit(candidate.clip(max=1 - _FAINT)),
        "odd_shape": np.maximum(odd[1:], odd[:-1]),
        "length": np.log(length).clip(-1, 0.7),
        "long": (ratio - percentile_filter(ratio, 85, min(_NEARBY, len(ratio)))).clip(0, 0.7),
        "irregular": np.log(usual(abs(ratio)) + 0.02),
        "stands_out": stands_out.max(axis=0),
        "sharp": sharp.min(axis=0),
    }
    sharpest = waves[2, (stands_out + sharp).argmax(axis=0), np.arange(len(length))]
    return of_beats, of_intervals, np.where(candidate > _FAINT, candidate_place, sharpest)


def usual(values: Floats) -> Floats:
    """The median around each value."""
    return median_filter(values, min(_NEARBY, len(values)), mode="mirror")


def _opinion(source: Source, position: Floats, network: type[NeuralDetector]) -> tuple[Floats, ...]:
    """The network's confidence in each beat, whoever found it; and in each interval, its best
    candidate's confidence and position."""
    found = network(_FAINT, t_ref=_SAME, adapt=False)._detect(source)
    order = np.argsort(found.confidence)  # Of several in one slot, the last and best then stays.
    at, chance = found.position[order], found.confidence[order]
    nearest = np.searchsorted((position[1:] + position[:-1]) / 2, at)
    same = abs(at - position[nearest]) <= _SAME * source.rate
    confidence, candidate, place = np.full((3, len(position) + 1), _FAINT)
    confidence[nearest[same]] = chance[same]
    slot = np.searchsorted(position, at[~same])
    candidate[slot], place[slot] = chance[~same], at[~same]
    return confidence[:-1], candidate[1:-1], place[1:-1]
