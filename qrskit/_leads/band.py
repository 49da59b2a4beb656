"""From a lead at any rate to the band in which beats are judged: 4 to 36 Hz, sampled at 100 Hz."""

import functools
import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.checks import read_only
from qrskit._core.gaps import BRIDGE, FLAT, bridged, find_gaps, is_native
from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, Spans, clipped, touches, union
from qrskit._kernels.blocks.band import BLOCK, differences, has_level_row, level, resample

Band = NDArray[np.float32]

RATE = 100
"""Samples of the band a second. A *place* is counted in them."""
FRAME = 8
"""Samples of the band for each row of the networks' logits."""
FRAMES_A_BLOCK = BLOCK // FRAME
PIECE = 1 << 18
"""How many samples of a lead to read at once."""

_CHUNK, _OVERLAP = 4096 * BLOCK, 24 * BLOCK  # 44 minutes at most, and 15 s
_REACH = 0.12  # seconds either side, of the filter
_HIGHEST = 36  # Hz
_LINE = 16  # floats in a cache line
_LARGEST = 1e14  # of a difference, so that the square of the filter's output stays finite


class Chunk(NamedTuple):
    """The places from ``start`` to ``stop``, which are judged by the band from ``first`` to
    ``last``. All are whole blocks.
    """

    first: int
    start: int
    stop: int
    last: int


class Bands(NamedTuple):
    """A row of the band for each lead, and whether the lead is ``present`` in each frame.

    Each lead's ``gaps`` are in samples of the source.
    """

    values: Band
    present: NDArray[np.bool_]
    gaps: list[Spans]


class Levelled(NamedTuple):
    """Blocks over the ``height`` of the beats within 5 s of each, and each one's own ``peak``."""

    blocks: Band
    peak: Band
    height: Band


def chunks(source: Source) -> list[Chunk]:
    """The whole signal, in chunks of nearly equal length."""
    n_blocks = math.ceil(source.n_samples * RATE / source.rate / BLOCK)
    if not n_blocks:
        return []
    count = math.ceil(n_blocks * BLOCK / _CHUNK)
    edges = [k * n_blocks // count * BLOCK for k in range(count + 1)]
    return [
        Chunk(
            first=max(start - _OVERLAP, 0),
            start=start,
            stop=stop,
            last=min(stop + _OVERLAP, edges[-1]),
        )
        for start, stop in pairwise(edges)
    ]


def read_bands(source: Source, first: int, last: int) -> Bands:
    """The band's samples from ``first`` up to ``last``."""
    rate, leads = source.rate, source.leads
    step = rate / RATE
    margin = math.ceil((FLAT + 2 * _REACH) * rate)
    values = np.empty((len(leads), last - first), np.float32)
    found: list[list[Spans]] = [[] for _ in leads]

    size = int(PIECE / step)
    for start in range(first, last, size):
        stop = min(start + size, last)
        low = min(round(start * step), source.n_samples)
        high = min(round(stop * step), source.n_samples)
        origin = max(low - margin, 0)
        for lead, row, lead_gaps in zip(leads, values, found, strict=True):
            signal = lead.read(origin, min(high + margin, source.n_samples))
            piece = row[start - first : stop - first]
            spans = _filter_into(piece, signal, start * step - origin, rate)
            if len(spans) and high > low:
                lead_gaps.append(clipped(spans + origin, low, high))

    gaps = [union(*lead_gaps) for lead_gaps in found]
    present = np.ones((len(leads), (last - first) // FRAME), bool)
    for row, spans in zip(present, gaps, strict=True):
        if len(spans):
            starts = np.arange(first, last, FRAME) * step
            row[:] = ~touches(unbridged(spans, rate), starts, starts + FRAME * step)
    return Bands(values, present, gaps)


def unbridged(gaps: Spans, rate: float) -> Spans:
    """The gaps that are long enough to hide a beat."""
    lengths = gaps[:, 1] - gaps[:, 0]
    return gaps[lengths > round(BRIDGE * rate)]


def band_pass(time: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """The filter's taps at ``time``, in seconds from its centre, along the last axis."""
    phase = (time / _REACH).clip(-1, 1)
    window = np.cos(np.pi / 2 * phase) ** 2
    low_pass = window * np.sinc(min(2 * _HIGHEST, rate) * time)

    # The window alone passes what lies below the band, and that is taken away.
    low_pass /= low_pass.sum(-1, keepdims=True)
    window /= window.sum(-1, keepdims=True)
    return low_pass - window


@functools.lru_cache(maxsize=16)
def _table(rate: float) -> Band:
    """The filter for first differences, in a row for each fraction of a sample."""
    phases = math.ceil(20_000 / rate)
    half = 8 * math.ceil(_REACH * rate / 8)  # so that a row is whole vectors
    fraction = (np.arange(phases)[:, None] + 0.5) / phases
    offset = np.arange(-half, half + 1) + 0.5 - fraction
    taps = band_pass(offset / rate, rate)

    # Summing by parts turns a filter of the samples into one of their differences.
    for_differences = -taps.cumsum(axis=1)[:, :-1]

    # A vector that straddles two cache lines takes twice as long to load.
    room = np.empty(for_differences.size + _LINE, np.float32)
    start = -room.ctypes.data // room.itemsize % _LINE
    table = room[start : start + for_differences.size].reshape(for_differences.shape)
    table[:] = for_differences
    return read_only(table)


def _filter_into(out: Band, signal: NDArray[Any], first: float, rate: float) -> Spans:
    """Fill ``out`` from the position ``first`` in ``signal`` on, and return the signal's gaps.

    The signal is taken to be level beyond its ends and through its long gaps.
    """
    table, step = _table(rate), rate / RATE
    pad = table.shape[1]
    needed = max(len(signal), math.ceil(first + len(out) * step))
    padded = np.empty(needed + 2 * pad, np.float32)
    slopes = padded[pad : pad + max(len(signal) - 1, 0)]
    padded[:pad] = padded[pad + len(slopes) :] = 0
    if not is_native(signal):
        signal = np.array(signal, np.float64, order="C")

    # The search for gaps costs more than the filter, so it waits for a sign of one.
    wild = differences(signal, _LARGEST, slopes)
    gaps = find_gaps(signal, rate) if wild or _may_be_flat(slopes, rate) else NO_SPANS
    if wild or len(gaps):
        with np.errstate(over="ignore", invalid="ignore"):
            mended = np.nan_to_num(np.diff(bridged(signal)))
        slopes[:] = mended.clip(-_LARGEST, _LARGEST)
        for start, stop in unbridged(gaps, rate).astype(np.intp):
            slopes[max(start - 1, 0) : stop] = 0
    resample(padded, table, first + pad / 2 + 0.5, step, out)
    return gaps


def _may_be_flat(slopes: Band, rate: float) -> bool:
    """A flat second covers one of these rows."""
    size = int(FLAT * rate / 2) - 1
    return len(slopes) < size or has_level_row(slopes, size)


def levelled(blocks: Band) -> Levelled:
    """What the networks take: it does not depend on the lead's gain."""
    out = np.empty_like(blocks)
    peak, height = np.empty((2, len(blocks)), np.float32)
    level(blocks, out, peak, height)
    return Levelled(out, peak, height)
