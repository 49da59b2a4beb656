"""Recordings that were paused: put their blocks, trials or segments on one clock."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit.io._lead import JOIN, Floats, log

BLANKED = 0.125  # Seconds: just too long to be bridged as a dropout.
_MAX_PAUSED = 2**25  # Samples in all pauses together: 31 hours at 300 Hz.
_ALIKE = 0.9


class Part(NamedTuple):
    """Samples, and the second that they start at: NaN if it is unknown."""

    onset: float
    samples: NDArray[Any]


def place(
    path: Path, onsets: ArrayLike, durations: ArrayLike, fs: float, least_pause: float = 0.0
) -> Floats:
    """When each part starts, in seconds from the first.

    The pause between two parts is the one that their onsets show, or `JOIN` where these are
    unknown or overlap.
    """
    lasting = np.asarray(durations, np.float64)[:-1]
    pauses = np.diff(np.asarray(onsets, np.float64)) - lasting
    known = np.isfinite(pauses) & (pauses > -0.5 / fs)
    pauses = np.where(known, np.maximum(pauses, least_pause), JOIN)
    if pauses.sum() * fs > _MAX_PAUSED:
        log.warning(
            "%s has %.1f hours of pauses between its %d parts; shortening each to %g s, so clock "
            "times hold for the first part only.",
            *(path, pauses.sum() / 3600, len(pauses) + 1, JOIN),
        )
        pauses = np.minimum(pauses, JOIN)
    return np.r_[0.0, np.cumsum(lasting + pauses)]


def without_repeats(parts: Iterable[Part], fs: float) -> list[Part]:
    """The parts of a channel, each without the samples that the one before it holds too."""
    kept: list[Part] = []
    for part in parts:
        if kept and part.onset >= kept[-1].onset:
            held = kept[-1].samples[round((part.onset - kept[-1].onset) * fs) :]
            shared = min(len(held), len(part.samples))
            if shared and _alike(held[:shared], part.samples[:shared]):
                part = Part(part.onset + shared / fs, part.samples[shared:])
        if len(part.samples):
            kept.append(part)
    return kept


def _alike(one: NDArray[Any], other: NDArray[Any]) -> bool:
    """Whether two stretches are the same signal, but for a baseline, a gain or a filter."""
    both = np.isfinite(one) & np.isfinite(other)
    if np.array_equal(one[both], other[both]):
        return True
    with np.errstate(all="ignore"):
        return bool(both.sum() > 1 and np.corrcoef(one[both], other[both])[0, 1] > _ALIKE)


def runs_around(missing: Sequence[tuple[float, float]], fs: float, n: int) -> NDArray[np.int64]:
    """The ``[start, stop)`` of the runs of ``n`` samples that spans in seconds leave.

    The last run ends at ``n``, and may be empty.
    """
    runs, start = [], 0
    for first, stop in np.round(np.reshape(sorted(missing), (-1, 2)) * fs).clip(0, n).astype(int):
        if first > start:
            runs.append((start, first))
        start = max(start, stop)
    return np.array([*runs, (start, n)], np.int64)


def blanked(joins: Iterable[float], fs: float) -> list[tuple[float, float]]:
    """Spans to leave out, so that no interval crosses a join and yet no sample moves."""
    firsts = (round(join * fs) for join in joins)
    return [(first / fs, (first + np.ceil(BLANKED * fs)) / fs) for first in firsts if first > 0]
