"""A stream's way from its detector to its localizer: beats wait, and recent samples are kept."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._engine.run import Detection
from qrskit._live.rows import joined, rows_of

_SLACK = 2048


class Localizing:
    """Holds each detection until the signal around it is there, and gives both to a tracker.

    The samples from ``start`` up to ``stop`` are in ``buffer``. The inside of a long gap is left
    out, but for ``margin`` samples, and the stretches before it are in ``earlier``.
    """

    def __init__(self, tracker: Any, detection: Detection) -> None:
        self.tracker = tracker
        self.detection = detection
        self.margin = tracker.margin + 2
        self.start = self.stop = self.pruned_at = 0
        self.buffer = np.zeros(2 * _SLACK)
        self.earlier: list[tuple[int, NDArray[np.float64]]] = []
        self.waiting = self.none_found = detection.push(np.empty(0))
        self.nothing = tracker.push(np.zeros(1), 0, self.waiting)

    def push(self, samples: NDArray[Any], found: Beats, final: bool) -> Beats:
        """The localized beats, now that these samples have come and ``found`` was detected."""
        held = self.stop - self.start
        if held + len(samples) > len(self.buffer):
            room = np.zeros(len(samples) + _SLACK)
            self.buffer = np.concatenate([self.buffer[:held], room])
        self.buffer[held : held + len(samples)] = samples
        self.stop += len(samples)
        if len(found.position):
            new = rows_of(found, 0, len(found.position))
            self.waiting = (
                Beats.concatenate([self.waiting, new]) if len(self.waiting.position) else new
            )
        parts, position = [], self.waiting.position
        horizon = np.inf if final else self.stop - self.margin
        if len(position) and position[0] <= horizon:
            parts = self.localize(bisect_right(position, horizon))
        if final:
            parts.append(self.tracker.flush())
        if len(found.gaps):
            parts.append(self.nothing.replace(gaps=found.gaps))
        if self.stop - self.pruned_at >= _SLACK:
            self.prune()
        return joined(parts, self.nothing)

    def localize(self, n: int) -> list[Beats]:
        """Give the first ``n`` waiting beats to the tracker, each with the stretch it lies in."""
        ready, parts = self.waiting, []
        total = len(ready.position)
        self.waiting = self.none_found if n == total else rows_of(ready, n, total)
        if not self.earlier and ready.position[0] >= self.start:
            window = self.buffer[: self.stop - self.start]
            return [self.tracker.push(window, self.start, rows_of(ready, 0, n))]
        for start, window in self.stretches():
            stop = start + len(window)
            first, last = ready.position[:n].searchsorted([start, stop]).tolist()
            if last > first:
                parts.append(self.tracker.push(window, start, rows_of(ready, first, last)))
        return parts

    def stretches(self) -> list[tuple[int, NDArray[np.float64]]]:
        """Each stretch that is kept: the index of its first sample, and its samples."""
        return [*self.earlier, (self.start, self.buffer[: self.stop - self.start])]

    def prune(self) -> None:
        """Keep only the samples that the beats still to be localized can use."""
        earliest = min([self.detection.earliest(), *self.waiting.position[:1]])
        needed = int(earliest) - self.margin
        gap_start = self.detection.gate.gap_start
        latest = self.buffer[: self.stop - self.start]
        start = min(max(needed, self.start), self.stop)
        if 0 <= gap_start < self.stop - 2 * self.margin:
            before = gap_start + self.margin - self.start
            if before > 0:
                self.earlier.append((self.start, latest[:before].copy()))
            start = max(self.stop - self.margin, self.start)
        self.buffer = np.concatenate([latest[start - self.start :], np.zeros(_SLACK)])
        self.start, self.pruned_at = start, self.stop
        self.earlier = [(first, x) for first, x in self.earlier if first + len(x) > needed]

    def state(self) -> dict[str, Any]:
        self.prune()
        stretches = [(start, samples.copy()) for start, samples in self.stretches()]
        return {"samples": stretches, "waiting": self.waiting, "localizer": self.tracker.state()}

    def restore(self, state: dict[str, Any]) -> None:
        stretches = [(int(start), np.array(x, float).ravel()) for start, x in state["samples"]]
        *self.earlier, (self.start, self.buffer) = stretches
        self.stop = self.pruned_at = self.start + len(self.buffer)
        if self.stop != self.detection.gate.seen:
            raise ValueError("the kept samples are not the latest")
        self.waiting = Beats.concatenate([self.waiting, state["waiting"]])
        self.tracker.restore(state["localizer"])
