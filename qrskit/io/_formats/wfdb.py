"""WFDB records. The wfdb package decodes; this module checks, and keeps each read small."""

import re
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Channel, choose_channel, first_ecg, is_other_signal
from qrskit.io._lead import BLOCK_VALUES, Lead, blaming, check_length, log, settle_rate

_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}
_BYTES_A_SAMPLE = {**_BYTES, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3}
_FLAC = ("508", "516", "524")
_NOTHING = "~"  # In place of the name of a segment or of a signal file.
_MAX_HEADER_BYTES = 2**24
_IMPORTING = threading.Lock()
_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+(\d+\.?\d*|\.\d+)(/\S+)?(\s+\d+(\s.*)?)?)?")


def open_wfdb(path: Path, channel: Channel, fs: float | None) -> Lead:
    """One lead of the record whose header is ``path``."""
    header = read_header(path)
    segmented = hasattr(header, "seg_name")
    parts = _segments(path, header) if segmented else [(path, header, header.sig_len)]
    layout = next((part for _, part, _ in parts if part is not None), None)
    labels = _labels(layout) if layout else {}
    index = _choose(path, layout, labels, channel)
    assert layout is not None
    per_frame = layout.samps_per_frame[index]
    by_label = segmented and header.layout == "variable"

    signals: list[_Signal] = []
    starts, frame = [], 0
    for part_path, part, n_frames in parts[by_label:]:
        own = _labels(part) if part else {}
        found = [i for i in own if (own[i] == labels[index] if by_label else i == index)]
        if found:
            signal = _Signal(part_path, part, found[0])
            n_frames = n_frames if segmented else signal.n_frames
            if signal.per_frame != per_frame or part.fs != header.fs or signal.n_frames < n_frames:
                raise ValueError(f"{part_path} disagrees with {path} on the rate or the length.")
            signal.n_frames = n_frames
            signals.append(signal)
            starts.append(frame * per_frame)
        frame += n_frames
    check_length(path, frame * per_frame)
    label, rate = labels[index] or str(index), settle_rate(path, header.fs * per_frame, fs)
    runs = [*(signal.n_frames * per_frame for signal in signals), 0], [*starts, frame * per_frame]
    block = BLOCK_VALUES * per_frame // max((signal.width for signal in signals), default=1)
    return Lead(path, label, rate, lambda run, *span: signals[run].read(*span), *runs, block=block)


def read_header(path: Path) -> Any:
    """A header as wfdb parses it, after the checks that wfdb leaves out."""
    wfdb = _library()
    lines = _header_lines(path)
    # wfdb takes its default of 250 Hz in place of a rate that it cannot parse.
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        raise ValueError(f"{path} is not a WFDB header: it lacks 'name signals rate length'.")
    with blaming(path, "is not a valid WFDB header"):
        header = wfdb.rdheader(_record_name(path))
    segmented = hasattr(header, "seg_name")
    promised, kind = (header.n_seg, "segments") if segmented else (header.n_sig, "signals")
    if promised != len(lines) - 1:
        raise ValueError(
            f"{path} is truncated or corrupt: it promises {promised} {kind} and describes "
            f"{len(lines) - 1}."
        )
    return header


def named_files(path: Path) -> list[Path]:
    """The signal files, or the segments' headers, that a header names. It may be malformed."""
    lines = _header_lines(path)
    suffix = ".hea" if lines and "/" in lines[0].split()[0] else ""
    names = dict.fromkeys(line.split()[0] for line in lines[1:])
    return [path.parent / f"{name}{suffix}" for name in names if name != _NOTHING]


