"""Which intervals run from one normal beat to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qrskit._core.episodes import KINDS, UNUSABLE, episode_spans, is_one_of, unusable
from qrskit._core.rhythm import usual_interval
from qrskit._core.spans import count_within, overlaps, touches, union

if TYPE_CHECKING:
    from qrskit._core.beats import Beats

NORMAL_SYMBOLS = "NLRBej"


def normal_intervals(beats: Beats) -> NDArray[np.float64]:
    """`Beats.nn`, of beats that have ``symbol``."""
    nn = _between_normal_beats(beats)
    nn[_spans_a_beat(nn)] = np.nan

    start, stop = beats.position[:-1], beats.position[1:]
    if beats._selection:
        nn[1:][count_within(beats._selection.doubted, start, stop) > 0] = np.nan
    return nn


def after_missed_beat(beats: Beats) -> NDArray[np.bool_]:
    """Whether only its length keeps the interval that ends at each beat out of `Beats.nn`."""
    return _spans_a_beat(_between_normal_beats(beats))


def heartbeat_intervals(beats: Beats) -> NDArray[np.float64]:
    """`Beats.rr`, but NaN across unusable signal, a rejection, or a beat that was not selected."""
    rr = beats.rr
    doubtful = union(unusable(beats), beats.excluded)
    if len(doubtful):
        rr[1:][touches(doubtful, beats.position[:-1], beats.position[1:])] = np.nan
    rr[beats.after_rejection | beats._after_omission] = np.nan
    return rr


def _between_normal_beats(beats: Beats) -> NDArray[np.float64]:
    nn = heartbeat_intervals(beats)
    is_normal = is_one_of(beats.symbol, NORMAL_SYMBOLS)
    nn[1:][~(is_normal[1:] & is_normal[:-1])] = np.nan

    spans = episode_spans(beats)
    abnormal = union(*(spans[kind] for kind in KINDS if kind not in UNUSABLE))
    if len(abnormal):
        nn[1:][overlaps(abnormal, beats.position[:-1], beats.position[1:])] = np.nan
    return nn


def _spans_a_beat(intervals: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Intervals of about twice the usual length or more.

    Deep sinus arrhythmia can come near that, but then a neighbour is long too.
    """
    is_known = np.isfinite(intervals)
    known = intervals[is_known]
    is_long = np.zeros(len(intervals), bool)
    if len(known) >= 3:
        padded = np.concatenate([known[1:2], known, known[-2:-1]])
        alone = known > 1.6 * np.maximum(padded[:-2], padded[2:])
        is_long[is_known] = known > np.where(alone, 1.6, 1.85) * usual_interval(known)
    return is_long
