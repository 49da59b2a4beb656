"""A signal that stages read a stretch at a time, from memory or from a file."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.gaps import is_native
from qrskit._core.recording import Sample

_WINDOW = 1 << 18

Read = Callable[[int, int], NDArray[Any]]
_Sample = TypeVar("_Sample", bound=Sample)


@dataclass(frozen=True)
class Source:
    """A lead of which ``read(start, stop)`` gives a stretch, and any ``others`` on its clock.

    ``memo`` holds what has been found out about this lead, so that no later stage need look again.
    """

    read: Read
    n_samples: int
    fs: float
    time_scale: float
    others: tuple[Source, ...] = ()
    memo: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sample) -> Source:
        """The signal of a `Recording` or of `Leads`."""
        signal = sample.signal
        signals = [signal] if signal.ndim == 1 else signal.T
        memos = vars(sample).get("_memos") or [{} for _ in signals]
        clock = len(signal), sample.fs, sample.time_scale
        return cls.joined(
            [
                cls(functools.partial(_stretch, lead), *clock, memo=memo)
                for lead, memo in zip(signals, memos, strict=True)
            ]
        )

    @classmethod
    def of_file(cls, file: Any, time_scale: float) -> Source:
        """The signal of an open lead, or of open leads, which are decoded together."""
        lock, latest = threading.Lock(), functools.lru_cache(maxsize=1)(file.read)

        def read(lead: int, start: int, stop: int) -> NDArray[Any]:
            with lock:
                block = latest(start, stop)
            return block if block.ndim == 1 else block[:, lead]

        count = len(getattr(file, "labels", [0]))
        clock = file.n_samples, file.fs, time_scale
        return cls.joined([cls(functools.partial(read, lead), *clock) for lead in range(count)])

    @staticmethod
    def joined(leads: Sequence[Source]) -> Source:
        """Single leads as those of one ECG."""
        return replace(leads[0], others=tuple(leads[1:])) if len(leads) > 1 else leads[0]

    def sharing_memos(self, other: Source) -> Source:
        """This signal, with the memos of ``other``, which reads the same samples."""
        pairs = zip(self.leads, other.leads, strict=True)
        return self.joined([replace(ours, memo=theirs.memo) for ours, theirs in pairs])

    def with_beats(self, sample: _Sample, beats: Beats) -> _Sample:
        """The ``sample`` that this is the signal of, with a stage's beats and with the memos."""
        result = sample._with_detections(beats)
        vars(result)["_memos"] = [lead.memo for lead in self.leads]
        return result

    @property
    def leads(self) -> tuple[Source, ...]:
        """This lead, and then the other leads of the same ECG, each on its own."""
        return (replace(self, others=()), *self.others) if self.others else (self,)

    def only(self, numbers: Iterable[int]) -> Source:
        """Some of the leads, in the order given."""
        leads = self.leads
        return self.joined([leads[number] for number in numbers])

    def at_scale(self, time_scale: float) -> Source:
        """The same leads, taken as those of another heart."""
        return self.joined([replace(lead, time_scale=time_scale, memo={}) for lead in self.leads])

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
            last = int(position.searchsorted(position[first] + _WINDOW))
            start = max(int(position[first]) - margin, 0)
            window = self.read(start, min(int(position[last - 1]) + margin + 2, self.n_samples))
            if not is_native(window):
                window = np.array(window, dtype=np.float64, order="C")
            yield window, start, slice(first, last)
            first = last


def _stretch(signal: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    return signal[start:stop]
