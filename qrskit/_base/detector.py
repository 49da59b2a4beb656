"""Stages that run on the engine: a graph of filters, and a rule that decides."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from qrskit._base.refiner import Refiner
from qrskit._base.stage import BeatStage, Stage
from qrskit._core.beats import Beats
from qrskit._core.checks import design_rate
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.program import Program
from qrskit._engine.run import Detection, Tag, build, compute_feature, thresholds, working_rate
from qrskit._kernels.decisions.base import Rule
from qrskit._leads.band import PIECE
from qrskit._leads.states import with_lead
from qrskit._leads.voting import vote
from qrskit._live.classical import ClassicalRun
from qrskit._live.stream import Stream

# Designing filters costs more than running them on a short clip.
_PROGRAMS: dict[tuple[Any, ...], Program] = {}


class Filtering(Stage):
    """A stage whose ``_features`` depend on the parameters in ``_legal`` and on nothing else."""

    def _features(self, ecg: Ecg) -> Sequence[Feature]:
        raise NotImplementedError

    def _program(self, fs: float, rate: float) -> Program:
        key = (type(self), fs, rate, *[getattr(self, name) for name in self._legal])
        try:
            program = _PROGRAMS.get(key)
        except TypeError:  # a parameter that cannot be hashed, such as an array
            return build(self._features, fs, rate)
        if program is None:
            if len(_PROGRAMS) >= 256:
                _PROGRAMS.clear()
            program = _PROGRAMS[key] = build(self._features, fs, rate)
        return program


class Deciding(BeatStage):
    """A stage with a ``_rule``, whose tags become the column ``_tag``."""

    _tag: ClassVar[Tag] = None

    def _rule(self, rate: float) -> Rule:
        """A fresh rule for features at ``rate`` samples a second."""
        raise NotImplementedError


class Detector(Filtering, Deciding):
    """A complete detector. One that sets ``_streams`` decides soon enough for live use."""

    _streams: ClassVar[bool] = False
    _streams_exactly: ClassVar[bool] = True

    def _finder(self, fs: float, time_scale: float) -> Any:
        """What finds the beats of a live pipeline."""
        return ClassicalRun(self, None, fs, time_scale)

    def _start(self, fs: float, time_scale: float) -> Detection:
        rate = design_rate(fs, time_scale)
        return Detection(
            self._program(fs, rate), self._rule(working_rate(rate)), self._tag, fs, rate
        )

    def _process(self, recording: Recording) -> Recording:
        detection = self._start(recording.fs, recording.time_scale)
        return recording._with_detections(detection.push(recording.signal, final=True))

    def _process_leads(self, leads: Leads) -> Leads:
        source = Source.of(leads)
        return source.with_beats(leads, with_lead(self._detect(source)))

    def _detect(self, source: Source) -> Beats:
        """The beats of a signal of any length, in any number of leads."""
        runs, n = (
            [self._start(source.fs, source.time_scale) for _ in source.leads],
            source.n_samples,
        )
        parts = [
            [
                run.push(lead.read(start, min(start + PIECE, n)), final=start + PIECE >= n)
                for run, lead in zip(runs, source.leads, strict=True)
            ]
            for start in range(0, max(n, 1), PIECE)
        ]
        found = [Beats.concatenate(each) for each in zip(*parts, strict=True)]
        return self._from_leads(source, found) if source.others else found[0]

    def _from_leads(self, source: Source, found: Sequence[Beats]) -> Beats:
        """One list of beats, given those of each lead on its own."""
        return vote(source, found)

    def _explain(self, recording: Recording) -> tuple[NDArray[Any], NDArray[np.float64], Beats]:
        """The first feature at each sample, rows of (position, high, low) thresholds, and beats."""
        self._check_parameters()
        detection = self._start(recording.fs, recording.time_scale)
        detection.rule.logging = True
        beats = detection.push(recording.signal, final=True)
        rate = recording.fs * recording.time_scale
        first = build(lambda ecg: self._features(ecg)[:1], recording.fs, rate)
        return compute_feature(first, recording), thresholds(detection.rule, detection), beats

    def stream(self, fs: float, *, localizer: Any = None, time_scale: float = 1.0) -> Stream:
        """Detect in samples as they arrive.

        Parameters
        ----------
        fs : float
            The sampling rate in hertz.
        localizer : SlopeLocalizer, optional
            Gives each beat its fractional position before the stream returns it.
        time_scale : float
            As in `Recording`.

        Returns
        -------
        Stream
            Its beats do not depend on how the samples are divided. A classical detector's are
            exactly those of ``predict``.
        """
        if localizer is not None and not isinstance(localizer, Refiner):
            raise TypeError(
                f"localizer must be a SlopeLocalizer or None, got {reprlib.repr(localizer)}."
            )
        return Stream([self] if localizer is None else [self, localizer], fs, time_scale)
