"""The window around a beat: 48 points at 80 Hz, from its P wave to its T wave."""

from __future__ import annotations

import math

import numpy as np

from qrskit._core.checks import read_only
from qrskit._core.source import Source
from qrskit._kernels.morphology.windows import N_POINTS, POINTS_A_SECOND, POINTS_BEFORE, cut
from qrskit._kernels.windows.snippets import Sampler
from qrskit._leads.interference import without_interference
from qrskit._morphology.sampling import Floats, Rows, smoothing_table

AT_ONCE = 4096
"""The most beats whose windows a stage holds."""

_GRID, _CUTOFF = 160.0, 32.0  # Hz: the least rate of the sampler's points, and the band they keep


def beat_windows(lead: Source, position: Floats) -> Rows:
    """A row for each position, in the signal's unit. It is zeros where the signal is missing.

    The latest are remembered, since the rejector asks for those that the classifier had.
    """
    known, windows = lead.memo.get("windows", (None, None))
    if known != position.tobytes():
        windows = read_only(_cut_windows(lead, position))
        lead.memo["windows"] = position.tobytes(), windows
    return windows


def _cut_windows(lead: Source, position: Floats) -> Rows:
    rate = lead.rate
    up = math.ceil(_GRID / rate)
    down = max(int(rate / _GRID), 1)
    step = rate * up / down / POINTS_A_SECOND
    before = math.ceil(POINTS_BEFORE * step)
    after = math.ceil((N_POINTS - POINTS_BEFORE) * step) + 2
    table = smoothing_table(32 * up, rate / down, _CUTOFF)
    sampler = Sampler(table, up, down, before, before + after)

    # The peaks of close marks may have changed places.
    ordered = np.maximum.accumulate(position)
    margin = sampler.margin + math.ceil((ordered - position).max(initial=0))
    windows = np.empty((len(position), N_POINTS), np.float32)
    for signal, start, served in without_interference(lead).windows(ordered, margin):
        cut(sampler, step, signal, start, position[served], windows[served])
    return windows
