"""WFDB annotation files in the MIT format, as annot(5) describes it.

A file is 16-bit words: a 6-bit code over a 10-bit number. The wfdb package is not used here: its
reader never returns from some comments, and its writer refuses a file with no beats.
"""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit.io._lead import MAX_SAMPLES

_NOTE = 22
# These codes are no annotations. The last two, and those between, modify the one before.
_SKIP, _SUBTYPE, _REMARK = 59, 61, 63
_LONGEST_STEP = 1023
_MAX_BYTES = 2**28


class Mark(NamedTuple):
    """One annotation."""

    sample: int
    code: int
    subtype: int = 0
    remark: bytes = b""


class Marks(NamedTuple):
    """A file's annotations. ``remarks`` are by index; ``notes`` describe the file itself."""

    sample: NDArray[np.int64]
    code: NDArray[np.int64]
    subtype: NDArray[np.int64]
    remarks: dict[int, bytes]
    notes: list[bytes]


def encode(notes: Sequence[bytes], marks: Iterable[Mark]) -> bytes:
    """A file of ``marks``. WFDB's readers do not list the notes, which stand at sample 0."""
    data = bytearray().join(_word(_NOTE, 0) + _remark(note) for note in notes)
    # A null annotation at sample 0 ends the notes.
    data += _skip(-1) + _word(0, 1)
    now = 0
    for mark in sorted(marks, key=lambda mark: mark.sample):
        if not 0 <= mark.sample <= MAX_SAMPLES:
            raise ValueError(
                f"WFDB annotations cannot lie at sample {mark.sample}; write a .csv file."
            )
        while mark.sample - now > _LONGEST_STEP:
            step = min(mark.sample - now, 2**31 - 1)
            data += _skip(step)
            now += step
        data += _word(mark.code, mark.sample - now)
        if mark.subtype:
            data += _word(_SUBTYPE, mark.subtype & 0x3FF)
        if mark.remark:
            data += _remark(mark.remark)
        now = mark.sample
    return bytes(data + _word(0, 0))


def decode(path: Path) -> Marks:
    """The annotations of a file."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is past the limit of {_MAX_BYTES:,} bytes of annotations.")
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2)
    code, number = np.divmod(words, 1024)
    is_mark = code < _SKIP
    is_subtype = code == _SUBTYPE
    step = np.where(is_mark, number, 0).astype(np.int64)

    # Skips and remarks are followed by data that is no words, so they must be taken in order.
    texts: dict[int, bytes] = {}
    resume, end = 0, None
    for at in np.flatnonzero((code == _SKIP) | (code == _REMARK) | (words == 0)).tolist():
        if at < resume:
            continue
        if words[at] == 0:
            end = at
            break
        size = 4 if code[at] == _SKIP else data[2 * at]
        payload = data[2 * at + 2 : 2 * at + 2 + size]
        if code[at] == _SKIP:
            step[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        else:
            texts[at] = payload.partition(b"\0")[0]
        resume = at + 1 + (size + 1) // 2
        is_mark[at + 1 : resume] = is_subtype[at + 1 : resume] = step[at + 1 : resume] = False
    if end is None or data[2 * end :].strip(b"\0"):
        raise ValueError(
            f"{path} is truncated, or is not a WFDB annotation file: its end mark is missing or "
            "out of place."
        )

    places = np.flatnonzero(is_mark[:end])
    sample, codes = np.cumsum(step)[places], code[places].astype(np.int64)
    # Each modifier belongs to the last annotation before it. One spare slot takes any orphans.
    subtype = np.zeros(len(places) + 1, np.int64)
    modifiers = np.flatnonzero(is_subtype[:end])
    subtype[places.searchsorted(modifiers) - 1] = number[modifiers] % 256
    owners = (places.searchsorted(list(texts)) - 1).tolist()
    remarks = {i: text for i, text in zip(owners, texts.values(), strict=True) if i >= 0}
    is_note = (sample == 0) & (codes == _NOTE)
    notes = [text for index, text in remarks.items() if is_note[index]]
    return Marks(sample, codes, subtype[:-1], remarks, notes)


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << 10 | number)


def _skip(step: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", step >> 16, step & 0xFFFF)


def _remark(text: bytes) -> bytes:
    return _word(_REMARK, len(text)) + text + b"\0" * (len(text) % 2)
