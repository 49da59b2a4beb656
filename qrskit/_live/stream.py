"""Detection in samples as they arrive, and the record that a stream is stored as."""

from __future__ import annotations

import copy
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._compat.streams import upgraded_stream
from qrskit._core.beats import Beats
from qrskit._core.checks import HERTZ, POSITIVE, real_array, real_vector
from qrskit._core.public import Public
from qrskit._core.selection import Earlier
from qrskit._core.spans import NO_SPANS, as_spans, union
from qrskit._live.classical import ClassicalRun
from qrskit._live.pipeline import PipelineRun

_VERSION = 3
_MOST_GAPS = 16  # since the last beat; older ones are taken as one


class Stream(metaclass=Public):
    """A detector or a pipeline at work on one live signal, in constant memory.

    `qrskit.stream` or ``detector.stream(fs)`` makes one; the constructor is not public.

    Positions count from the stream's first sample. `Beats.concatenate` joins what the calls
    return, which does not depend on how the samples were divided, and is never taken back. A
    stream can be pickled, and resumed later. Calls from several threads take turns.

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

    def __init__(
        self, stages: Sequence[Any], fs: float, time_scale: float, filters: Any = None
    ) -> None:
        HERTZ.check("fs", fs)
        POSITIVE.check("time_scale", time_scale)
        _check_stages(stages)
        self._settings = {
            "stages": [_described(stage) for stage in stages],
            "fs": float(fs),
            "time_scale": time_scale,
            "filters": filters,
        }
        detector, *refiners = map(copy.copy, stages)
        localizer = refiners.pop(0) if refiners and refiners[0]._times_beats else None
        self._run: ClassicalRun | PipelineRun
        if detector._streams_exactly and not refiners:
            self._run = ClassicalRun(detector, localizer, float(fs), time_scale, filters)
        else:
            self._run = PipelineRun(detector, localizer, refiners, float(fs), time_scale)
        self._earlier: Earlier | None = None
        self._ended = False
        # Kernels release the GIL, and two threads in one would write outside its buffers.
        self._lock = threading.RLock()

    @property
    def state(self) -> str | None:
        """What the last 2 s of signal are, by the networks.

        It is ``"readable"``, ``"noisy"``, ``"no_ecg"``, ``"ventricular_run"`` (a tachyarrhythmia)
        or ``"missing"`` (lost or flat). It is None before there is any signal, and for a classical
        detector that runs without a classifier or a rejector.
        """
        with self._lock:
            return self._run.recent.signal_state() if isinstance(self._run, PipelineRun) else None

    def push(self, samples: ArrayLike) -> Beats:
        """Take the next samples, or a single one; NaN marks those that were lost.

        Several leads have the shape ``(n, n_leads)``. Returns the beats that became certain, and
        with them the gaps and the episodes that have come to light.
        """
        array = real_array("samples", samples)
        if array.ndim != 2 or array.shape[1] <= 1:
            array = real_vector("samples", np.atleast_1d(array))
        return self._advance(array, False)

    def flush(self) -> Beats:
        """End the signal, and return the beats that were still undecided."""
        return self._advance(np.empty(0), True)

    def _advance(self, samples: NDArray[Any], final: bool) -> Beats:
        with self._lock:
            if self._ended:
                raise ValueError("This stream ended with flush(). Start another with stream(fs).")
            self._run.check(samples)
            self._ended = final
            start, earlier = self._run.n_samples, self._earlier
            beats = self._run.push(samples, final)
            if len(beats) or len(beats.gaps):
                self._earlier = _after(earlier, beats)
            # The beats that a localizer still holds back were not dropped by a selection.
            return beats._changed(
                _extent=(float(start), float(start + len(samples))),
                time_scale=float(self._settings["time_scale"]),
                _selection=None,
                _earlier=earlier,
            )

    def __getstate__(self) -> dict[str, Any]:
        """The stored form, which docs/streams.md describes."""
        with self._lock:
            record = {"version": _VERSION, **self._settings, "ended": self._ended}
            if self._ended:
                return record
            record["earlier"] = self._earlier and tuple(self._earlier)
            return record | self._run.state()

    def __setstate__(self, record: dict[str, Any]) -> None:
        fresh = object.__new__(Stream)
        try:
            later = record["version"] > _VERSION
            if not later:
                fresh._restore(upgraded_stream(record))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"This stored stream is damaged: {error!r}. Start another.") from error
        if later:
            raise ValueError(
                f"This stream was saved in format {record['version']}, by a later qrskit. Upgrade."
            )
        self.__dict__ = fresh.__dict__

    def _restore(self, record: dict[str, Any]) -> None:
        stages = [_rebuilt(*stage) for stage in record["stages"]]
        Stream.__init__(self, stages, record["fs"], record["time_scale"], record["filters"])
        self._ended = bool(record["ended"])
        if self._ended:
            return
        if record["earlier"] is not None:
            position, gaps = record["earlier"]
            self._earlier = Earlier(float(position), as_spans("gaps", gaps))
        self._run.restore(record)


def _check_stages(stages: Sequence[Any]) -> None:
    for index, stage in enumerate(stages):
        name, is_detector = type(stage).__name__, hasattr(stage, "_finder")
        if not getattr(stage, "_streams", False):
            raise NotImplementedError(
                f"{name} cannot stream: it looks too far ahead. A stream is a detector such as "
                "NeuralDetector, SaadiDetector or HamiltonDetector, and then any of "
                "SlopeLocalizer, BeatClassifier and TemplateRejector."
            )
        if is_detector != (index == 0) or (index > 1 and stage._times_beats):
            raise NotImplementedError(
                f"{name} cannot stream as step {index + 1}: one detector comes first, and a "
                "localizer straight after it."
            )


def _after(earlier: Earlier | None, part: Beats) -> Earlier:
    """What the next part must know, for its first interval."""
    position, gaps = earlier or (np.nan, NO_SPANS)
    if len(part):
        position = float(part.position[-1])
    if len(gaps) or len(part.gaps):
        gaps = union(gaps, part.gaps)
        gaps = gaps[~(gaps[:, 1] <= position)]
    if len(gaps) > _MOST_GAPS:
        gaps = np.vstack([[gaps[0, 0], gaps[1, 1]], gaps[2:]])
    return Earlier(position, gaps)


def _described(stage: Any) -> tuple[type, dict[str, Any], dict[str, Any]]:
    """The public class that ``stage`` is or derives from, its parameters, and what it learned."""
    stage._check_parameters()
    public: Any = next(c for c in type(stage).__mro__ if c.__module__.startswith("qrskit."))
    parameters = {name: getattr(stage, name) for name in public._legal}
    learned = {name: getattr(stage, name) for name in public._learned if hasattr(stage, name)}
    return public, parameters, learned


def _rebuilt(kind: Any, parameters: dict[str, Any], learned: dict[str, Any]) -> Any:
    stage = kind(**parameters)
    for name, value in learned.items():
        stage._learned[name].check(name, value)
        setattr(stage, name, value)
    return stage
