"""Detection in samples as they arrive, and the record that a stream is stored as."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import HERTZ, POSITIVE, real_vector
from qrskit._engine.graph import Ecg, Feature, from_table
from qrskit._engine.localizing import Localizing
from qrskit._engine.run import Detection, build, working_rate

_VERSION = 2


class Stream:
    """A detector at work on one live signal, in constant memory.

    ``detector.stream(fs)`` makes one; the constructor is not public.

    Positions count from the stream's first sample. `Beats.concatenate` joins what the calls
    return into exactly the beats of the batch call. A stream can be pickled, and resumed later.
    Calls from several threads take turns.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> from qrskit.detectors import SaadiDetector
    >>> recording, truth = simulate(60, fs=250)
    >>> stream = SaadiDetector().stream(250)
    >>> parts = [stream.push(chunk) for chunk in recording.signal.reshape(-1, 50)]
    >>> len(Beats.concatenate([*parts, stream.flush()])) == len(truth)
    True
    """

    __module__ = "qrskit"

    def __init__(
        self, detector: Any, localizer: Any, fs: float, time_scale: float, filters: Any = None
    ) -> None:
        HERTZ.check("fs", fs)
        POSITIVE.check("time_scale", time_scale)
        fs = float(fs)
        self._settings = {
            "detector": _described(detector),
            "localizer": None if localizer is None else _described(localizer),
            "fs": fs,
            "time_scale": time_scale,
            "filters": filters,
        }
        detection = detector._start(fs, time_scale)
        # A stream from 0.1.0 goes on with the filters that it stored, at the usual decimation.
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
        self._ended = False
        # Kernels release the GIL, and two threads in one would write outside its buffers.
        self._lock = threading.RLock()

    def push(self, samples: ArrayLike) -> Beats:
        """Take the next samples, or a single one; NaN marks those that were lost.

        Returns the beats that became certain, and in ``gaps`` the gaps that ended.
        """
        if isinstance(samples, float | int | np.number):
            samples = np.array([samples])
        return self._advance(real_vector("samples", samples), False)

    def flush(self) -> Beats:
        """End the signal, and return the beats that were still undecided."""
        return self._advance(np.empty(0), True)

    def _advance(self, samples: NDArray[Any], final: bool) -> Beats:
        with self._lock:
            if self._ended:
                raise ValueError("This stream ended with flush(). Start another with stream(fs).")
            self._ended = final
            start = self._detection.gate.seen
            beats = self._detection.push(samples, final)
            if self._localizing is not None:
                beats = self._localizing.push(samples, beats, final)
            # The beats that a localizer still holds back were not dropped by a selection.
            return beats._changed(
                _extent=(float(start), float(start + len(samples))),
                time_scale=float(self._settings["time_scale"]),
                _selection=None,
            )

    def __getstate__(self) -> dict[str, Any]:
        """The stored form, which docs/streams.md describes."""
        with self._lock:
            record = {"version": _VERSION, **self._settings, "ended": self._ended}
            if self._ended:
                return record
            detection = self._detection
            return record | {
                "gaps": list(detection.gaps),
                "cut_before": detection.cut_before,
                "input": detection.gate.state(),
                "differences": detection.engine.state(),
                "decision": detection.rule.state(),
                "localizing": self._localizing and self._localizing.state(),
            }

    def __setstate__(self, record: dict[str, Any]) -> None:
        fresh = object.__new__(Stream)
        try:
            later = record["version"] > _VERSION
            if not later:
                fresh._restore(record)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"This stored stream is damaged: {error!r}. Start another.") from error
        if later:
            raise ValueError(
                f"This stream was saved in format {record['version']}, by a later qrskit. Upgrade."
            )
        self.__dict__ = fresh.__dict__

    def _restore(self, record: dict[str, Any]) -> None:
        stages = record["detector"], record["localizer"]
        detector, localizer = (stage and stage[0](**stage[1]) for stage in stages)
        Stream.__init__(
            self, detector, localizer, record["fs"], record["time_scale"], record["filters"]
        )
        self._ended = bool(record["ended"])
        if self._ended:
            return
        detection = self._detection
        detection.gaps = [(int(start), int(stop), int(cut)) for start, stop, cut in record["gaps"]]
        detection.cut_before = int(record["cut_before"])
        detection.gate.restore(record["input"])
        detection.rule.restore(record["decision"])
        detection.engine.restore(record["differences"])
        if self._localizing is not None:
            self._localizing.restore(record["localizing"])


def _described(stage: Any) -> tuple[type, dict[str, Any]]:
    """The public class that ``stage`` is or derives from, and its checked parameters."""
    stage._check_parameters()
    public: Any = next(c for c in type(stage).__mro__ if c.__module__.startswith("qrskit."))
    return public, {name: getattr(stage, name) for name in public._legal}
