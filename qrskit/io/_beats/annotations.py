"""Beats as WFDB annotation files, in the MIT format.

A file is 16-bit words: a 6-bit code over a 10-bit number. The wfdb package is not used here: its
reader never returns from some comments, and its writer refuses a file with no beats.
"""

import math
import re
import struct
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from qrskit._core.beats import Beats, as_beats
from qrskit.io._formats.wfdb import read_header
from qrskit.io._lead import MAX_SAMPLES, PASS_FS, Floats, blaming, log, settle_rate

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
_SPAN = re.compile(rb"# (gap|excluded) (\S+) (\S+)")
_REVIEWED = b"# reviewed"
_EDITED = b"edited"  # The remark on a beat that was added, moved or relabelled.


def format_annotations(beats: Beats) -> bytes:
    """The beats at their nearest samples, with their symbols, the rate and the spans."""
    rate = np.format_float_positional(beats.fs, trim="-")
    notes = [f"## time resolution: {rate}".encode(), _SIGNATURE]
    reviewed = "edited" in beats.columns
    # WFDB's only way to exclude a span is to call it flutter, which one that a user marked is not.
    n_waves = np.diff(beats.flutter_waves.searchsorted(beats.excluded)).ravel()
    flutter = (n_waves > 0) | (not reviewed)
    for kind, spans in [("gap", beats.gaps), ("excluded", beats.excluded[~flutter])]:
        notes += [f"# {kind} {start!r} {stop!r}".encode() for start, stop in spans.tolist()]
    notes += [_REVIEWED] * reviewed
    # A null annotation at sample 0 ends the notes.
    data = bytearray().join([*map(_note, notes), _skip(-1), _word(0, 1)])
    now = 0
    for sample, code, edited in sorted(
        _marks(beats, beats.excluded[flutter]), key=lambda mark: mark[0]
    ):
        if not 0 <= sample <= MAX_SAMPLES:
            raise ValueError(f"WFDB annotations cannot lie at sample {sample}; write a .csv file.")
        while sample - now > 1023:
            step = min(sample - now, 2**31 - 1)
            data += _skip(step)
            now += step
        data += _word(code, sample - now) + (_remark(_EDITED) if edited else b"")
        now = sample
    return bytes(data + _word(0, 0))


def read_annotations(path: Path, fs: float | None) -> Beats:
    """The beats among a file's annotations, with its flutter waves and episodes."""
    samples, codes, notes, edited = _decode(path)
    sample, code = np.array(samples, np.int64), np.array(codes, np.intp)
    symbols = np.full(64, "")
    symbols[list(_BEAT_CODES.values())] = list(_BEAT_CODES)
    is_beat = symbols[code] != ""
    # A beat that is marked on several leads is one beat.
    position, first = np.unique(sample[is_beat], return_index=True)
    if len(position) and position[0] < 0:
        raise ValueError(f"{path} is corrupt: it has a beat at sample {position[0]}.")
    onsets, ends = sample[code == _FLUTTER_ON], np.r_[np.sort(sample[code == _FLUTTER_OFF]), np.inf]
    rate, fs = _rates(path, notes, fs)
    columns: dict[str, Any] = {"symbol": symbols[code[is_beat][first]]}
    if _REVIEWED in notes:
        columns["edited"] = np.isin(position, edited)
    with blaming(path, "is corrupt"):
        spans = {
            b"gap": [],
            b"excluded": [*zip(onsets, ends[ends.searchsorted(onsets)] + 1, strict=True)],
        }
        for found in filter(None, map(_SPAN.fullmatch, notes)):
            spans[found[1]].append((float(found[2]), float(found[3])))
        columns.update(gaps=spans[b"gap"], excluded=spans[b"excluded"])
        beats = Beats(position, rate, flutter_waves=sample[code == _FLUTTER_WAVE], **columns)
        return as_beats("beats", beats, fs)


