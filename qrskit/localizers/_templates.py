"""The recurring shapes among a recording's beats, a few minutes at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.source import Source
from qrskit._kernels.windows.snippets import Sampler
from qrskit._kernels.windows.templates import Templates, describe, padded
from qrskit.localizers._sampling import Floats, Rows, batches, smoothing_table

N_TEMPLATES = 8
BATCH = 512
"""The most beats that share one set of templates."""
BEFORE, AFTER = 0.12, 0.18
"""The extent of a template around the beat, in seconds."""

_GRID, _CUTOFF = 100.0, 40.0  # Hz: the least rate of the points, and the band that they keep
_CORE = 0.07  # seconds either side of a beat, in which its steepness is measured


class Matches(NamedTuple):
    """How beats match the templates, each at its main ``peak``."""

    peak: Floats
    template: NDArray[np.intp]  # a number that stays with a shape while it is remembered
    correlation: Rows
    steepness: Rows  # of the complex, in the signal's unit
    neighbour: Rows  # the greatest steepness of the marks that this could be a P or T wave of


def match_templates(source: Source, peak: Floats, n_templates: int) -> Matches:
    """Match each beat with the templates of the beats around it."""
    rate = source.rate
    up, down = math.ceil(_GRID / rate), max(int(rate / (2.5 * _GRID)), 1)
    stride = max(int(rate * up / down / _GRID), 1)
    grid = rate * up / down / stride
    before, core, count = round(BEFORE * grid), round(_CORE * grid), round((BEFORE + AFTER) * grid)
    table = smoothing_table(32 * up, rate / down, _CUTOFF)
    sampler = Sampler(table, up, down, before * stride, count * stride)
    templates, picks = Templates(count, n_templates), (stride, before - core, before + core)
    number, time = np.empty(len(peak), np.intp), peak / rate
    correlation, steepness, neighbour = np.empty((3, len(peak)), np.float32)
    units = np.empty((min(len(peak), BATCH), padded(count)), np.float32)
    # The peaks of close marks may have changed places.
    ordered = np.maximum.accumulate(peak)
    margin = sampler.margin + math.ceil((ordered - peak).max(initial=0))
    for run in batches(len(peak), BATCH):
        some, steep, rows = peak[run], steepness[run], units[: run.stop - run.start]
        for window, start, part in source.windows(ordered[run], margin):
            describe(sampler, window, start, some[part], *picks, rows[part], steep[part])
        templates.match(rows, steep, time[run], number[run], correlation[run], neighbour[run])
    return Matches(peak, number, correlation, steepness, neighbour)
