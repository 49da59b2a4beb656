"""Drive the kernels over a signal: whole detectors, features alone, and rules alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.gaps import EDGE, HOLD, SHORTEST, make_gate, native_blocks, scan
from qrskit._core.recording import Recording
from qrskit._core.spans import NO_SPANS, Spans, as_spans, touches
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.program import Program, compile_features
from qrskit._kernels.blocks.engine import Engine
from qrskit._kernels.decisions.base import Recorder, Rule

# The name and dtype of the column that a rule's tags become.
Tag = tuple[str, type[np.generic]] | None


def decimation(rate: float) -> int:
    """By how much to decimate. A QRS complex has nothing that 250 Hz would miss."""
    return 1 if rate <= 512 else int(rate / 250)


def working_rate(rate: float) -> float:
    """The rate that filters and rules are made for, for a signal at the design rate ``rate``."""
    return rate / decimation(rate)


def build(features: Callable[[Ecg], Sequence[Feature]], fs: float, rate: float) -> Program:
    """The program for a signal sampled at ``fs``, whose design rate is ``rate``."""
    return compile_features(features(Ecg(fs / decimation(rate), working_rate(rate))))


class Timeline:
    """The map from the samples that a rule sees, decimated and with gaps cut, to the signal's.

    ``gaps`` has the start and the stop of each, and how many samples were cut out of it.
    ``cut_before`` is how many were cut out of earlier ones, which are forgotten. ``factor`` is
    that of the decimation, if it is not the usual one.
    """

    def __init__(self, fs: float, rate: float, tag: Tag, factor: int = 0) -> None:
        self.fs, self.rate, self.tag = fs, rate, tag
        self.factor = factor or decimation(rate)
        self.gate = make_gate(rate, self.factor)
        self.gaps: list[tuple[int, int, int]] = []
        self.cut_before = 0

    def collect(self, pairs: bytearray, spans: Spans) -> Beats:
        """The beats that a rule found, but for those in a gap, with ``spans`` as their gaps."""
        found = np.frombuffer(pairs, dtype=np.float64)
        position, tags = self.locate(found[::2]), found[1::2]
        if len(position) and (self.gaps or self.gate.gap_start >= 0):
            gaps: list[Any] = [gap[:2] for gap in self.gaps]
            gaps += [(self.gate.gap_start, np.inf)] * (self.gate.gap_start >= 0)
            edge = EDGE * self.rate
            kept = ~touches(np.add(gaps, [-edge, edge]), position, position)
            position, tags = position[kept], tags[kept]
        columns = {self.tag[0]: tags.astype(self.tag[1])} if self.tag else {}
        return Beats._trusted(position, self.fs, spans, **columns)

    def add_gaps(self, reported: list[tuple[int, int, int, bool]]) -> Spans:
        """Take in what the gate reports, and return it as spans."""
        self.gaps += [gap[:3] for gap in reported if not gap[3]]
        return as_spans("gaps", [gap[:2] for gap in reported]) if reported else NO_SPANS

    def locate(self, seen: NDArray[np.float64]) -> NDArray[np.float64]:
        """Where in the signal the rule's samples ``seen`` are."""
        kept = np.floor((seen + 0.5) * self.factor) if self.factor > 1 else seen
        if not self.gaps:
            return kept + self.cut_before if self.cut_before else kept.copy()
        starts, _, cuts = np.transpose(self.gaps)
        totals = np.cumsum(np.append(self.cut_before, cuts))
        places = starts - totals[:-1] + round(HOLD * self.rate) // 2
        return kept + totals[np.searchsorted(places, kept, side="right")]

    def forget(self, seen: int) -> None:
        """Drop the gaps that no position from the rule's sample ``seen`` on can be in."""
        while self.gaps:
            _, stop, cut = self.gaps[0]
            if stop + EDGE * self.rate - self.cut_before - cut >= seen * self.factor:
                break
            self.cut_before += cut
            del self.gaps[0]


class Detection(Timeline):
    """One pass of a program and a rule over one signal, which may come in pieces."""

    def __init__(
        self, program: Program, rule: Rule, tag: Tag, fs: float, rate: float, factor: int = 0
    ) -> None:
        super().__init__(fs, rate, tag, factor)
        self.rule: Any = rule
        self.engine = Engine(self.gate, rule, *program)
        self._nothing: Beats | None = None

    def push(self, signal: NDArray[Any], final: bool = False) -> Beats:
        """The beats that became certain with these samples, and the gaps that ended in them."""
        for block in native_blocks(signal):
            self.engine.push(block)
        if final:
            self.engine.finish()
        found, gaps = self.rule.take_beats(), self.gate.take_gaps()
        if not (found or gaps):
            if self._nothing is None:
                self._nothing = self.collect(found, NO_SPANS)
            return self._nothing
        spans, present = self.add_gaps(gaps) if gaps else NO_SPANS, self.gate.seen
        if final and self.gaps:
            present -= sum(stop - start for start, stop, _ in self.gaps)
        beats = self.collect(found if present >= SHORTEST * self.rate else bytearray(), spans)
        if self.gaps and not final:
            self.forget(self.rule.stop - self.rule.reach)
        return beats

    def earliest(self) -> float:
        """No beat still to come lies before this position."""
        return self.locate(np.array([self.rule.stop - self.rule.reach], dtype=np.float64))[0]


def compute_feature(program: Program, recording: Recording) -> NDArray[np.float32]:
    """The one feature of ``program``, with a value for each sample of the recording."""
    rate, n = recording.fs * recording.time_scale, len(recording.signal)
    recorder = Recorder(n // decimation(rate))
    detection = Detection(program, recorder, None, recording.fs, rate)
    detection.push(recording.signal, final=True)
    values = np.frombuffer(recorder.values, dtype=np.float32)[: recorder.stop]
    if len(values) in (0, n):
        return values if len(values) else np.zeros(n, dtype=np.float32)
    knots = detection.locate(np.arange(len(values), dtype=np.float64))
    return np.interp(np.arange(n), knots, values).astype(np.float32)


def decide(
    rule: Rule, tag: Tag, feature: NDArray[Any], recording: Recording
) -> tuple[Beats, Timeline]:
    """Run ``rule`` on a ready feature, at just the samples that it would see in a detector."""
    timeline = Timeline(recording.fs, recording.fs * recording.time_scale, tag)
    gaps = timeline.add_gaps(scan(timeline.gate, recording.signal))
    n = (len(recording.signal) - sum(cut for *_, cut in timeline.gaps)) // timeline.factor
    size = 1 << 16
    for start in range(0, n, size):
        index: slice | NDArray[np.intp] = slice(start, start + size)
        if n < len(recording.signal):
            seen = np.arange(start, min(start + size, n), dtype=np.float64)
            index = timeline.locate(seen).astype(np.intp)
        block = np.array([feature[index]], dtype=np.float32)
        block[~np.isfinite(block)] = 0
        rule.push(block)
    rule.finish()
    return timeline.collect(rule.take_beats(), gaps), timeline


def thresholds(rule: Rule, timeline: Timeline) -> NDArray[np.float64]:
    """What a rule has logged, as rows of (position in the signal, high, low)."""
    rows = np.array(rule.take_log(), dtype=np.float64).reshape(-1, 3)
    rows[:, 0] = timeline.locate(rows[:, 0])
    return rows