def _marks(beats: Beats, flutter: Floats) -> Iterator[tuple[int, int, bool]]:
    """Each annotation's sample and code, and whether it was edited."""
    if np.any(np.diff(beats.sample) == 0):
        raise ValueError("Two beats share a sample, which WFDB cannot keep; write a .csv file.")
    symbols = beats.columns.get("symbol", np.full(len(beats), "N")).astype(str).tolist()
    if unknown := sorted(set(symbols) - set(_BEAT_CODES)):
        log.warning("WFDB has no beat symbols %s; writing them as Q (unclassified).", unknown[:10])
    for start, stop in np.ceil(flutter).tolist():
        if start < stop:
            yield int(max(start, 0)), _FLUTTER_ON, False
            if stop < np.inf:
                yield int(stop) - 1, _FLUTTER_OFF, False
    for position in beats.flutter_waves.tolist():
        yield int(position + 0.5), _FLUTTER_WAVE, False
    edits = beats.columns.get("edited", np.zeros(len(beats), bool)).tolist()
    for sample, symbol, edited in zip(beats.sample.tolist(), symbols, edits, strict=True):
        yield sample, _BEAT_CODES.get(symbol, _BEAT_CODES["Q"]), edited


def _decode(path: Path) -> tuple[list[int], list[int], list[bytes], list[int]]:
    """Each annotation's sample and code, the notes at sample 0, and the samples of edited beats."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is past the limit of {_MAX_BYTES:,} bytes of annotations.")
    data = path.read_bytes()
    samples: list[int] = []
    codes: list[int] = []
    notes: list[bytes] = []
    edited: list[int] = []
    at = now = 0
    while at + 2 <= len(data):
        code, number = divmod(data[at] | data[at + 1] << 8, 1024)
        at += 2
        if code == number == 0:
            if data[at:].strip(b"\0"):
                break
            return samples, codes, notes, edited
        if code == _SKIP:
            now += int.from_bytes(data[at + 2 : at + 4] + data[at : at + 2], "little", signed=True)
            at += 4
        elif code == _AUX:
            length = number % 256
            if now == 0 and codes[-1:] == [_NOTE]:
                notes.append(data[at : at + length])
            elif data[at : at + length] == _EDITED:
                edited.append(now)
            at += length + length % 2
        elif code < _SKIP:
            now += number
            samples.append(now)
            codes.append(code)
    raise ValueError(
        f"{path} is truncated, or is not a WFDB annotation file: its end mark is missing or "
        "out of place."
    )


def _rates(path: Path, notes: list[bytes], fs: float | None) -> tuple[float, float]:
    """The annotations' ticks a second, and the rate to count the beats at."""
    if stated := next((float(m[1]) for m in map(_RATE.match, notes) if m), None):
        return stated, fs or stated
    file, header = path.with_suffix(".hea"), None
    # Given the rate, the header is not needed, and may be broken.
    with suppress(ValueError) if fs else nullcontext():
        header = read_header(file) if file.is_file() else None
        if (
            header
            and header.segments
            and (first := file.parent / f"{header.segments[0][0]}.hea").is_file()
        ):
            header = header._replace(signals=read_header(first).signals)
    if header and header.fs > 0:
        if fs is None:
            return header.fs, header.fs
        # The ticks are frames, of which the caller's lead may have several samples.
        counts = {signal.per_frame for signal in header.signals} | {1}
        per_frame = next((n for n in counts if math.isclose(n * header.fs, fs, rel_tol=0.01)), 1)
        return settle_rate(path, header.fs, fs / per_frame), fs
    if fs is None:
        raise ValueError(f"Neither {path} nor a {file.name} beside it gives the rate; {PASS_FS}.")
    return fs, fs


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << 10 | number)


def _skip(step: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", step >> 16, step & 0xFFFF)


def _note(text: bytes) -> bytes:
    return _word(_NOTE, 0) + _remark(text)


def _remark(text: bytes) -> bytes:
    return _word(_AUX, len(text)) + text + b"\0" * (len(text) % 2)
