"""EDF, EDF+ and BDF.

edfio maps or loads a whole file, so it is handed the header and a few data records at a time.
"""

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Channel, choose_channel
from qrskit.io._lead import BLOCK_VALUES, Lead, blaming, check_length, log, peek, settle_rate

_BDF_MAGIC = b"\xffBIOSEMI"

_FIELD_BYTES = 256  # The general header's size, and each signal's.
_N_RECORDS = slice(236, 244)
_N_SIGNALS = slice(252, 256)
# edfio hides annotation signals, whose size and place the layout needs, unless they are renamed.
_ANNOTATIONS = re.compile(rb"[EB]DF Annotations")
_TIMEKEEPING = "(record onsets)"
_ONSET = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)[\x14\x15]")


def open_edf(path: Path, channel: Channel, fs: float | None) -> Lead:
    """One lead of an EDF or BDF file."""
    file = _File(path)
    places = [i for i, label in enumerate(file.labels) if label != _TIMEKEEPING]
    labels = {index: file.labels[place] for index, place in enumerate(places)}
    index = choose_channel(path, labels, channel)
    place = places[index]
    per_record = file.counts[place]
    if not per_record:
        raise ValueError(f"{path} holds no samples of channel {labels[index]!r}.")
    check_length(path, file.n_records * per_record)
    rate = round(per_record / file.duration, 9)
    calibrated = _is_calibrated(file.signals[place])
    if not calibrated:
        log.warning("%s: channel %r has no valid range; reading raw counts.", path, labels[index])
    firsts, starts = _runs(file, per_record)

    def fetch(run: int, start: int, stop: int) -> NDArray[Any]:
        first, skip = divmod(start, per_record)
        last = -(-stop // per_record)
        signal = file.parse(file.records(firsts[run] + first, last - first)).signals[place]
        return (signal.data if calibrated else signal.digital)[skip : skip + stop - start]

    label, rate = labels[index] or str(index), settle_rate(path, rate, fs)
    lengths = np.diff([*firsts, file.n_records]) * per_record
    return Lead(path, label, rate, fetch, lengths, starts, block=file.records_a_block * per_record)


class _File:
    """The layout of a file whose size agrees with its header."""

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
        self.header = _ANNOTATIONS.sub(_TIMEKEEPING.encode(), header.replace(b"\0", b" "))
        self.sample_bytes = 3 if header.startswith(_BDF_MAGIC) else 2
        with blaming(path, fault):
            self.duration = float(self.header[_N_RECORDS.stop : _N_SIGNALS.start])
        if not 1e-9 < self.duration < 1e9:
            raise ValueError(f"{path} holds no signal: its data records last {self.duration:g} s.")
        with blaming(path, fault):
            edf = self.parse(b"")
            self.signals, stated_size = edf.signals, edf.bytes_in_header_record
            self.labels = [signal.label.strip() for signal in self.signals]
            self.counts = [signal.samples_per_data_record for signal in self.signals]
        if min(self.counts) < 0 or stated_size != len(header):
            raise ValueError(f"{path} {fault} (its sizes do not add up).")
        self.marked_discontinuous = edf.reserved[3:5] == "+D"
        self.record_bytes = sum(self.counts) * self.sample_bytes
        self.records_a_block = max(1, BLOCK_VALUES // sum(self.counts))
        self.n_records = self._count_records(promised)

    def _count_records(self, promised: int) -> int:
        held, rest = divmod(self.path.stat().st_size - len(self.header), self.record_bytes)
        if promised > held or (rest and not held):
            raise ValueError(
                f"{self.path} is truncated: its header promises {max(promised, 1):,} data "
                f"records, and it holds {held:,}."
            )
        if 0 < promised < held:
            log.warning(
                "%s holds %d data records; reading the %d that its header counts.",
                *(self.path, held, promised),
            )
        # A recorder writes -1 until it closes the file.
        return promised if promised > 0 else held

    def records(self, first: int, count: int) -> bytes:
        at = len(self.header) + first * self.record_bytes
        data = peek(self.path, count * self.record_bytes, at)
        if len(data) < count * self.record_bytes:
            raise ValueError(f"{self.path} was truncated while it was being read.")
        return data

    def parse(self, records: bytes) -> Any:
        """What edfio makes of a file of just these data records."""
        import edfio

        header = bytearray(self.header)
        header[_N_RECORDS] = b"%-8d" % (len(records) // self.record_bytes if records else 0)
        reader = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        return reader(io.BytesIO(header + records), header_encoding="latin-1")

    def onsets(self, first: int, stop: int) -> NDArray[np.float64]:
        """When each data record starts, in seconds: NaN where it does not say."""
        offset = sum(self.counts[: self.labels.index(_TIMEKEEPING)]) * self.sample_bytes
        onsets = np.empty(stop - first)
        for low in range(0, len(onsets), self.records_a_block):
            data = self.records(first + low, min(self.records_a_block, len(onsets) - low))
            found = [_ONSET.match(data, at) for at in range(offset, len(data), self.record_bytes)]
            onsets[low : low + len(found)] = [float(m[1]) if m else np.nan for m in found]
        return onsets


def _runs(file: _File, per_record: int) -> tuple[list[int], list[float]]:
    """The first data record of each unbroken run, and the sample that it starts at."""
    unbroken = [0], [0.0]
    n, duration = file.n_records, file.duration
    if n < 2 or not (_TIMEKEEPING in file.labels or file.marked_discontinuous):
        return unbroken
    if _TIMEKEEPING not in file.labels:
        raise ValueError(f"{file.path} is discontinuous (EDF+D) but has no record onsets.")
    slack = max(0.5 * duration / per_record, 0.001)  # Writers round onsets to milliseconds.
    # The ends show whether a file that calls itself continuous is.
    span = file.onsets(n - 1, n)[0] - file.onsets(0, 1)[0]
    if not (file.marked_discontinuous or span > (n - 1) * duration + slack):
        return unbroken
    onsets = file.onsets(0, n)
    pauses = np.diff(onsets) - duration
    faults = np.flatnonzero(~(pauses >= -slack))
    if len(faults):
        raise ValueError(
            f"{file.path} is discontinuous (EDF+D), and the onset of data record "
            f"{faults[0] + 2} is missing or overlaps the record before."
        )
    firsts = np.r_[0, np.flatnonzero(pauses > slack) + 1]
    late = np.round((onsets[firsts] - onsets[0]) / duration * per_record) - firsts * per_record
    return firsts.tolist(), (firsts * per_record + np.maximum.accumulate(late)).tolist()


def _is_calibrated(signal: Any) -> bool:
    with suppress(ValueError, ZeroDivisionError):
        counts = signal.digital_max - signal.digital_min
        return bool(1e-100 < abs((signal.physical_max - signal.physical_min) / counts) < 1e100)
    return False
