"""Which intervals run from one normal beat to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qrskit._core.spans import touches

if TYPE_CHECKING:
    from qrskit._core.beats import Beats

NORMAL_SYMBOLS = "NLRBej"
_NEARBY = 11  # intervals


def normal_intervals(beats: Beats) -> NDArray[np.float64]:
    """`Beats.nn`, of beats that have ``symbol``."""
    nn, position = beats.rr, beats.position
    normal = np.isin(beats.symbol, list(NORMAL_SYMBOLS))
    nn[1:][~(normal[1:] & normal[:-1])] = np.nan
    nn[1:][touches(beats.excluded, position[:-1], position[1:])] = np.nan
    nn[beats.after_rejection] = np.nan
    known = np.flatnonzero(np.isfinite(nn))
    nn[known[_spans_a_beat(nn[known])]] = np.nan
    return nn


def _spans_a_beat(nn: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Intervals of about twice the usual length or more.

    Deep sinus arrhythmia can come near that, but then a neighbour is long too.
    """
    from scipy.ndimage import median_filter

    if len(nn) < 3:
        return np.zeros(len(nn), bool)
    usual = median_filter(nn, min(_NEARBY, (len(nn) - 1) | 1), mode="reflect")
    padded = np.pad(nn, 1, mode="reflect")
    alone = nn > 1.6 * np.maximum(padded[:-2], padded[2:])
    return nn > np.where(alone, 1.6, 1.85) * usual
