"""The sharpest wave between each two beats, where one may have been missed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._morphology.sampling import Floats

_GRID = 60.0  # Hz: the least rate that the signal is averaged down to
_FLANK, _AFTER, _BEFORE = 0.035, 0.16, 0.12  # seconds
_CHUNK = 1 << 18


def sharpest_waves(source: Source, position: Floats) -> tuple[Floats, Floats]:
    """The sharpness and the position of the wave after each beat, with a row for each lead."""
    group = max(int(source.rate / _GRID), 1)
    flank = max(round(_FLANK * source.rate / group), 1)
    starts = position + _AFTER * source.rate
    stops = np.append(position[1:] - _BEFORE * source.rate, source.n_samples)
    edges = np.column_stack([starts, stops.clip(starts, starts + _CHUNK)])

    sharpness, place = np.zeros((2, len(source.leads), len(position)))
    first = 0
    while first < len(position):
        run = slice(first, int(np.searchsorted(position, position[first] + _CHUNK)))
        start = max(int(position[first]) - flank * group, 0)
        stop = min(int(edges[run].max()) + 2 * flank * group, source.n_samples)
        for number, lead in enumerate(source.leads):
            sharp = _sharpness(lead.read(start, stop), group, flank)
            cuts = ((edges[run] - start) / group - flank).astype(np.intp).clip(0, len(sharp) - 1)
            # With the sharpness in its high bits and the index in its low, a maximum tells both.
            ranked = sharp.view(np.int32).astype(np.int64) << 32 | np.arange(len(sharp))
            index = np.maximum.reduceat(ranked, cuts.ravel())[::2] & 0xFFFFFFFF
            sharpness[number, run] = sharp[index]
            place[number, run] = start + (index + flank + 0.5) * group - 0.5
        first = run.stop
    return sharpness, place


def _sharpness(signal: NDArray[Any], group: int, flank: int) -> NDArray[np.float32]:
    """How far each group of samples stands out from those ``flank`` groups to either side."""
    level = np.zeros(len(signal) // group)
    with np.errstate(invalid="ignore", over="ignore"):
        for member in range(group):
            level += signal[member::group][: len(level)]
        bend = abs(2 * level[flank:-flank] - level[: -2 * flank] - level[2 * flank :])
        return np.nan_to_num(np.append(bend, 0).astype(np.float32), posinf=0)
