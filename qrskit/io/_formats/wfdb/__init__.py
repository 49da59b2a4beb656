"""WFDB records, of one segment or of several."""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.frames import STORAGES, Decode, Frames, Scale
from qrskit.io._formats.wfdb.events import reference_events
from qrskit.io._formats.wfdb.flac import BITS, Flac, read_flac
from qrskit.io._formats.wfdb.header import NOTHING, Header, named_files, read_header
from qrskit.io._lead import BLOCK_VALUES, VOLTS, Floats, Lead, check_length, peek, warn_cut_short
from qrskit.io._timeline import Timeline

__all__ = ["named_files", "open_wfdb", "read_header"]

_MAX_SIGNAL_LINES = 2**17


class _Run(NamedTuple):
    """A signal's stay in one segment, in samples."""

    decode: Decode
    skew: int
    length: int
    block: int


def open_wfdb(path: Path, request: Request) -> list[Lead]:
    """Leads of the record whose header is ``path``."""
    record = _Record(read_header(path))
    signals = record.layout.signals
    voltages = [i for i, signal in enumerate(signals) if VOLTS.get(signal.unit.lower(), 1) < 1]
    # Older databases leave their leads unnamed, or name them after the electrodes.
    picked = request.pick(dict(enumerate(record.layout.sig_name)), voltages=voltages)
    return [record.lead(index) for index in picked]


class _Record:
    """A record's segments with their lengths in frames, and the signal files opened so far."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.parts = _segments(header) if header.segments else [(header, header.length)]
        self.layout = next((part for part, _ in self.parts if part), header)
        # An empty first segment lists the signals, of which the others may hold any.
        self.by_label = bool(header.segments) and not self.parts[0][1]
        self._files: dict[tuple[Path, str], tuple[Frames | Flac, int]] = {}
        self._peek, self._read_flac = lru_cache(4)(peek), lru_cache(2)(read_flac)

    def lead(self, index: int) -> Lead:
        header, signal = self.header, self.layout.signals[index]
        namesake = self.layout.sig_name[:index].count(signal.label)
        runs, starts, lengths, end = [], [], [], 0
        for part, n_frames in self.parts[self.by_label :]:
            labels, length = part.sig_name if part else [], n_frames * signal.per_frame
            same = [i for i, label in enumerate(labels) if label == signal.label]
            own = same[namesake:] if self.by_label else range(index, len(labels))
            if part and own and part.signals[own[0]].storage != "0":
                if (part.fs, part.signals[own[0]].per_frame) != (header.fs, signal.per_frame) or (
                    0 < part.length < n_frames
                ):
                    raise ValueError(
                        f"{part.path} disagrees with {header.path} on the rate or the length."
                    )
                run = self._run(part, own[0], signal.unit)
                length = min(length, run.length) if not header.segments and length else length
                length = length if n_frames or header.segments else run.length
                runs.append(run)
                starts.append(end)
                lengths.append(max(0, min(length, run.length - run.skew)))
            end += length

        def fill(run: int, start: int, out: Floats) -> None:
            runs[run].decode(start + runs[run].skew, out)

        label, rate = signal.label or str(index), header.fs * signal.per_frame
        block = min((run.block for run in runs), default=BLOCK_VALUES)
        lengths, starts = [*lengths, 0], [*starts, end]
        timeline = Timeline(header.start_time, lambda: reference_events(header, end / rate))
        return Lead(header.path, label, rate, fill, lengths, starts, block=block, timeline=timeline)

    def _run(self, part: Header, index: int, unit: str) -> _Run:
        signal = part.signals[index]
        if (part.path, signal.file) not in self._files:
            self._files[part.path, signal.file] = self._open(part, signal.file)
        frames, n_frames = self._files[part.path, signal.file]
        if signal.skew > n_frames:
            raise ValueError(f"{part.path} is corrupt: a signal's skew is longer than the record.")
        n, storage = (
            signal.per_frame,
            next(s for s in part.signals if s.file == signal.file).storage,
        )
        column = sum(other.per_frame for other in part.signals[:index] if other.file == signal.file)
        ours, theirs = VOLTS.get(signal.unit.lower()), VOLTS.get(unit.lower())
        lowest = -(2 ** ((BITS.get(storage) or STORAGES[storage][0]) - 1))
        scale = Scale(-signal.baseline, ours / theirs if ours and theirs else 1.0, signal.gain)
        if storage == "8":
            differences = frames.channel(column, n, Scale())
            decode = _summed(differences, signal.initial, frames.block * n, scale)
        else:
            decode = frames.channel(column, n, scale._replace(invalid=lowest))
        return _Run(decode, signal.skew * n, n_frames * n, frames.block * n)

    def _open(self, part: Header, name: str) -> tuple[Frames | Flac, int]:
        """A signal file, and how many of its frames to read."""
        file = part.path.parent / name
        if not file.is_file():
            raise FileNotFoundError(f"{part.path} names the signal file {file}, which is missing.")
        together = [signal for signal in part.signals if signal.file == name]
        counts, first = [signal.per_frame for signal in together], together[0]
        check_length(part.path, sum(counts))
        if not all(counts):
            raise ValueError(f"{part.path} is corrupt: it gives a signal 0 samples a frame.")
        frames: Frames | Flac
        if first.storage in BITS:
            frames = Flac(file, first.offset, counts, self._read_flac)
        elif first.storage in STORAGES:
            frames = Frames(file, first.offset, first.storage, sum(counts), self._peek)
        else:
            raise ValueError(f"{part.path} names the unknown WFDB storage format {first.storage}.")
        if part.length > frames.held:
            if not frames.held and part is self.header:
                raise ValueError(f"{file} is truncated: it holds no samples.")
            warn_cut_short(file, frames.held / (part.fs or 1), part.length / (part.fs or 1))
        return frames, min(part.length or frames.held, frames.held)


def _summed(differences: Decode, initial: int, block: int, scale: Scale) -> Decode:
    """What decodes a signal that is stored as first differences."""
    levels = {0: float(initial)}  # The count that precedes each block, as far as it is known.

    def counts(start: int, length: int) -> Floats:
        steps = np.empty(length)
        differences(start, steps)
        return levels[start] + np.cumsum(steps)

    def decode(start: int, out: Floats) -> None:
        while (known := (len(levels) - 1) * block) + block <= start:
            levels[known + block] = counts(known, block)[-1]
        skip = start % block
        out[:] = scale(counts(start - skip, skip + len(out))[skip:])

    return decode


def _segments(header: Header) -> list[tuple[Header | None, int]]:
    """Each segment's header (None for a gap) and length in frames."""
    path, total = header.path, sum(length for _, length in header.segments)
    if header.length not in (0, total):
        raise ValueError(
            f"{path} is corrupt: it promises {header.length:,} samples a signal, and its "
            f"segments hold {total:,}."
        )
    parts, read, n_lines = [], cache(read_header), 0
    for name, n_frames in header.segments:
        part_path = path.parent / f"{name}.hea"
        if name != NOTHING and not part_path.is_file():
            raise FileNotFoundError(f"{path} names the segment {part_path}, which is missing.")
        part = None if name == NOTHING else read(part_path)
        if part and part.segments:
            raise ValueError(f"{path} is corrupt: its segment {name} has segments of its own.")
        if (n_lines := n_lines + len(part.signals if part else ())) > _MAX_SIGNAL_LINES:
            raise ValueError(
                f"{path} is past the limit of {_MAX_SIGNAL_LINES:,} signals in all its segments."
            )
        parts.append((part, n_frames))
    return parts
