"""A signal that stages read a stretch at a time, from memory or from a file."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.gaps import is_native
from qrskit._core.recording import Sample

_WINDOW = 1 << 20

Read = Callable[[int, int], NDArray[Any]]


@dataclass(frozen=True)
class Source:
    """A lead of which ``read(start, stop)`` gives a stretch, and any ``others`` on its clock."""

    read: Read
    n_samples: int
    fs: float
    time_scale: float
    others: tuple[Source, ...] = ()

    @classmethod
    def of(cls, sample: Sample) -> Source:
        """The signal of a `Recording` or of `Leads`."""
        signal = sample.signal
        leads = [signal] if signal.ndim == 1 else signal.T
        reads = [functools.partial(_stretch, lead) for lead in leads]
        return cls._joined(reads, len(signal), sample.fs, sample.time_scale)

    @classmethod
    def of_file(cls, file: Any, time_scale: float) -> Source:
        """The signal of an open lead, or of open leads, which are decoded together."""
        lock, latest = threading.Lock(), functools.lru_cache(maxsize=1)(file.read)

        def read(lead: int, start: int, stop: int) -> NDArray[Any]:
            with lock:
                block = latest(start, stop)
            return block if block.ndim == 1 else block[:, lead]

        count = len(getattr(file, "labels", [0]))
        reads = [functools.partial(read, lead) for lead in range(count)]
        return cls._joined(reads, file.n_samples, file.fs, time_scale)

    @classmethod
    def _joined(cls, reads: list[Any], n_samples: int, fs: float, time_scale: float) -> Source:
        others = tuple(cls(read, n_samples, fs, time_scale) for read in reads[1:])
        return cls(reads[0], n_samples, fs, time_scale, others)

    @property
    def leads(self) -> tuple[Source, ...]:
        """This lead, and then the other leads of the same ECG."""
        return self, *self.others

    def only(self, numbers: Iterable[int]) -> Source:
        """Some of the leads, in the order given."""
        reads = [self.leads[number].read for number in numbers]
        return self._joined(reads, self.n_samples, self.fs, self.time_scale)

    def led_by(self, lead: int) -> Source:
        """The same leads, with another one first."""
        return self.only([lead, *(other for other in range(len(self.leads)) if other != lead)])

    def at_scale(self, time_scale: float) -> Source:
        """The same leads, taken as those of another heart."""
        reads = [lead.read for lead in self.leads]
        return self._joined(reads, self.n_samples, self.fs, time_scale)

    @property
    def rate(self) -> float:
        """The rate to design windows for."""
        return self.fs * self.time_scale

    def windows(
        self, position: NDArray[np.float64], margin: int
    ) -> Iterator[tuple[NDArray[Any], int, slice]]:
        """Yield a stretch of signal, its first sample's index, and the positions that it serves.

        A stretch is contiguous int16, float32 or float64, and of bounded length. It reaches
        ``margin`` samples beyond each of its positions, or to the end of the signal.
        """
        first = 0
        while first < len(position):
            last = int(np.searchsorted(position, position[first] + _WINDOW))
            start = max(int(position[first]) - margin, 0)
            window = self.read(start, min(int(position[last - 1]) + margin + 2, self.n_samples))
            if not is_native(window):
                window = np.array(window, dtype=np.float64, order="C")
            yield window, start, slice(first, last)
            first = last


def _stretch(signal: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    return signal[start:stop]
