"""One lead of a file, read a stretch at a time."""

import logging
import math
import os
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

log = logging.getLogger("qrskit")

StrPath = str | os.PathLike[str]
Floats = NDArray[np.float64]
Fetch = Callable[[int, int, int], NDArray[Any]]

MAX_SAMPLES = 2**32  # 49 days at 1000 Hz.
MAX_MISSING = 2**27  # Gaps cost a file nothing, but a reader 8 bytes a sample.
BLOCK_VALUES = 2**21  # How many stored values, of all channels, are decoded at once.
PASS_FS = "pass fs= (--fs) with the rate in hertz"


class Lead:
    """One lead of a file: runs of stored samples, with gaps between them.

    Parameters
    ----------
    path : Path
        The file, whose stem is the recording's ``name``.
    label : str
        What the file calls the channel.
    fs : float
        The sampling rate in hertz.
    fetch : callable
        ``fetch(run, start, stop)`` gives samples of one run, counted from the run's start.
    lengths, starts : array-like
        The length of each run, and the sample that it starts at. Runs are in order and do not
        overlap; an empty last run marks the end of a trailing gap.
    block : int
        The most samples to ask of ``fetch`` at once.
    rate_source : str
        Where ``fs`` came from, to tell the user.
    """

    def __init__(
        self,
        path: Path,
        label: str,
        fs: float,
        fetch: Fetch,
        lengths: ArrayLike,
        starts: ArrayLike = (0,),
        *,
        block: int = BLOCK_VALUES,
        rate_source: str = "the header",
    ) -> None:
        if not 0 < fs < math.inf:
            raise ValueError(f"{path} states a sampling rate of {fs:g} Hz; {PASS_FS}.")
        first, count = np.asarray(starts, np.float64), np.asarray(lengths, np.float64)
        total, stored = first[-1] + count[-1], count.sum()
        check_length(path, total)
        if total - stored > max(MAX_MISSING, stored):
            raise ValueError(
                f"{path} has {(total - stored) / fs / 3600:,.1f} hours of gaps around "
                f"{stored / fs:,.0f} s of signal, past the limit of {MAX_MISSING:,} missing "
                "samples. Correct its times, or split it."
            )
        self.name, self.label = path.stem, label
        self.fs, self.rate_source = float(fs), rate_source
        self.n_samples, self.n_missing = int(total), int(total - stored)
        self._starts = first.astype(np.int64)
        self._stops = (first + count).astype(np.int64)
        self._fetch = fetch
        self._block = max(1, block)

    def read(self, start: int, stop: int) -> Floats:
        """Samples ``[start, stop)`` in the file's unit, NaN where missing, cut to the lead."""
        start, stop = max(0, int(start)), min(int(stop), self.n_samples)
        samples = np.full(max(0, stop - start), np.nan)
        runs = np.searchsorted(self._stops, start, "right"), np.searchsorted(self._starts, stop)
        for run in range(*runs):
            origin, end = int(self._starts[run]), min(stop, int(self._stops[run]))
            for low in range(max(start, origin), end, self._block):
                high = min(low + self._block, end)
                samples[low - start : high - start] = self._fetch(run, low - origin, high - origin)
        return samples


def as_path(path: StrPath) -> Path:
    """``path`` as a `Path`, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a path, got {reprlib.repr(path)}.")
    return Path(os.path.expanduser(path))


def peek(path: Path, size: int, at: int = 0) -> bytes:
    """Up to ``size`` bytes of a file, from byte ``at``."""
    with path.open("rb") as stream:
        stream.seek(at)
        return stream.read(size)


def check_length(path: Path, n_samples: float) -> None:
    """Refuse a lead that is longer than any real one."""
    if not n_samples <= MAX_SAMPLES:
        raise ValueError(
            f"{path} claims more than the limit of {MAX_SAMPLES:,} samples a lead (49 days at "
            "1000 Hz). Its header or its times are corrupt, or it needs splitting."
        )


def settle_rate(path: Path, stated: float, fs: float | None) -> float:
    """The caller's rate if there is one, with a warning where the file disagrees."""
    if fs is None:
        return stated
    if not math.isclose(stated, fs, rel_tol=0.01):
        log.warning("%s gives its rate as %g Hz; using %g Hz as asked.", path, stated, fs)
    return fs


@contextmanager
def blaming(path: Path, fault: str) -> Iterator[None]:
    """Name the file in whatever a library raises on bad input, bare ``Exception`` included."""
    try:
        yield
    except (OSError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise ValueError(f"{path} {fault} ({cause}).") from error
