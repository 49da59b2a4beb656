"""Stages that take beats and give better ones, looking at the signal around each beat alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from qrskit._base.stage import BeatStage
from qrskit._core.beats import Beats
from qrskit._core.gaps import is_native
from qrskit._core.recording import Recording

_WINDOW = 1 << 20


@dataclass(frozen=True)
class Source:
    """A signal in memory or in a file, of which ``read(start, stop)`` gives a stretch."""

    read: Callable[[int, int], NDArray[Any]]
    n_samples: int
    fs: float
    time_scale: float
    others: tuple[Source, ...] = ()

    @classmethod
    def of(cls, recording: Recording) -> Source:
        signal = recording.signal
        return cls(lambda a, b: signal[a:b], len(signal), recording.fs, recording.time_scale)

    @property
    def leads(self) -> tuple[Source, ...]:
        """This lead, and then the other leads of the same ECG."""
        return self, *self.others

    @property
    def rate(self) -> float:
        """The rate to design windows for."""
        return self.fs * self.time_scale

    def windows(
        self, position: NDArray[np.float64], margin: int
    ) -> Iterator[tuple[NDArray[Any], int, slice]]:
        """Yield a stretch of signal, its first sample's index, and the positions that it serves.

        A stretch is contiguous int16, float32 or float64, and of bounded length. It reaches
        ``margin`` samples beyond each of its positions, or to the end of the signal.
        """
        first = 0
        while first < len(position):
            last = int(np.searchsorted(position, position[first] + _WINDOW))
            start = max(int(position[first]) - margin, 0)
            window = self.read(start, min(int(position[last - 1]) + margin + 2, self.n_samples))
            if not is_native(window):
                window = np.array(window, dtype=np.float64, order="C")
            yield window, start, slice(first, last)
            first = last


class Tracker(Protocol):
    """A refiner's work on one signal, resumable and picklable, for streams."""

    margin: int

    def push(self, window: NDArray[Any], start: int, beats: Beats) -> Beats:
        """Take the next beats, in a stretch as `Source.windows` gives it; return the finished."""

    def flush(self) -> Beats:
        """Return the beats that are still held back."""


class Refiner(BeatStage):
    """A localizer or a rejector. It implements ``_refine``, and ``_tracker`` if it can stream."""

    def _refine(self, source: Source, beats: Beats) -> Beats:
        """Better beats. The given ones lie within the signal, and know its gaps."""
        raise NotImplementedError

    def _tracker(self, fs: float, time_scale: float) -> Tracker:
        raise NotImplementedError(
            f"{type(self).__name__} cannot stream: it needs all the beats. Use SlopeLocalizer."
        )

    def _process(self, recording: Recording) -> Recording:
        beats = self._given_beats(recording)
        return recording._with_detections(self._refine(Source.of(recording), beats))

    def _given_beats(self, recording: Recording) -> Beats:
        beats, n = recording.beats, len(recording.signal)
        if beats is None:
            raise ValueError(
                f"{type(self).__name__} needs beats, and the recording has none. Put a detector "
                "before it, or pass Recording(signal, fs, beats=indices)."
            )
        if len(beats) and not 0 <= beats[0] <= beats[-1] < n:
            raise ValueError(
                f"beats must lie within the signal's {n} samples, got positions from "
                f"{beats[0]:g} to {beats[-1]:g}. Check that they are sample indices at this rate."
            )
        if recording._beats_know_gaps:
            return beats
        return beats.replace(gaps=np.concatenate([beats.gaps, recording.gaps]))
