"""Beats as WFDB annotation files, in the MIT format.

A file is 16-bit words: a 6-bit code over a 10-bit number. The wfdb package is not used here: its
reader never returns from some comments, and its writer refuses a file with no beats.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qrskit._core.beats import Beats
from qrskit.io._formats.wfdb import read_header
from qrskit.io._lead import MAX_SAMPLES, PASS_FS, blaming, log, settle_rate

_BEAT_CODES = {
    **{symbol: code for code, symbol in enumerate("NLRaVFJASEj/Q", start=1)},
    **{"B": 25, "?": 30, "e": 34, "n": 35, "f": 38, "r": 41},
}
_NOTE, _FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF = 22, 31, 32, 33
_SKIP, _AUX = 59, 63  # The codes between these two modify the annotation before.
_MAX_BYTES = 2**28

# Notes at sample 0 describe the file, and WFDB's readers do not list them as annotations.
_SIGNATURE = b"# qrskit 1"
_RATE = re.compile(rb"## time resolution: *(\d+\.?\d*)")
_GAP = re.compile(rb"# gap (\S+) (\S+)")


def format_annotations(beats: Beats) -> bytes:
    """The beats at their nearest samples, with their symbols, the rate and the gaps."""
    rate = np.format_float_positional(beats.fs, trim="-")
    notes = [f"## time resolution: {rate}".encode(), _SIGNATURE]
    notes += [f"# gap {start!r} {stop!r}".encode() for start, stop in beats.gaps.tolist()]
    # A null annotation at sample 0 ends the notes.
    data = bytearray().join([*map(_note, notes), _skip(-1), _word(0, 1)])
    now = 0
    for sample, code in sorted(_marks(beats), key=lambda mark: mark[0]):
        if not 0 <= sample <= MAX_SAMPLES:
            raise ValueError(f"WFDB annotations cannot lie at sample {sample}; write a .csv file.")
        while sample - now > 1023:
            step = min(sample - now, 2**31 - 1)
            data += _skip(step)
            now += step
        data += _word(code, sample - now)
        now = sample
    return bytes(data + _word(0, 0))


def read_annotations(path: Path, fs: float | None) -> Beats:
    """The beats among a file's annotations, with its flutter waves and episodes."""
    samples, codes, notes = _decode(path)
    sample, code = np.array(samples, np.int64), np.array(codes, np.intp)
    symbols = np.full(64, "")
    symbols[list(_BEAT_CODES.values())] = list(_BEAT_CODES)
    is_beat = symbols[code] != ""
    # A beat that is marked on several leads is one beat.
    position, first = np.unique(sample[is_beat], return_index=True)
    if len(position) and position[0] < 0:
        raise ValueError(f"{path} is corrupt: it has a beat at sample {position[0]}.")
    onsets, ends = sample[code == _FLUTTER_ON], np.r_[np.sort(sample[code == _FLUTTER_OFF]), np.inf]
    rate = _rate(path, notes, fs)
    with blaming(path, "is corrupt"):
        gaps = [(float(m[1]), float(m[2])) for m in map(_GAP.fullmatch, notes) if m]
        return Beats(
            position,
            rate,
            gaps=gaps,
            excluded=np.column_stack([onsets, ends[np.searchsorted(ends, onsets)] + 1]),
            flutter_waves=sample[code == _FLUTTER_WAVE],
            symbol=symbols[code[is_beat][first]],
        )


def _marks(beats: Beats) -> Iterator[tuple[int, int]]:
    if np.any(np.diff(beats.sample) == 0):
        raise ValueError("Two beats share a sample, which WFDB cannot keep; write a .csv file.")
    symbols = beats.columns.get("symbol", np.full(len(beats), "N")).astype(str).tolist()
    if unknown := sorted(set(symbols) - set(_BEAT_CODES)):
        log.warning("WFDB has no beat symbols %s; writing them as Q (unclassified).", unknown[:10])
    for start, stop in np.ceil(beats.excluded).tolist():
        if start < stop:
            yield int(max(start, 0)), _FLUTTER_ON
            if stop < np.inf:
                yield int(stop) - 1, _FLUTTER_OFF
    for position in beats.flutter_waves.tolist():
        yield int(position + 0.5), _FLUTTER_WAVE
    for sample, symbol in zip(beats.sample.tolist(), symbols, strict=True):
        yield sample, _BEAT_CODES.get(symbol, _BEAT_CODES["Q"])


def _decode(path: Path) -> tuple[list[int], list[int], list[bytes]]:
    """Each annotation's sample and code, and the notes at sample 0."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is past the limit of {_MAX_BYTES:,} bytes of annotations.")
    data = path.read_bytes()
    samples: list[int] = []
    codes: list[int] = []
    notes: list[bytes] = []
    at = now = 0
    while at + 2 <= len(data):
        code, number = divmod(data[at] | data[at + 1] << 8, 1024)
        at += 2
        if code == number == 0:
            if data[at:].strip(b"\0"):
                break
            return samples, codes, notes
        if code == _SKIP:
            now += int.from_bytes(data[at + 2 : at + 4] + data[at : at + 2], "little", signed=True)
            at += 4
        elif code == _AUX:
            length = number % 256
            if now == 0 and codes[-1:] == [_NOTE]:
                notes.append(data[at : at + length])
            at += length + length % 2
        elif code < _SKIP:
            now += number
            samples.append(now)
            codes.append(code)
    raise ValueError(
        f"{path} is truncated, or is not a WFDB annotation file: its end mark is missing or "
        "out of place."
    )


def _rate(path: Path, notes: list[bytes], fs: float | None) -> float:
    stated = next((float(m[1]) for m in map(_RATE.match, notes) if m), None)
    header = path.with_suffix(".hea")
    if stated is None and fs is None and header.is_file():
        stated = float(read_header(header).fs)
    if stated:
        return settle_rate(path, stated, fs)
    if fs is None:
        raise ValueError(f"Neither {path} nor a {header.name} beside it gives the rate; {PASS_FS}.")
    return fs


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << 10 | number)


def _skip(step: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", step >> 16, step & 0xFFFF)


def _note(text: bytes) -> bytes:
    return _word(_NOTE, 0) + _word(_AUX, len(text)) + text + b"\0" * (len(text) % 2)
