"""EDF, EDF+ and BDF.

edfio maps or loads a whole file, so it is handed the header alone.
"""

import io
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.frames import Frames, Scale
from qrskit.io._lead import Floats, Lead, blaming, check_length, log, peek, warn_cut_short

_BDF_MAGIC = b"\xffBIOSEMI"
_FIELD_BYTES = 256  # The general header's size, and each signal's.
_N_RECORDS = slice(236, 244)
_N_SIGNALS = slice(252, 256)
# edfio hides annotation signals, whose size and place the layout needs, unless they are renamed.
_ANNOTATIONS = re.compile(rb"[EB]DF Annotations")
_TIMEKEEPING = "(record onsets)"
_ONSET = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)[\x14\x15]")
_JITTER = 0.0025  # Seconds by which a record may miss the end of the last, and still follow on.
_MAX_OVERLAP = 0.05


def open_edf(path: Path, request: Request) -> list[Lead]:
    """Leads of an EDF or BDF file."""
    file = _File(path)
    places = [i for i, label in enumerate(file.labels) if label != _TIMEKEEPING]
    picked = request.pick({index: file.labels[place] for index, place in enumerate(places)})
    return [_lead(file, places[i], file.labels[places[i]] or str(i)) for i in picked]


def _lead(file: "_File", place: int, label: str) -> Lead:
    per_record = file.counts[place]
    if not per_record:
        raise ValueError(f"{file.path} holds no samples of channel {label!r}.")
    check_length(file.path, file.n_records * per_record)
    if not (scale := _scale(file.signals[place])):
        log.warning("%s: channel %r has no valid range; reading raw counts.", file.path, label)
    decode = file.frames.channel(sum(file.counts[:place]), per_record, scale or Scale())
    duration, lateness = file.clock
    firsts, shifts = _runs(lateness * per_record / duration, 0.001 * per_record / duration)
    firsts = firsts * per_record
    starts = np.maximum.accumulate(firsts + shifts)
    lengths = np.diff(firsts, append=file.n_records * per_record)
    lengths = np.minimum(lengths, np.diff(starts, append=np.inf))

    def fill(run: int, start: int, out: Floats) -> None:
        decode(int(firsts[run]) + start, out)

    rate, block = round(per_record / duration, 9), file.frames.block * per_record
    return Lead(file.path, label, rate, fill, lengths, starts, block=block)


