"""How good each lead is from moment to moment, judged from the signal alone."""

import math

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import BLOCK, FRAME, RATE, Band, Bands, read_bands, unbridged
from qrskit._base.source import Source
from qrskit._core.spans import NO_SPANS, without

USABLE = 0.4
"""A lead with this share of the best one's quality is as good for timing beats."""
ENOUGH = 3
"""So many good leads show every beat, and more only cost time."""
_FAVOUR = 0.7
_PROBES, _PROBED = np.array([0.05, 0.37, 0.58, 0.83]), 12  # where to try the leads, and for blocks
_NEARBY = 36  # blocks; more than those for which the default detector picks its leads
_FAILED = 0.6  # of the usual quality; electrode motion has up to 0.45


def quality(level: Band, floor: Band, least: float = 0.05) -> Band:
    """For each levelled block, about the height of a beat over that of the noise between beats.

    Pulse and pressure waves stand out as well as beats do, but are too slow. They keep the share
    ``least`` of their quality.
    """
    flat = level.ravel()
    likeness = (flat[1:] @ flat[:-1]) / (flat @ flat + 1e-9)
    hertz = math.acos(min(max(likeness, -1), 1)) / (2 * math.pi) * RATE
    padded = np.concatenate([floor[:1], floor, floor[-1:]])
    noise = (padded[:-2] + floor + padded[2:]) / 3
    return np.float32(min(max((hertz - 6.5) / 2.5, least), 1)) / (noise + np.float32(0.03))


def qualities(bands: Bands) -> Band:
    """The quality of each lead in each block."""
    out = np.zeros((len(bands.values), bands.values.shape[1] // BLOCK), np.float32)
    for lead, row in enumerate(out):
        kept, level, floor, _ = bands.levelled(lead)
        row[kept] = quality(level, floor)
    return out


def read_best(source: Source, first: int, last: int) -> Bands:
    """`read_bands`, but only the best few that are not derived, and the rest where those fail."""
    leads, n_blocks = source.leads, (last - first) // BLOCK
    if len(leads) <= 2 or n_blocks < 4 * _PROBED * len(_PROBES):
        return read_bands(source, first, last)
    starts = first + BLOCK * (_PROBES * n_blocks).astype(int)
    probes = [read_bands(source, start, start + _PROBED * BLOCK) for start in starts]
    joined = (
        np.hstack([each.values for each in probes]),
        np.hstack([each.present for each in probes]),
    )
    probed = qualities(Bands(*joined, NO_SPANS))
    order = ranking(probed)
    best = np.sort(order[~_derived(joined[0])[order]][:ENOUGH])
    if len(best) == len(leads):
        return read_bands(source, first, last)
    few = read_bands(source.only(best), first, last)
    values = np.zeros((len(leads), last - first), np.float32)
    present = np.zeros((len(leads), few.present.shape[1]), bool)
    values[best], present[best] = few.values, few.present
    lost = few.present.sum(axis=0).reshape(n_blocks, -1).min(axis=1) == 0
    good = qualities(few).max(axis=0)
    failed = lost | (good < _FAILED * np.median(probed.max(axis=0)))
    rest, gaps = np.setdiff1d(range(len(leads)), best), [NO_SPANS]
    for start, stop in around(failed, _NEARBY):
        more = read_bands(source.only(rest), first + start * BLOCK, first + stop * BLOCK)
        better = np.count_nonzero(_FAILED * qualities(more) > good[start:stop], axis=1)
        helps = (better > 2) | lost[start:stop].any()
        values[rest[helps], start * BLOCK : stop * BLOCK] = more.values[helps]
        present[rest[helps], start * BLOCK // FRAME : stop * BLOCK // FRAME] = more.present[helps]
        gaps.append(more.gaps)
    # Those too short to hide a beat are looked for in the best leads alone.
    long = unbridged(few.gaps, source.rate)
    return Bands(values, present, without(few.gaps, without(long, np.concatenate(gaps))))


def _derived(bands: Band) -> NDArray[np.bool_]:
    """Which leads are sums of earlier ones, as III and aVR are, and so have the noise of each."""
    unit = bands / (np.linalg.norm(bands.astype(np.float64), axis=1, keepdims=True) + 1e-300)
    own = np.linalg.cholesky(unit @ unit.T + 1e-6 * np.eye(len(unit))).diagonal()
    return (own < 0.05) & (np.arange(len(unit)) > 0)


def around(mask: NDArray[np.bool_], reach: int) -> list[tuple[int, int]]:
    """The ``[start, stop)`` of the stretches that are within ``reach`` of a true element."""
    true = np.flatnonzero(mask)
    apart = np.flatnonzero(true[1:] - true[:-1] > 2 * reach + 1)
    starts = np.maximum(np.concatenate([true[:1], true[apart + 1]]) - reach, 0)
    stops = np.minimum(np.concatenate([true[apart], true[-1:]]) + reach + 1, len(mask))
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def ranking(qualities: Band) -> NDArray[np.intp]:
    """The leads from the best overall to the worst. The first is the best, unless it is far off."""
    total = qualities.sum(axis=1)
    total[0] /= _FAVOUR
    return np.argsort(-total, kind="stable")


def timing_lead(qualities: Band) -> NDArray[np.int16]:
    """The lead to time each beat in: the best one overall that is usable at that beat."""
    order, usable = ranking(qualities), qualities >= USABLE * qualities.max(axis=0)
    return order[usable[order].argmax(axis=0)].astype(np.int16)
