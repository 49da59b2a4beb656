"""The NN intervals that every measure is computed from."""

from __future__ import annotations

import functools
import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qrskit._analysis.hrv.bridging import Stretch, bridged_stretches
from qrskit._core.beats import Beats
from qrskit._core.normal import normal_intervals

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

ROUNDING = 1e-6
"""Intervals that differ by no more milliseconds than this are equal, but for rounding."""


@dataclass(frozen=True)
class Tachogram:
    """The interval that ends at each beat from ``start`` to ``stop``.

    ``nn`` is in milliseconds, and times are in seconds. An interval that is not NN stays in its
    place as NaN, so whatever is computed across it is NaN too.
    """

    time: Floats
    nn: Floats
    start: float
    stop: float
    time_scale: float

    @classmethod
    def of(cls, beats: Beats) -> Tachogram:
        """That of all the time which ``beats`` cover."""
        if not isinstance(beats, Beats):
            raise TypeError(
                f"beats must be Beats, such as qrskit.detect gives, got {reprlib.repr(beats)}."
            )
        if "symbol" not in beats.columns:
            raise ValueError(
                "beats have no symbol column, so the normal ones are unknown. Label them with "
                "qrskit.classifiers.BeatClassifier, as qrskit.detect does, or from their timing "
                "alone with qrskit.label_intervals."
            )
        start, stop = np.divide(beats.extent, beats.fs)
        return cls(beats.time, 1000 * normal_intervals(beats), start, stop, beats.time_scale)

    def indices(self, start: Floats, stop: Floats) -> tuple[Indices, Indices]:
        """The slice of the intervals that end within each span."""
        # A list of intervals ends with its last beat, which must not fall outside.
        reaches_end = (stop >= self.stop) & (stop > start)
        first = np.searchsorted(self.time, start)
        last = np.searchsorted(self.time, np.where(reaches_end, np.inf, stop))
        return first, last

    def between(self, start: float, stop: float) -> Tachogram:
        """The part from ``start`` to ``stop``."""
        own = slice(*self.indices(np.asarray(start), np.asarray(stop)))
        return Tachogram(self.time[own], self.nn[own], start, stop, self.time_scale)

    def successive(self, count: int) -> Floats:
        """Every ``count`` NN intervals that follow one another directly, as rows."""
        if len(self.nn) < count:
            return np.empty((0, count))
        rows = np.lib.stride_tricks.sliding_window_view(self.nn, count)
        return rows[np.isfinite(rows).all(axis=1)]

    @functools.cached_property
    def known(self) -> Floats:
        """The NN intervals alone."""
        return self.nn[np.isfinite(self.nn)]

    @functools.cached_property
    def varies(self) -> bool:
        """Whether the intervals differ at all, which those of a paced heart may not."""
        return len(self.known) > 1 and bool(np.ptp(self.known) > ROUNDING)

    @functools.cached_property
    def stretches(self) -> list[Stretch]:
        """The parts between long gaps, with their short gaps filled."""
        is_known = np.isfinite(self.nn)
        return bridged_stretches(self.time[is_known], self.known, self.time_scale)
