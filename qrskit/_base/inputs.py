"""What ``X`` and ``y`` may be."""

from __future__ import annotations

import inspect
import os
import reprlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.checks import design_rate
from qrskit._core.recording import Recording, Sample


@dataclass(frozen=True)
class OnDisk:
    """A recording whose samples stay in their file. Workers are sent this, and send it back.

    Calling it reads the file, repeats the ``filters`` that changed its signal or feature, and
    attaches the ``beats`` that were found.
    """

    path: str
    fs: float | None
    checksum: int | None = None
    filters: tuple[Callable[[Any], Sample], ...] = ()
    beats: Beats | None = None

    def __call__(self) -> Sample:
        return self.read()[0]

    def read(self) -> tuple[Sample, int]:
        """The recording, and the checksum of the file's samples."""
        from qrskit.io import read

        sample: Sample = read(self.path, fs=self.fs)
        checksum = zlib.crc32(np.ascontiguousarray(sample.signal).data, int(sample.fs))
        if self.checksum not in (None, checksum):
            raise ValueError(f"{self.path} has changed since a stage read it. Run the stage again.")
        for apply in self.filters:
            sample = apply(sample)
        return sample if self.beats is None else sample._with_detections(self.beats), checksum


def as_samples(X: Any, fs: float | None) -> list[Sample | OnDisk]:
    """Check ``X`` without reading any file. ``fs`` is the rate of what has none of its own."""
    if isinstance(X, Sample | str | os.PathLike):
        raise TypeError(
            f"X must be a sequence of recordings, got a single {type(X).__name__}. "
            "Pass [recording], or use qrskit.detect(recording)."
        )
    if not isinstance(X, Iterable) or isinstance(X, Mapping):
        raise TypeError(
            f"X must be a sequence of Recordings, paths or arrays, got {reprlib.repr(X)}."
        )
    fresh = inspect.isgenerator(X) and inspect.getgeneratorstate(X) == inspect.GEN_CREATED
    items = np.asanyarray(X) if getattr(X, "ndim", 1) == 2 else X
    samples = [_as_sample(item, fs) for item in items]
    if isinstance(X, Iterator) and not (samples or fresh):
        raise ValueError("X is an iterator that has been used up, as by fit. Pass list(X) to both.")
    return samples


def _as_sample(item: Any, fs: float | None) -> Sample | OnDisk:
    if isinstance(item, OnDisk):
        return item
    if isinstance(item, str | os.PathLike):
        path = os.path.abspath(item)
        if not (os.path.exists(path) or os.path.exists(path + ".hea")):
            raise FileNotFoundError(
                f"X names {os.fspath(item)!r}, which is no file or WFDB record."
            )
        if fs is not None:
            design_rate(fs, 1)
        return OnDisk(path, fs)
    if not isinstance(item, Sample):
        if np.isscalar(item):
            raise ValueError(
                "X must be a sequence of recordings, got one 1-D signal. "
                "Use qrskit.detect(signal, fs), or pass [signal]."
            )
        if fs is None:
            raise ValueError(
                "X holds plain arrays, but fs is None. Give the first stage fs=, "
                "or wrap each array as Recording(signal, fs)."
            )
        item = Recording(item, fs)
    design_rate(item.fs, item.time_scale)
    make = vars(item).get("_make")
    return make if isinstance(make, OnDisk) else item


def as_references(y: Any, n_recordings: int) -> list[Any]:
    """Check that ``y`` has reference beats for each recording."""
    references = None if isinstance(y, Beats) or not isinstance(y, Iterable) else list(y)
    if references is None or any(item is None or np.isscalar(item) for item in references):
        raise TypeError(
            "y must be a sequence with one Beats, or one array of sample indices, for each "
            f"recording, got {reprlib.repr(y)}."
        )
    if len(references) != n_recordings:
        raise ValueError(
            f"y must have beats for each of the {n_recordings} recordings in X, "
            f"got {len(references)}."
        )
    return references
