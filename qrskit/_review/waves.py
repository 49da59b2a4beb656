"""How sharp the signal is at each beat, and between the beats, where one may have been missed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.source import Source
from qrskit.localizers._sampling import Floats

_GRID = 60.0  # Hz: the least rate that the signal is averaged down to
_FLANK, _COMPLEX, _AFTER, _BEFORE = 0.035, 0.06, 0.16, 0.12  # seconds
_LEADS, _CHUNK = 3, 1 << 18


def sharpest_waves(source: Source, position: Floats) -> Floats:
    """Three arrays of shape (n_leads, n_beats), from one pass over the first leads.

    They hold the sharpness of each beat, that of the sharpest wave between it and the next beat,
    and that wave's position.
    """
    leads, group = source.leads[:_LEADS], max(int(source.rate / _GRID), 1)
    flank = max(round(_FLANK * source.rate / group), 1)
    offsets = np.array([-_COMPLEX, _COMPLEX, _AFTER]) * source.rate
    ends = np.append(position[1:] - _BEFORE * source.rate, source.n_samples)
    edges = np.column_stack([position[:, None] + offsets, ends])
    edges[:, 3] = edges[:, 3].clip(edges[:, 2], edges[:, 2] + _CHUNK)
    waves, first = np.zeros((3, len(leads), len(position))), 0
    while first < len(position):
        run = slice(first, int(np.searchsorted(position, position[first] + _CHUNK)))
        start = max(int(edges[first, 0]) - flank * group, 0)
        stop = min(int(edges[run, 3].max()) + 2 * flank * group, source.n_samples)
        for number, lead in enumerate(leads):
            sharp = _sharpness(lead.read(start, stop), group, flank)
            cuts = ((edges[run] - start) / group - flank).astype(np.intp).clip(0, len(sharp) - 1)
            # With the sharpness in its high bits and the index in its low, a maximum tells both.
            ranked = sharp.view(np.int32).astype(np.int64) << 32 | np.arange(len(sharp))
            beat, between = (
                (np.maximum.reduceat(ranked, cuts.ravel()) & 0xFFFFFFFF).reshape(-1, 4).T[::2]
            )
            place = start + (between + flank + 0.5) * group - 0.5
            waves[:, number, run] = sharp[beat], sharp[between], place
        first = run.stop
    return waves


def _sharpness(signal: NDArray[Any], group: int, flank: int) -> NDArray[np.float32]:
    """How far each group of samples stands out from those ``flank`` groups to either side."""
    level = np.zeros(len(signal) // group)
    with np.errstate(invalid="ignore", over="ignore"):
        for member in range(group):
            level += signal[member::group][: len(level)]
        bend = abs(2 * level[flank:-flank] - level[: -2 * flank] - level[2 * flank :])
        return np.nan_to_num(np.append(bend, 0).astype(np.float32), posinf=0)
