"""Detection in samples as they arrive."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._base.history import History
from qrskit._base.refiner import Refiner, Tracker
from qrskit._core.beats import Beats
from qrskit._core.checks import real_vector
from qrskit._core.spans import NO_SPANS
from qrskit._engine.run import Detection

_FORMAT = 1


class Stream:
    """A detector at work on one live signal, in constant memory.

    ``detector.stream(fs)`` makes one; the constructor is not public.

    Positions count from the stream's first sample. `Beats.concatenate` joins what the calls
    return into exactly the beats of the batch call. A stream can be pickled, and resumed later.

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

    def __init__(self, detection: Detection, localizer: Any, fs: float, time_scale: float) -> None:
        self._format = _FORMAT
        self._detection = detection
        self._localizing = None
        self._ended = False
        if localizer is not None:
            if not isinstance(localizer, Refiner):
                raise TypeError(
                    f"localizer must be a SlopeLocalizer or None, got {reprlib.repr(localizer)}."
                )
            localizer._check_parameters()
            self._localizing = _Localizing(localizer._tracker(fs, time_scale), detection)

    def push(self, samples: ArrayLike) -> Beats:
        """Take the next samples, or a single one; NaN marks those that were lost.

        Returns the beats that became certain, and in ``gaps`` the gaps that ended.
        """
        if isinstance(samples, float | int | np.number):
            samples = np.array([samples])
        return self._advance(real_vector("samples", samples), final=False)

    def flush(self) -> Beats:
        """End the signal, and return the beats that were still undecided."""
        beats = self._advance(np.empty(0), final=True)
        self._ended = True
        return beats

    def _advance(self, samples: NDArray[Any], final: bool) -> Beats:
        if self._ended:
            raise ValueError("This stream ended with flush(). Start another with stream(fs).")
        beats = self._detection.push(samples, final)
        return beats if self._localizing is None else self._localizing.push(samples, beats, final)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["_format"] != _FORMAT:
            raise ValueError(
                f"This stream was saved in format {state['_format']}, by a later qrskit. Upgrade."
            )
        self.__dict__.update(state)


class _Localizing:
    """Holds each detection until the signal around it is there, and gives both to a tracker."""

    def __init__(self, tracker: Tracker, detection: Detection) -> None:
        self.tracker = tracker
        self.detection = detection
        self.margin = tracker.margin + 2
        self.history = History(self.margin)
        self.waiting = detection.push(np.empty(0))
        self.nothing = tracker.push(np.empty(0), 0, self.waiting)

    def push(self, samples: NDArray[Any], found: Beats, final: bool) -> Beats:
        self.history.append(samples)
        if len(found):
            self.waiting = Beats.concatenate([self.waiting, found.replace(gaps=NO_SPANS)])
        parts = []
        horizon = np.inf if final else self.history.stop - self.margin
        if len(self.waiting) and self.waiting.position[0] <= horizon:
            n_ready = int(np.searchsorted(self.waiting.position, horizon, side="right"))
            ready, self.waiting = self.waiting[:n_ready], self.waiting[n_ready:]
            for start, window, served in self.history.windows(ready.position):
                parts.append(self.tracker.push(window, start, ready[served]))
        if final:
            parts.append(self.tracker.flush())
        if len(found.gaps):
            parts.append(self.nothing.replace(gaps=found.gaps))
        if self.history.is_full():
            needed = min([self.detection.earliest(), *self.waiting.position[:1]])
            self.history.prune(int(needed), self.detection.timeline.gate.gap_start)
        return Beats.concatenate([self.nothing, *parts]) if parts else self.nothing
