"""Band-limited interpolation around beats, a bounded number of them at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.checks import read_only
from qrskit._core.source import Source
from qrskit._kernels.windows.snippets import Sampler

Floats = NDArray[np.float64]
Rows = NDArray[np.float32]

SAMPLES = read_only(np.ones((1, 1), np.float32))
"""The table of a sampler that does not interpolate."""

_POINTS_AT_ONCE = 1 << 19


@lru_cache(maxsize=64)
def sinc_table(phases: int, half: int = 8, cutoff: float = 0.5) -> Rows:
    """Kaiser-windowed sincs of ``2 * half`` taps; ``cutoff`` is in cycles a sample."""
    from scipy.signal import firwin, windows

    # One filter at a finer rate holds every phase. Its window falls to zero, to leave no step.
    fine = 2 * phases
    window = windows.kaiser(2 * half * fine + 1, 5)
    sinc = firwin(len(window), cutoff, window="boxcar", fs=fine)
    whole = sinc * (window - window[0])
    tap = fine * np.arange(1, 2 * half + 1)
    phase = 2 * np.arange(phases)
    taps = whole[tap - phase[:, None]]
    taps /= taps.sum(axis=1, keepdims=True)
    return read_only(taps.astype(np.float32))


@lru_cache(maxsize=64)
def smoothing_table(phases: int, rate: float, cutoff: float) -> Rows:
    """A table that also takes out what lies above ``cutoff`` hertz, or so high as to be aliased."""
    half = max(5, math.ceil(0.8 * rate / cutoff))
    cycles_a_sample = min(0.4, cutoff / rate)
    return sinc_table(phases, half, cycles_a_sample)


class Snippets(NamedTuple):
    """The ``rows`` around each ``position``, less its ``level``; ``missing`` counts samples."""

    rows: Rows
    position: Floats
    level: Floats
    missing: Floats


def cut(source: Source, sampler: Sampler, position: Floats, stride: int = 1) -> Snippets:
    """Every ``stride``-th point around each of some positions in the signal, in any order."""
    if (position[1:] < position[:-1]).any():
        order = np.argsort(position)
        back = np.argsort(order)
        in_order = cut(source, sampler, position[order], stride)
        return Snippets._make(part[back] for part in in_order)
    rows = np.empty((len(position), sampler.count // stride), np.float32)
    notes = np.empty((len(position), 3))
    for window, start, served in source.windows(position, sampler.margin):
        sampler.cut(window, start, position[served], rows[served], notes[served])
    return Snippets(rows, *notes.T)


def batches(n_beats: int, size: int) -> list[slice]:
    """Runs of nearly equal length, none longer than ``size``."""
    count = -(-n_beats // size)
    edges = [k * n_beats // max(count, 1) for k in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def each_cut(
    source: Source, sampler: Sampler, position: Floats
) -> Iterator[tuple[slice, Snippets]]:
    """The snippets of any number of positions, a few megabytes at a time."""
    for run in batches(len(position), max(_POINTS_AT_ONCE // sampler.count, 1)):
        yield run, cut(source, sampler, position[run])