class _File:
    """The layout of a file, and the times of its data records."""

    def __init__(self, path: Path) -> None:
        self.path = path
        fault = "has a corrupt EDF header"
        header, n_signals = peek(path, _FIELD_BYTES), 0
        if not header.startswith((b"0", _BDF_MAGIC)):
            raise ValueError(f"{path} is not an EDF or BDF file: it starts with {header[:8]!r}.")
        if len(header) == _FIELD_BYTES:
            with blaming(path, fault):
                promised, n_signals = int(header[_N_RECORDS]), int(header[_N_SIGNALS])
        header = peek(path, _FIELD_BYTES * (1 + max(0, n_signals)))
        if len(header) < _FIELD_BYTES * (1 + n_signals):
            raise ValueError(f"{path} is truncated: it ends inside its EDF header.")
        if n_signals < 1:
            raise ValueError(f"{path} holds no signal.")
        text = bytearray(_ANNOTATIONS.sub(_TIMEKEEPING.encode(), header.replace(b"\0", b" ")))
        text[_N_RECORDS] = b"0       "
        with blaming(path, fault):
            self.duration = float(text[_N_RECORDS.stop : _N_SIGNALS.start])
        if not 1e-9 < self.duration < 1e9:
            raise ValueError(f"{path} holds no signal: its data records last {self.duration:g} s.")
        bdf = header.startswith(_BDF_MAGIC)
        with blaming(path, fault):
            import edfio

            reader = edfio.read_bdf if bdf else edfio.read_edf
            edf: Any = reader(io.BytesIO(text), header_encoding="latin-1")
            self.signals, stated_size = edf.signals, edf.bytes_in_header_record
            self.labels = [signal.label.strip() for signal in self.signals]
            self.counts = [signal.samples_per_data_record for signal in self.signals]
        if min(self.counts) < 0 or stated_size != len(header) or not sum(self.counts):
            raise ValueError(f"{path} {fault} (its sizes do not add up).")
        self.marked_discontinuous = edf.reserved[3:5] == "+D"
        self.frames = Frames(path, len(header), "24" if bdf else "16", sum(self.counts))
        self.n_records = self._count_records(promised)

    def _count_records(self, promised: int) -> int:
        held = self.frames.held
        if not held and (promised > 0 or self.path.stat().st_size > self.frames.offset):
            raise ValueError(f"{self.path} is truncated: it ends inside its first data record.")
        if promised > held:
            warn_cut_short(self.path, held * self.duration, promised * self.duration)
        elif 0 < promised < held:
            log.warning(
                "%s holds %d data records; reading the %d that its header counts.",
                *(self.path, held, promised),
            )
        # A recorder writes -1 until it closes the file.
        return min(promised, held) if promised > 0 else held

    @cached_property
    def clock(self) -> tuple[float, Floats]:
        """How long a data record really lasts, and how many seconds late each then starts."""
        n, duration, unbroken = self.n_records, self.duration, np.zeros(1)
        if n < 2 or not (_TIMEKEEPING in self.labels or self.marked_discontinuous):
            return duration, unbroken
        if _TIMEKEEPING not in self.labels:
            raise ValueError(f"{self.path} is discontinuous (EDF+D) but has no record onsets.")
        # The ends show whether a file that calls itself continuous is.
        span = self._onsets(n - 1, n)[0] - self._onsets(0, 1)[0]
        if not (self.marked_discontinuous or span > (n - 1) * duration + _JITTER):
            return duration, unbroken
        pauses = np.diff(self._onsets(0, n)) - duration
        faults = np.flatnonzero(~(pauses >= -min(duration / 2, _MAX_OVERLAP)))
        if len(faults):
            raise ValueError(
                f"{self.path} is discontinuous (EDF+D), and the onset of data record "
                f"{faults[0] + 2} is missing or overlaps the record before."
            )
        # Slips that all go one way, all through the file, are the drift of the sampling clock.
        slips = pauses[abs(pauses) <= _JITTER]
        totals = np.array([part.sum() for part in np.array_split(slips, 4)])
        drift = 0.0
        if abs(totals.sum()) > 2 * _JITTER and np.all(totals / totals.sum() > 0.125):
            drift = float(slips.mean())
            log.warning(
                "%s: its data records start every %.7g s, not %g s; correcting the rate.",
                *(self.path, duration + drift, duration),
            )
        return duration + drift, np.r_[0, np.cumsum(pauses - drift)]

    def _onsets(self, first: int, stop: int) -> Floats:
        """When each data record starts, in seconds: NaN where it does not say."""
        frames, onsets = self.frames, []
        size = frames.size_of(frames.width)
        offset = frames.size_of(sum(self.counts[: self.labels.index(_TIMEKEEPING)]))
        for low in range(first, stop, frames.block):
            data = peek(self.path, min(frames.block, stop - low) * size, frames.offset + low * size)
            found = (_ONSET.match(data, at) for at in range(offset, len(data), size))
            onsets += [float(match[1]) if match else np.nan for match in found]
        return np.array(onsets)


def _runs(lateness: Floats, millisecond: float) -> tuple[Any, Any]:
    """The first data record of each unbroken run, and by how many samples it is shifted."""
    # A record that is out of step by itself shifts nothing. Writers round onsets to milliseconds.
    padded = np.pad(lateness, 1, "edge")
    lasting = np.median([padded[:-2], lateness, padded[2:]], axis=0)
    jitter = min(float(np.quantile(abs(lateness - lasting), 0.75)), 2.5 * millisecond)
    slack = max(0.5, millisecond, 4 * jitter) * 1.001
    firsts, shifts = [0], [0]
    for record, late in enumerate(lasting.tolist()):
        if abs(late - shifts[-1]) > slack:
            firsts.append(record)
            shifts.append(round(late))
    return np.array(firsts), np.array(shifts, float)


def _scale(signal: Any) -> Scale | None:
    with suppress(ValueError, ZeroDivisionError):
        counts = signal.digital_max - signal.digital_min
        gain = (signal.physical_max - signal.physical_min) / counts
        if 1e-100 < abs(gain) < 1e100:
            return Scale(signal.physical_max / gain - signal.digital_max, times=gain)
    return None
