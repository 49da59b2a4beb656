"""A classical detector at work on a live lead. Its beats are exactly those of the batch call."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._engine.graph import Ecg, Feature, from_table
from qrskit._engine.run import Detection, build, working_rate
from qrskit._live.localizing import Localizing


class ClassicalRun:
    """A detector, and perhaps a localizer. A stream of 0.1.0 brings the ``filters`` it stored."""

    def __init__(
        self, detector: Any, localizer: Any, fs: float, time_scale: float, filters: Any = None
    ) -> None:
        self._name = type(detector).__name__
        detection = detector._start(fs, time_scale)
        if filters is not None:

            def features(ecg: Ecg) -> list[Feature]:
                stored, own = from_table(filters, ecg), detector._features(ecg)
                return [*stored[: len(own)], *own[len(stored) :]]

            program = build(features, fs, detection.rate)
            rule = detector._rule(working_rate(detection.rate))
            detection = Detection(program, rule, detection.tag, fs, detection.rate)
        self._detection = detection
        self._localizing = None
        if localizer is not None:
            self._localizing = Localizing(localizer._tracker(fs, time_scale), detection)

    @property
    def n_samples(self) -> int:
        """How many it has been given."""
        return self._detection.gate.seen

    def check(self, samples: NDArray[Any]) -> None:
        if samples.ndim != 1:
            raise ValueError(
                f"samples must be 1-D, got the shape {samples.shape}: {self._name} streams one "
                "lead. Push one, or use qrskit.stream(fs), which takes several."
            )

    def push(self, samples: NDArray[Any], final: bool) -> Beats:
        beats = self._detection.push(samples, final)
        if self._localizing is not None:
            beats = self._localizing.push(samples, beats, final)
        return beats

    def state(self) -> dict[str, Any]:
        detection = self._detection
        return {
            "gaps": list(detection.gaps),
            "cut_before": detection.cut_before,
            "input": detection.gate.state(),
            "differences": detection.engine.state(),
            "decision": detection.rule.state(),
            "localizing": self._localizing and self._localizing.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        detection = self._detection
        detection.gaps = [(int(start), int(stop), int(cut)) for start, stop, cut in state["gaps"]]
        detection.cut_before = int(state["cut_before"])
        detection.gate.restore(state["input"])
        if not 0 <= detection.cut_before <= self.n_samples:
            raise ValueError("more samples are cut than were seen")
        detection.rule.restore(state["decision"])
        detection.engine.restore(state["differences"])
        if self._localizing is not None:
            self._localizing.restore(state["localizing"])
