"""The leads of a file, read a stretch at a time."""

import math
import os
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit.io._timeline import Timed, Timeline, log

StrPath = str | os.PathLike[str]
Floats = NDArray[np.float64]
Fill = Callable[[int, int, Floats], object]

MAX_SAMPLES = 2**32  # 49 days at 1000 Hz.
MAX_MISSING = 2**27  # Gaps cost a file nothing, but a reader 8 bytes a sample.
BLOCK_VALUES = 2**21  # How many stored values, of all channels, are decoded at once.
JOIN = 1.0  # Seconds of gap between parts of a recording whose pause is unknown.
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "μv": 1e-6, "nv": 1e-9}
PASS_FS = "pass fs= (--fs) with the rate in hertz"


class Lead(Timed):
    """One lead of a file: runs of stored samples, with gaps between them.

    Parameters
    ----------
    path : Path
        The file, whose stem is the recording's ``name``.
    label : str
        What the file calls the channel.
    fs : float
        The sampling rate in hertz.
    fill : callable
        ``fill(run, start, out)`` puts samples of one run, counted from its start, into ``out``.
    lengths, starts : array-like
        The length of each run, and the sample that it starts at. Runs are in order and do not
        overlap; an empty last run marks the end of a trailing gap.
    block : int
        The most samples to ask of ``fill`` at once.
    rate_source : str
        Where ``fs`` came from, to tell the user.
    origin : float
        When the lead starts, in seconds on a clock that all the file's leads share.
    timeline : Timeline, optional
        The date and time of that clock's zero, and the file's events.
    """

    other_ecgs: tuple[str, ...] = ()  # The labels of the file's ECG channels that were not opened.

    def __init__(
        self,
        path: Path,
        label: str,
        fs: float,
        fill: Fill,
        lengths: ArrayLike,
        starts: ArrayLike = (0,),
        *,
        block: int = BLOCK_VALUES,
        rate_source: str = "the header",
        origin: float = 0.0,
        timeline: Timeline | None = None,
    ) -> None:
        first, count = np.asarray(starts, np.float64), np.asarray(lengths, np.float64)
        total, stored = first[-1] + count[-1], count.sum()
        check_length(path, total)
        if total - stored > max(MAX_MISSING, stored):
            raise ValueError(
                f"{path} has {(total - stored) / (fs or math.nan) / 3600:,.1f} hours of gaps "
                f"around {stored:,.0f} samples, past the limit of {MAX_MISSING:,} missing "
                "samples. Correct its times, or split it."
            )
        self.path, self.name, self.label = path, stem(path), label
        self.origin, self.timeline = float(origin), timeline or Timeline()
        self.fs, self.rate_source = float(fs), rate_source
        self.n_samples, self.n_missing = int(total), int(total - stored)
        self._starts = first.astype(np.int64)
        self._stops = (first + count).astype(np.int64)
        self._fill, self._block = fill, max(1, block)

    @classmethod
    def of(
        cls, path: Path, label: str, fs: float, runs: Sequence[NDArray[Any]], **options: Any
    ) -> "Lead":
        """A lead whose runs are in memory."""

        def fill(run: int, start: int, out: Floats) -> None:
            out[:] = runs[run][start : start + len(out)]

        return cls(path, label, fs, fill, list(map(len, runs)), **options)

    def read(self, start: int, stop: int) -> Floats:
        """Samples ``[start, stop)`` in the file's unit, NaN where missing, cut to the lead."""
        start, stop = max(0, int(start)), min(int(stop), self.n_samples)
        samples = np.empty(max(0, stop - start))
        self.read_into(samples, start)
        return samples

    def read_into(self, out: Floats, start: int) -> None:
        """Fill a contiguous array with the samples from ``start``, and with NaN past the end."""
        stop, done = start + len(out), 0
        runs = self._stops.searchsorted(start, "right"), self._starts.searchsorted(stop)
        for run in range(*runs):
            first, end = int(self._starts[run]), min(stop, int(self._stops[run]))
            for low in range(max(start, first), end, self._block):
                out[done : low - start] = np.nan
                done = min(low + self._block, end) - start
                self._fill(run, low - first, out[low - start : done])
        out[done:] = np.nan


class OpenLeads(Timed):
    """Several leads of a file, on the clock of the fastest."""

    def __init__(self, leads: Sequence[Lead]) -> None:
        path = leads[0].path
        self.path, self.leads, self.name = path, leads, leads[0].name
        self.labels = tuple(lead.label for lead in leads)
        fastest = max(leads, key=lambda lead: lead.fs)
        self.fs, self.stretch, self.timeline = fastest.fs, fastest.stretch, fastest.timeline
        stated_fs = self.fs * self.stretch
        # Where each lead starts and stops, in samples of the common clock.
        starts = np.round([(lead.origin - fastest.origin) * stated_fs for lead in leads], 6)
        self._starts = starts - np.ceil(starts.min())
        self.origin = fastest.origin + float(np.ceil(starts.min())) / stated_fs
        stops = self._starts + [lead.n_samples * (self.fs / lead.fs) for lead in leads]
        check_length(path, stops.max())
        self.n_samples = round(stops.max())
        if self.n_samples > MAX_MISSING + 2 * (stops - self._starts).max():
            raise ValueError(f"{path} has leads that lie days apart; read them one at a time.")

    def read(self, start: int, stop: int) -> Floats:
        """Samples ``[start, stop)`` as ``(n_times, n_leads)``, each lead contiguous."""
        start, stop = max(0, int(start)), min(int(stop), self.n_samples)
        samples = np.empty((max(0, stop - start), len(self.leads)), order="F")
        # Leads that are stored together share the block that was last read from the file.
        block = min(lead._block for lead in self.leads)
        for low in range(start, stop, block):
            outs = samples[low - start : low - start + block].T
            for lead, first, out in zip(self.leads, self._starts, outs, strict=True):
                if lead.fs == self.fs and first == 0:
                    lead.read_into(out, low)
                else:
                    places = (np.arange(low, low + len(out)) - first) * (lead.fs / self.fs)
                    out[:] = _interpolated(lead, places)
        return samples


def _interpolated(lead: Lead, places: Floats) -> Floats:
    """A lead between its samples, by a cubic through the nearest four. Flat stays exactly flat."""
    inside = (places >= 0) & (places < lead.n_samples)
    values = np.full(len(places), np.nan)
    if inside.any():
        index = places[inside].astype(np.int64)
        t, low = places[inside] - index, max(0, index[0] - 1)
        near = lead.read(low, index[-1] + 3)
        a, b, c, d = (near.take(index + (step - low), mode="clip") for step in (-1, 0, 1, 2))
        with np.errstate(invalid="ignore"):
            bend = (2 - t) * ((a - b) + (c - b)) + (1 + t) * ((b - c) + (d - c))
            values[inside] = np.where(t > 0, b + t * ((c - b) - (1 - t) * bend / 6), b)
    return values


def stem(path: Path) -> str:
    """A file's name without its extension, and without ``.gz`` after that."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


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


def warn_cut_short(path: Path, held: float, promised: float) -> None:
    """Say that a file holds fewer seconds of signal than its header promises."""
    log.warning(
        "%s is cut short: reading the %.6g s that it holds, of %.6g s.", path, held, promised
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
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        # Libraries raise OSError for bad content too, but then without a cause in the system.
        if isinstance(error, OSError) and error.filename:
            raise
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise ValueError(f"{path} {fault} ({cause}).") from error
