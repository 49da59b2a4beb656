"""EDF, EDF+ and BDF.

edfio maps or loads a whole file, so it is handed the header alone.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.frames import Frames, Scale
from qrskit.io._formats.triggers import trigger_events
from qrskit.io._lead import Floats, Lead, blaming, check_length, log, peek, warn_cut_short
from qrskit.io._timeline import UNKNOWN_DATE, Event, Timeline, clock_time

_BDF_MAGIC = b"\xffBIOSEMI"
_FIELD_BYTES = 256  # The general header's size, and each signal's.
_RECORDING = slice(88, 168)
_START_DATE = slice(168, 176)
_START_TIME = slice(176, 184)
_N_RECORDS = slice(236, 244)
_N_SIGNALS = slice(252, 256)
# edfio hides annotation signals, whose size and place the layout needs, unless they are renamed.
_ANNOTATIONS = re.compile(rb"[EB]DF Annotations")
_TIMEKEEPING = "(record onsets)"
_ONSET = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)[\x14\x15]")
# A time-stamped annotation list: an onset, perhaps a duration, and texts that each end in 0x14.
# The list that times a data record has no text, and not all writers close it before the next.
_ANNOTATION_LIST = re.compile(
    rb"([+-]\d{1,12}(?:\.\d*+)?)(?:\x15([\d.]*+))?\x14(?:\x14(?![+-][\d.]++[\x14\x15]))?+"
    rb"([^\0\x14][^\0]*)"
)
_END_OF_TEXT = 0x14
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_TRIGGER_BITS = 0xFFFF  # The higher bits of BioSemi's Status channel describe the amplifier.
_JITTER = 0.0025  # Seconds by which a record may miss the end of the last, and still follow on.
_MAX_OVERLAP = 0.05


def open_edf(path: Path, request: Request) -> list[Lead]:
    """Leads of an EDF or BDF file."""
    file = _File(path)
    places = [i for i, label in enumerate(file.labels) if label != _TIMEKEEPING]
    picked = request.pick({index: file.labels[place] for index, place in enumerate(places)})
    leads = []
    for index in picked:
        place = places[index]
        label = file.labels[place] or str(index)
        if not (scale := _scale(file.signals[place])):
            log.warning("%s: channel %r has no valid range; reading raw counts.", path, label)
        leads.append(_lead(file, place, label, scale or Scale()))
    return leads


def _lead(file: "_File", place: int, label: str, scale: Scale) -> Lead:
    per_record = file.counts[place]
    if not per_record:
        raise ValueError(f"{file.path} holds no samples of channel {label!r}.")
    check_length(file.path, file.n_records * per_record)
    decode = file.frames.channel(sum(file.counts[:place]), per_record, scale)
    duration, lateness = file.clock
    firsts, shifts = _runs(lateness * per_record / duration, 0.001 * per_record / duration)
    firsts = firsts * per_record
    starts = np.maximum.accumulate(firsts + shifts)
    lengths = np.diff(firsts, append=file.n_records * per_record)
    lengths = np.minimum(lengths, np.diff(starts, append=np.inf))

    def fill(run: int, start: int, out: Floats) -> None:
        decode(int(firsts[run]) + start, out)

    rate, block = round(per_record / duration, 9), file.frames.block * per_record
    timeline = Timeline(partial(_start_time, file.header), partial(_events, file))
    options: dict[str, Any] = {"block": block, "origin": file.origin, "timeline": timeline}
    return Lead(file.path, label, rate, fill, lengths, starts, **options)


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
        self.header, self.is_bdf = header, bdf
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
    def origin(self) -> float:
        """How long after the header's start time, which is a whole second, the signal starts."""
        if _TIMEKEEPING not in self.labels or not self.n_records:
            return 0.0
        return float(np.nan_to_num(self._onsets(0, 1)[0]))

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
        onsets = []
        for records in self.annotation_bytes(self.labels.index(_TIMEKEEPING), first, stop):
            found = map(_ONSET.match, records)
            onsets += [float(match[1]) if match else np.nan for match in found]
        return np.array(onsets)

    def annotation_bytes(self, place: int, first: int, stop: int) -> Iterator[Any]:
        """An annotation signal's bytes, in blocks that have a row for each data record."""
        frames = self.frames
        size = frames.size_of(frames.width)
        offset, length = (
            frames.size_of(sum(self.counts[:place])),
            frames.size_of(self.counts[place]),
        )
        for low in range(first, stop, frames.block):
            # The samples before the block's first annotation and after its last are not read.
            n_records = min(frames.block, stop - low)
            at = frames.offset + low * size + offset
            data = peek(self.path, (n_records - 1) * size + length, at)
            yield np.ndarray((n_records, length), np.uint8, data, strides=(size, 1))


def _start_time(header: bytes) -> datetime | None:
    """The header's date and time. EDF+ repeats the date with its century, or has X for none."""
    recording = header[_RECORDING].decode("latin-1").upper()
    day, month, year = _three_numbers(header[_START_DATE])
    if full := re.match(r"STARTDATE (\d\d?)-([A-Z]{3})-(\d{4})", recording):
        with suppress(ValueError):
            day, month, year = int(full[1]), _MONTHS.split().index(full[2]) + 1, int(full[3])
    if year < 100:
        year += 1900 if year >= 85 else 2000
    known = day and date(year, month, day) != UNKNOWN_DATE
    hour, minute, second = _three_numbers(header[_START_TIME])
    return clock_time(date(year, month, day) if known else None, time(hour, minute, second))


def _three_numbers(field: bytes) -> list[int]:
    """The numbers in ``dd.mm.yy`` or ``hh.mm.ss``, and zeros for any that are left out."""
    return [*map(int, re.findall(rb"\d+", field)), 0, 0, 0][:3]


def _events(file: _File) -> list[Event]:
    """The annotations of EDF+, and the triggers of BDF."""
    events: list[Event] = []
    for place, label in enumerate(file.labels):
        if label == _TIMEKEEPING:
            for records in file.annotation_bytes(place, 0, file.n_records):
                events += _annotations(records)
        elif label == "Status" and file.is_bdf:
            events += trigger_events(_lead(file, place, label, Scale()), mask=_TRIGGER_BITS)
    return events


def _annotations(records: Any) -> Iterator[Event]:
    # Most records hold nothing but their own onset, and no text after it.
    following = records[:, 1:]
    starts_text = (records[:, :-1] == _END_OF_TEXT) & (following != _END_OF_TEXT) & (following != 0)
    for record in records[starts_text.any(axis=1)]:
        for onset, duration, texts in _ANNOTATION_LIST.findall(record.tobytes()):
            start = float(onset)
            for text in filter(bytes.strip, texts.split(b"\x14")):
                yield Event(start, start + float(duration or 0), _decoded(text).strip())


def _decoded(text: bytes) -> str:
    """The standard asks for UTF-8, which not every writer heeds."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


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