class _Signal:
    """One signal of a single-segment record, whose file is known to be long enough."""

    def __init__(self, path: Path, header: Any, index: int) -> None:
        self.path, self.index = path, index
        self.file = path.parent / header.file_name[index]
        together = [i for i, name in enumerate(header.file_name) if name == self.file.name]
        if not together or not self.file.is_file():
            raise FileNotFoundError(f"{path} names the signal file {self.file}, which is missing.")
        counts = [header.samps_per_frame[i] for i in together]
        self.per_frame, self.width = header.samps_per_frame[index], sum(counts)
        check_length(path, self.width)
        if not all(counts):
            raise ValueError(f"{path} is corrupt: it gives a signal 0 samples a frame.")
        storage, offset = header.fmt[together[0]], header.byte_offset[together[0]] or 0
        held = self._frames_held(storage, offset)
        self.n_frames = held if header.sig_len is None else header.sig_len
        if self.n_frames > held:
            raise ValueError(
                f"{self.file} is truncated: {path.name} promises {self.n_frames:,} samples a "
                f"signal, and it holds {held:,}."
            )
        if not self.n_frames and held:
            raise ValueError(f"{path} gives a length of 0; write {held} there, or leave it out.")
        if max(header.skew[i] or 0 for i in together) > self.n_frames:
            raise ValueError(f"{path} is corrupt: a signal's skew is longer than the record.")
        # wfdb cannot start inside first differences, nor inside a record of unstated length.
        self.seekable = storage != "8" and header.sig_len is not None
        self._whole = cache(lambda: self._decode(0, None))

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        if not self.seekable:
            return self._whole()[start:stop]
        first, skip = divmod(start, self.per_frame)
        return self._decode(first, -(-stop // self.per_frame))[skip : skip + stop - start]

    def _decode(self, first: int, last: int | None) -> NDArray[np.float64]:
        wfdb = _library()
        with blaming(self.file, "is truncated or corrupt"), np.errstate(all="ignore"):
            name = _record_name(self.path)
            if int(wfdb.__version__.partition(".")[0]) < 6:
                return wfdb.rdrecord(
                    name, first, last, [self.index], smooth_frames=False
                ).e_p_signal[0]
            options = {"start": first, "stop": last, "channels": [self.index]}
            return wfdb.read_record(name, layout="expanded", **options).signals.values[0]

    def _frames_held(self, storage: str, offset: int) -> int:
        if storage in _FLAC:
            import soundfile

            with blaming(self.file, "is truncated or corrupt"), soundfile.SoundFile(self.file) as f:
                # Only the last sample proves the length that a FLAC stream claims.
                f.seek(f.frames - 1)
                return max(0, f.frames - offset) // self.per_frame
        if storage not in _BYTES_A_SAMPLE:
            raise ValueError(f"{self.path} names the unknown WFDB storage format {storage}.")
        size = max(0, self.file.stat().st_size - offset)
        return int(size / _BYTES_A_SAMPLE[storage] + 1e-3) // self.width


def _segments(path: Path, header: Any) -> list[tuple[Path, Any, int]]:
    """Each segment's path, header (None for a gap) and length in frames."""
    total = sum(header.seg_len)
    if header.sig_len not in (None, total):
        raise ValueError(
            f"{path} is corrupt: it promises {header.sig_len:,} samples a signal, and its "
            f"segments hold {total:,}."
        )
    parts = []
    for name, n_frames in zip(header.seg_name, header.seg_len, strict=True):
        part_path = path.parent / f"{name}.hea"
        if name != _NOTHING and not part_path.is_file():
            raise FileNotFoundError(f"{path} names the segment {part_path}, which is missing.")
        part = None if name == _NOTHING else read_header(part_path)
        if hasattr(part, "seg_name"):
            raise ValueError(f"{path} is corrupt: its segment {name} has segments of its own.")
        parts.append((part_path, part, n_frames))
    return parts


def _choose(path: Path, header: Any, labels: dict[int, str], channel: Channel) -> int:
    # Older databases leave their leads unnamed, or name them after the electrodes.
    if channel is None and len(labels) > 1 and first_ecg(labels) is None:
        for index, label in labels.items():
            if header.units[index].lower() in ("mv", "uv") and not is_other_signal(label):
                log.warning(
                    "%s has no channel labelled as an ECG among %s; taking channel %d, the first "
                    "voltage. Pass channel= (--channel) to choose.",
                    *(path, list(labels.values()), index),
                )
                return index
    return choose_channel(path, labels, channel)


@cache
def _library() -> Any:
    # Importing wfdb 4.3 trips deprecations in pandas 3.1, which are no concern of our callers.
    with _IMPORTING, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb
    return wfdb


def _labels(header: Any) -> dict[int, str]:
    return {index: (name or "").strip() for index, name in enumerate(header.sig_name or ())}


def _header_lines(path: Path) -> list[str]:
    if path.stat().st_size > _MAX_HEADER_BYTES:
        raise ValueError(f"{path} is not a WFDB header: it is over {_MAX_HEADER_BYTES:,} bytes.")
    lines = map(str.strip, path.read_bytes().decode("ascii", "ignore").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _record_name(path: Path) -> str:
    # An absolute path is one that wfdb cannot take for a URL.
    return str(path.absolute().with_suffix(""))
