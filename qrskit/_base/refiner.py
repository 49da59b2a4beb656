"""Stages that take beats and give better ones, looking at the signal around each beat alone."""

from __future__ import annotations

from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from qrskit._base.stage import BeatStage
from qrskit._core.beats import Beats
from qrskit._core.recording import Sample
from qrskit._core.source import Source
from qrskit._leads.refining import lead_by_lead


class Tracker(Protocol):
    """A refiner's work on one signal, resumable and picklable, for streams."""

    margin: int

    def push(self, window: NDArray[Any], start: int, beats: Beats) -> Beats:
        """Take the next beats, in a stretch as `Source.windows` gives it; return the finished."""

    def flush(self) -> Beats:
        """Return the beats that are still held back."""


class Refiner(BeatStage):
    """A localizer, classifier or rejector. It has ``_refine``.

    One that ``_streams`` can judge the newest beat from the past, or has a ``_tracker`` if it
    ``_times_beats``.
    """

    _times_beats: ClassVar[bool] = False
    _streams: ClassVar[bool] = False

    def _refine(self, source: Source, beats: Beats) -> Beats:
        """Better beats. The given ones lie within the signal, and know its gaps."""
        raise NotImplementedError

    def _tracker(self, fs: float, time_scale: float) -> Tracker:
        raise NotImplementedError

    def _process(self, recording: Sample) -> Sample:
        source = Source.of(recording)
        return source.with_beats(recording, self._refined(source, self._given_beats(recording)))

    def _process_leads(self, leads: Any) -> Sample:
        return self._process(leads)

    def _refined(self, source: Source, beats: Beats) -> Beats:
        """`_refine` in any number of leads: each beat in the one that its column ``lead`` names."""
        if not source.others:
            return self._refine(source, beats)
        return lead_by_lead(self._refine, source, beats, self._times_beats)

    def _given_beats(self, recording: Sample) -> Beats:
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
