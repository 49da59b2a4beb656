"""Drive the kernels over a signal: whole detectors, features alone, and rules alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.gaps import native_blocks, scan
from qrskit._core.recording import Recording
from qrskit._core.spans import Spans
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.program import Program, compile_features
from qrskit._engine.timeline import Timeline, decimation
from qrskit._kernels.blocks.engine import Engine
from qrskit._kernels.decisions.base import Recorder, Rule

# The name and dtype of the column that a rule's tags become.
Tag = tuple[str, type[np.generic]] | None


def working_rate(rate: float) -> float:
    """The rate that filters and rules are made for, for a signal at the design rate ``rate``."""
    return rate / decimation(rate)


def build(features: Callable[[Ecg], Sequence[Feature]], fs: float, rate: float) -> Program:
    """The program for a signal sampled at ``fs``, whose design rate is ``rate``."""
    return compile_features(features(Ecg(fs / decimation(rate), working_rate(rate))))


class Detection:
    """One pass of a program and a rule over one signal, which may come in pieces."""

    def __init__(self, program: Program, rule: Rule, tag: Tag, fs: float, rate: float) -> None:
        self.timeline = Timeline(rate)
        self.engine = Engine(self.timeline.gate, rule, *program)
        self._tag = tag
        self._fs = fs
        self._nothing: Beats | None = None

    def push(self, signal: NDArray[Any], final: bool = False) -> Beats:
        """The beats that became certain with these samples, and the gaps that ended in them."""
        for block in native_blocks(signal):
            self.engine.push(block)
        if final:
            self.engine.finish()
        rule = self.engine.rule
        gaps = self.timeline.update(self.timeline.gate.take_gaps())
        found = rule.take_beats()
        if not (found or len(gaps)):
            if self._nothing is None:
                self._nothing = _collect(found, self._tag, self.timeline, self._fs, gaps)
            return self._nothing
        beats = _collect(found, self._tag, self.timeline, self._fs, gaps)
        if not final:
            self.timeline.forget(rule.stop - rule.reach)
        return beats

    def earliest(self) -> float:
        """No beat still to come lies before this position."""
        rule = self.engine.rule
        return self.timeline.locate(np.array([rule.stop - rule.reach], dtype=np.float64))[0]


def compute_feature(program: Program, recording: Recording) -> NDArray[np.float32]:
    """The one feature of ``program``, with a value for each sample of the recording."""
    rate, n = recording.fs * recording.time_scale, len(recording.signal)
    recorder = Recorder(n // decimation(rate))
    detection = Detection(program, recorder, None, recording.fs, rate)
    detection.push(recording.signal, final=True)
    values = np.frombuffer(recorder.values, dtype=np.float32)[: recorder.stop]
    if len(values) in (0, n):
        return values if len(values) else np.zeros(n, dtype=np.float32)
    knots = detection.timeline.locate(np.arange(len(values), dtype=np.float64))
    return np.interp(np.arange(n), knots, values).astype(np.float32)


def decide(rule: Rule, tag: Tag, features: Sequence[NDArray[Any]], recording: Recording) -> Beats:
    """Run ``rule`` on ready features, at just the samples that it would see in a detector."""
    timeline = Timeline(recording.fs * recording.time_scale)
    gaps = timeline.update(scan(timeline.gate, recording.signal))
    n, size = timeline.n_seen(), 1 << 16
    for start in range(0, n, size):
        index: slice | NDArray[np.intp] = slice(start, start + size)
        if n < len(recording.signal):
            seen = np.arange(start, min(start + size, n), dtype=np.float64)
            index = timeline.locate(seen).astype(np.intp)
        block = np.array([feature[index] for feature in features], dtype=np.float32)
        block[~np.isfinite(block)] = 0
        rule.push(block)
    rule.finish()
    return _collect(rule.take_beats(), tag, timeline, recording.fs, gaps)


def _collect(pairs: bytearray, tag: Tag, timeline: Timeline, fs: float, gaps: Spans) -> Beats:
    found = np.frombuffer(pairs, dtype=np.float64)
    position, tags = timeline.locate(found[::2]), found[1::2]
    lost = timeline.in_gap(position) if len(position) else None
    if lost is not None:
        position, tags = position[~lost], tags[~lost]
    columns = {tag[0]: tags.astype(tag[1])} if tag else {}
    return Beats._trusted(position, fs, gaps, **columns)
