"""Stages that take beats and give better ones, looking at the signal around each beat alone."""

from __future__ import annotations

from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from qrskit._base.clarity import choose_leads, named_leads
from qrskit._base.offsets import without_offsets
from qrskit._base.quality import around
from qrskit._base.source import Source
from qrskit._base.stage import BeatStage
from qrskit._core.beats import Beats
from qrskit._core.recording import Sample

_CONTEXT = 100  # beats on either side of those of one lead, which it is shown as well


class Tracker(Protocol):
    """A refiner's work on one signal, resumable and picklable, for streams."""

    margin: int

    def push(self, window: NDArray[Any], start: int, beats: Beats) -> Beats:
        """Take the next beats, in a stretch as `Source.windows` gives it; return the finished."""

    def flush(self) -> Beats:
        """Return the beats that are still held back."""


class Refiner(BeatStage):
    """A localizer, classifier or rejector. It has ``_refine``, and ``_tracker`` if it streams."""

    _times_beats: ClassVar[bool] = False

    def _refine(self, source: Source, beats: Beats) -> Beats:
        """Better beats. The given ones lie within the signal, and know its gaps."""
        raise NotImplementedError

    def _tracker(self, fs: float, time_scale: float) -> Tracker:
        raise NotImplementedError(
            f"{type(self).__name__} cannot stream: it needs all the beats. Use SlopeLocalizer."
        )

    def _process(self, recording: Sample) -> Sample:
        beats = self._given_beats(recording)
        return recording._with_detections(self._refined(Source.of(recording), beats))

    def _process_leads(self, leads: Any) -> Sample:
        return self._process(leads)

    def _refined(self, source: Source, beats: Beats) -> Beats:
        """`_refine` in any number of leads: each beat in the one that its column ``lead`` names."""
        if not source.others:
            return self._refine(source, beats)
        lead, usable = named_leads(source, beats), np.ones((len(source.leads), len(beats)), bool)
        if self._times_beats or lead is None:
            lead, usable = choose_leads(source, beats)
        if "lead" not in beats.columns or not np.array_equal(lead, beats.lead):
            beats = beats.replace(lead=lead)
        used = np.flatnonzero(np.bincount(lead)).tolist() or [0]
        if len(used) == 1:
            return self._refine(source.led_by(used[0]), beats)
        numbered, parts, rejected = beats.replace(row=np.arange(len(beats))), {}, [beats.rejected]
        for number in used:
            own, near = lead == number, np.zeros(len(beats), bool)
            for start, stop in around(own, _CONTEXT):
                near[start:stop] = True
            parts[number] = self._refine(source.led_by(number), numbered[near & usable[number]])
            rejected.append(np.intersect1d(parts[number].rejected, beats.position[own]))
        owned = [part[lead[part.row] == number].columns for number, part in parts.items()]
        columns = {name: np.concatenate([part[name] for part in owned]) for name in owned[0]}
        row = columns.pop("row")
        if "row" in beats.columns:  # the caller's own
            columns["row"] = beats.row[row]
        position = (
            without_offsets(parts, lead, source.rate) if self._times_beats else beats.position
        )
        position, order = np.unique(position[row].clip(0, source.n_samples - 1), return_index=True)
        columns = {name: values[order] for name, values in columns.items()}
        return beats.replace(position=position, rejected=np.concatenate(rejected), **columns)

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
