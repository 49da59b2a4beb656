"""Beats as WFDB annotations.

Episodes are marked by WFDB's conventions, for other programs. Those cannot say everything, so the
notes at the file's start have them again, exactly, with all else that the beats hold.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from qrskit._core.beats import Beats, as_beats
from qrskit._core.beats_parts import moved
from qrskit._core.spans import union
from qrskit.io._beats.episode_marks import episode_marks, flutter_spans, marked_episodes
from qrskit.io._beats.mit import Mark, Marks, decode, encode
from qrskit.io._beats.notes import notes_of, state_of
from qrskit.io._formats.wfdb import read_header
from qrskit.io._formats.wfdb.header import Header
from qrskit.io._lead import PASS_FS, Floats, blaming, log, peek, settle_rate

_BEAT_CODES = {
    **{symbol: code for code, symbol in enumerate("NLRaVFJASEj/Q", start=1)},
    **{"B": 25, "?": 30, "e": 34, "n": 35, "f": 38, "r": 41},
}
_FLUTTER_WAVE = 31

_VERSION = 2
_SIGNATURE = b"# qrskit 1"  # It starts every version, so that any release knows its own files.
_RATE = re.compile(rb"## time resolution: *(\d+\.?\d*)")
_NOTE = re.compile(r"# (\w+) (\S+(?: \S+)?)")
_REVIEWED = b"# reviewed"
_EDITED = b"edited"  # The remark on a beat that was added, moved or relabelled.


def format_annotations(beats: Beats) -> bytes:
    """The beats at their nearest samples, with their symbols, episodes and rate."""
    if np.any(np.diff(beats.sample) == 0):
        raise ValueError("Two beats share a sample, which WFDB cannot keep; write a .csv file.")
    beats = _on_whole_samples(beats)
    rate = np.format_float_positional(beats.fs, trim="-")
    notes = [f"## time resolution: {rate}".encode(), _SIGNATURE, b"# version %d" % _VERSION]
    if "edited" in beats.columns:
        notes.append(_REVIEWED)
    for note in notes_of(beats):
        if note.key != "flutter_waves":
            notes.append(f"# {note.key} {note.value}".encode())
    return encode(notes, [*episode_marks(beats), *_beat_marks(beats)])


def read_annotations(path: Path, fs: float | None) -> Beats:
    """The beats among a file's annotations, with its flutter waves and episodes."""
    marks = decode(path)
    notes = _own_notes(path, marks)
    state = _beats_among(path, marks)
    state["fs"], fs = _rates(path, marks.notes, fs)
    with blaming(path, "is corrupt"):
        beats = Beats._from_state(state | state_of(notes))
        if "version" not in notes:
            beats = _with_marked_episodes(path, beats, marks)
        return as_beats("beats", beats, fs)


def are_reviewed(path: Path) -> bool:
    """Whether a review wrote these annotations."""
    # Annotations end in a word of zero. To decode a long table as if it were some takes seconds.
    if peek(path, 2, max(path.stat().st_size - 2, 0)) != bytes(2):
        return False
    marks = decode(path)
    return _REVIEWED in marks.notes or _EDITED in marks.remarks.values()


def _on_whole_samples(beats: Beats) -> Beats:
    """An episode that starts or ends on a beat moves with it, so that `Beats.nn` is kept."""

    def rounded(places: Floats) -> Floats:
        return np.where(np.isin(places, beats.position), np.floor(places + 0.5), places)

    return moved(beats, rounded, beats.fs)


def _beat_marks(beats: Beats) -> Iterator[Mark]:
    symbols = beats.columns.get("symbol", np.full(len(beats), "N")).astype(str).tolist()
    if unknown := sorted(set(symbols) - set(_BEAT_CODES)):
        log.warning("WFDB has no beat symbols %s; writing them as Q (unclassified).", unknown[:10])
    for position in beats.flutter_waves.tolist():
        yield Mark(int(position + 0.5), _FLUTTER_WAVE)
    edits = beats.columns.get("edited", np.zeros(len(beats), bool)).tolist()
    for sample, symbol, edited in zip(beats.sample.tolist(), symbols, edits, strict=True):
        code = _BEAT_CODES.get(symbol, _BEAT_CODES["Q"])
        yield Mark(sample, code, remark=_EDITED if edited else b"")


def _beats_among(path: Path, marks: Marks) -> dict[str, Any]:
    symbols = np.full(64, "")
    symbols[list(_BEAT_CODES.values())] = list(_BEAT_CODES)
    is_beat = (symbols != "")[marks.code]
    # A beat that is marked on several leads is one beat.
    position, first = np.unique(marks.sample[is_beat], return_index=True)
    if len(position) and position[0] < 0:
        raise ValueError(f"{path} is corrupt: it has a beat at sample {position[0]}.")
    state = {
        "position": position,
        "flutter_waves": marks.sample[marks.code == _FLUTTER_WAVE],
        "symbol": symbols[marks.code[is_beat][first]],
    }
    if _REVIEWED in marks.notes:
        edited = [index for index, remark in marks.remarks.items() if remark == _EDITED]
        state["edited"] = np.isin(position, marks.sample[edited])
    return state


def _own_notes(path: Path, marks: Marks) -> dict[str, list[str]]:
    """The values under each key, if qrskit wrote the file."""
    notes = defaultdict(list)
    for text in marks.notes if _SIGNATURE in marks.notes else ():
        if note := _NOTE.fullmatch(text.decode("latin-1")):
            # Version 1 wrote "# gap START STOP".
            notes["gaps" if note[1] == "gap" else note[1]].append(note[2].replace(" ", ":"))
    if (version := notes.get("version", [str(_VERSION)])[0]) != str(_VERSION):
        raise ValueError(
            f"{path} is in version {version} of qrskit's annotations, and this qrskit reads up to "
            f"version {_VERSION}. Upgrade qrskit."
        )
    return dict(notes)


def _with_marked_episodes(path: Path, beats: Beats, marks: Marks) -> Beats:
    """``beats`` with what the marks say, and what the record's header says of its time."""
    header = start_time = None
    with suppress(OSError, ValueError):
        header = _header(path)
        start_time = header.start_time() if header else None
    length = header.length * beats.fs / header.fs if header and header.fs > 0 else 0
    return beats.replace(
        excluded=union(beats.excluded, flutter_spans(marks)),
        episodes=marked_episodes(marks, length),
        start_time=start_time,
        # Beats are often marked in only a part of a record, and the rest is then no pause.
        extent=(0, length) if length and not len(beats) else None,
    )


def _header(path: Path) -> Header | None:
    """The header of the record that annotations belong to, if it is beside them."""
    file = path.with_suffix(".hea")
    if not file.is_file():
        return None
    header = read_header(file)
    if header.segments and (first := file.parent / f"{header.segments[0][0]}.hea").is_file():
        return header._replace(signals=read_header(first).signals)
    return header


def _rates(path: Path, notes: list[bytes], fs: float | None) -> tuple[float, float]:
    """The annotations' ticks a second, and the rate to count the beats at."""
    if stated := next((float(m[1]) for m in map(_RATE.match, notes) if m), None):
        return stated, fs or stated
    file, header = path.with_suffix(".hea"), None
    # Given the rate, the header is not needed, and may be broken.
    with suppress(ValueError) if fs else nullcontext():
        header = _header(path)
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
