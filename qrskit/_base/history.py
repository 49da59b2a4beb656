"""The recent samples of a stream, for localizing beats that are reported late."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SLACK = 2048


class History:
    """Stretches of a signal. The inside of a long gap is left out, but for ``margin`` samples."""

    def __init__(self, margin: int) -> None:
        self.margin = margin
        self.stop = 0
        self._start = 0
        self._buffer = np.zeros(2 * _SLACK)
        self._earlier: list[tuple[int, NDArray[np.float64]]] = []
        self._pruned_at = 0

    def append(self, samples: NDArray[Any]) -> None:
        held = self.stop - self._start
        if held + len(samples) > len(self._buffer):
            self._buffer = np.concatenate([self._latest(), np.zeros(len(samples) + _SLACK)])
        self._buffer[held : held + len(samples)] = samples
        self.stop += len(samples)

    def windows(self, position: NDArray[Any]) -> Iterator[tuple[int, NDArray[np.float64], slice]]:
        """Yield a stretch's first index, its samples, and the positions that lie in it."""
        for start, samples in [*self._earlier, (self._start, self._latest())]:
            first, last = np.searchsorted(position, [start, start + len(samples)])
            if last > first:
                yield start, samples, slice(first, last)

    def is_full(self) -> bool:
        """Whether enough has come in for `prune` to be worth its cost."""
        return self.stop - self._pruned_at >= _SLACK

    def prune(self, needed: int, gap_start: int) -> None:
        """Keep what beats from ``needed`` on can use. A gap is open unless ``gap_start`` is -1."""
        keep_from = needed - self.margin
        if 0 <= gap_start < self.stop - 2 * self.margin:
            if gap_start + self.margin > self._start:
                before = self._latest()[: gap_start + self.margin - self._start]
                self._earlier.append((self._start, before.copy()))
            self._restart(self.stop - self.margin)
        else:
            self._restart(min(max(keep_from, self._start), self.stop))
        self._earlier = [(a, x) for a, x in self._earlier if a + len(x) > keep_from]
        self._pruned_at = self.stop

    def _latest(self) -> NDArray[np.float64]:
        return self._buffer[: self.stop - self._start]

    def _restart(self, start: int) -> None:
        self._buffer = np.concatenate([self._latest()[start - self._start :], np.zeros(_SLACK)])
        self._start = start
