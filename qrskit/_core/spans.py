"""Stretches of a recording, as ``(n, 2)`` arrays of ``[start, stop)`` in samples."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.checks import read_only

Spans = NDArray[np.float64]

NO_SPANS: Spans = read_only(np.empty((0, 2)))


def as_spans(name: str, spans: ArrayLike | None) -> Spans:
    """``spans`` sorted, with those that overlap or touch joined."""
    if spans is None or not np.size(spans):
        return NO_SPANS
    array = np.array(spans, dtype=np.float64)
    if array.ndim != 2 or array.shape[1] != 2 or not np.all(array[:, 0] <= array[:, 1]):
        raise ValueError(f"{name} must be rows of (start, stop) with start <= stop, got {spans!r}.")
    return _merged(array)


def _merged(spans: Spans) -> Spans:
    if len(spans) < 2:
        return read_only(spans) if len(spans) else NO_SPANS
    spans = spans[spans[:, 0].argsort(kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    is_apart = np.ones(len(spans) + 1, bool)
    is_apart[1:-1] = spans[1:, 0] > reach[:-1]
    merged = spans[is_apart[:-1]]
    merged[:, 1] = reach[is_apart[1:]]
    return read_only(merged)


def touches(spans: Spans, start: NDArray[Any], stop: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each closed interval from ``start`` to ``stop`` holds part of a span."""
    begun = spans[:, 0].searchsorted(stop, side="right")
    ended = spans[:, 1].searchsorted(start, side="right")
    return begun > ended


def overlaps(spans: Spans, start: NDArray[Any], stop: NDArray[Any]) -> NDArray[np.bool_]:
    """As `touches`, but an interval that only ends where a span starts holds no part of it."""
    begun = spans[:, 0].searchsorted(stop, side="left")
    ended = spans[:, 1].searchsorted(start, side="right")
    return begun > ended


def count_within(points: NDArray[Any], start: NDArray[Any], stop: NDArray[Any]) -> NDArray[np.intp]:
    """How many of the sorted ``points`` lie in each ``[start, stop)``."""
    return points.searchsorted(stop) - points.searchsorted(start)


def union(*each: Spans) -> Spans:
    """The stretches that any of some sets of spans covers."""
    filled = [spans for spans in each if len(spans)]
    return _merged(np.concatenate(filled, dtype=np.float64)) if filled else NO_SPANS


def clipped(spans: Spans, start: float, stop: float) -> Spans:
    """The parts of ``spans`` from ``start`` to ``stop``."""
    return spans[(spans[:, 1] > start) & (spans[:, 0] < stop)].clip(start, stop)


def runs(mask: NDArray[np.bool_]) -> Spans:
    """The stretches in which ``mask`` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2).astype(float)


def without(spans: Spans, holes: Spans) -> Spans:
    """The parts of ``spans`` that are in no hole."""
    if not (len(spans) and len(holes)):
        return union(spans[spans[:, 0] < spans[:, 1]]) if len(spans) else NO_SPANS
    edges = np.sort(np.concatenate([spans, holes], dtype=np.float64), axis=None)
    start, stop = edges[:-1], edges[1:]
    kept = (start < stop) & touches(spans, start, start) & ~touches(holes, start, start)
    return _merged(np.array([start[kept], stop[kept]]).T.copy())


def common(each: Sequence[Spans]) -> Spans:
    """The stretches that all of some sets of spans cover."""
    return functools.reduce(lambda a, b: without(a, without(a, b)) if len(a) else a, each)


def widened(mask: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """``mask``, and whatever is within ``reach`` elements of it."""
    return np.convolve(mask, np.ones(2 * reach + 1, np.float32))[reach:][: len(mask)] > 0


def closed(spans: Spans, distance: float) -> Spans:
    """``spans``, with those that are at most ``distance`` apart joined."""
    slack = np.array([0, distance])
    return _merged(spans + slack) - slack
