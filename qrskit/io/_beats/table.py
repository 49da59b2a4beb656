"""Beats as CSV: a header line, then one row a beat and nothing else.

What is not a property of one beat is held as ``key=value`` notes, in a column that is named for
the version of the format that brought them. An event is noted on the row of the next beat, or on
the last row. A table with no rows has its notes in the header, after that column's name.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._kernels.digits import shortest
from qrskit.io._beats.notes import FIRST_KEYS, Note, notes_of

VERSION = 2
ANY_NOTES = re.compile(r"qrskit[_ ]v(\d{1,9})\b", re.IGNORECASE)
CLOCK = "clock_time"
LATER = ("symbol", "lead", "edited")
TYPE = re.compile(r"str|bool|u?int(8|16|32|64)|float(16|32|64)")
_FORMULA = re.compile(r"\s*[=+\-@]|['\t\r]")
_ROWS_A_PIECE = 4096


def as_text(cell: str) -> str:
    """``cell`` such that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def format_table(beats: Beats, *, header: bool = True) -> Iterator[str]:
    """The beats as CSV, some rows at a time. `read_beats` restores them exactly."""
    first_notes, second_notes = _notes(beats)
    # Programs find the first release's columns by their places, so later ones go after the notes.
    # Reference beats always had their symbol first.
    moved = [name for name in LATER if name in list(beats.columns)[name == "symbol" :]]
    columns: dict[str, NDArray[Any]] = {
        "sample": beats.sample,
        "time": beats.time.round(9),
        "rr": beats.rr.round(9),
        "position": beats.position,
        **{name: values for name, values in beats.columns.items() if name not in moved},
        "after_rejection": beats.after_rejection.astype(np.int8),
        "fs": np.broadcast_to(beats.fs, len(beats)),
        **_notes_column(beats, 1, first_notes),
        **{name: beats.columns[name] for name in moved},
    }
    if second_notes:
        # Even if it is empty, so that the tables of several recordings can share one header.
        columns.setdefault(CLOCK, _clock_cells(beats))
        columns |= _notes_column(beats, 2, second_notes)
    yield from format_rows(columns, header=header)


def format_rows(columns: dict[str, NDArray[Any]], *, header: bool) -> Iterator[str]:
    """Columns of one length as CSV, some rows at a time."""
    if header:
        yield ",".join(map(_field, columns)) + "\n"
    for start in range(0, len(columns["sample"]), _ROWS_A_PIECE):
        cells = [_cells(values[start : start + _ROWS_A_PIECE]) for values in columns.values()]
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def encode_table(beats: Beats) -> Iterator[bytes]:
    """`format_table` in UTF-8, which spreadsheets need to be told of unless it is all ASCII."""
    texts = (values.tolist() for values in beats.columns.values() if values.dtype.kind == "U")
    if not all("".join(words).isascii() for words in chain([beats.columns], texts)):
        yield codecs.BOM_UTF8
    yield from map(str.encode, format_table(beats))


def _notes(beats: Beats) -> tuple[list[Note], list[Note]]:
    """The notes of the format's first version, and those that the second added."""
    types = {name: _type_name(name, values) for name, values in beats.columns.items()}
    first = [
        Note("type", f"{quote(name, safe='')}:{kind}")
        for name, kind in types.items()
        if kind != "float64" or name == CLOCK
    ]
    if not len(beats):
        first.insert(0, Note("fs", repr(beats.fs)))
    second: list[Note] = []
    for note in notes_of(beats):
        (first if note.key in FIRST_KEYS else second).append(note)
    return first, second


def _notes_column(beats: Beats, version: int, notes: Sequence[Note]) -> dict[str, NDArray[Any]]:
    """The column's name and its cells."""
    name = f"qrskit_v{version}"
    texts = [f"{note.key}={note.value}" for note in notes]
    cells = np.full(len(beats), "", object)
    if not len(beats):
        return {" ".join([name, *texts]): cells}

    by_row = defaultdict(list)
    rows = np.searchsorted(beats.position[:-1], [note.at for note in notes])
    for row, text in zip(rows.tolist(), texts, strict=True):
        by_row[row].append(text)
    for row, own in by_row.items():
        cells[row] = " ".join(own)
    return {name: cells}


def _clock_cells(beats: Beats) -> NDArray[Any]:
    """Each beat's time on the clock, to the millisecond, in the zone of the start."""
    start = beats.start_time
    if start is None:
        return np.full(len(beats), "", object)
    zone = start.isoformat(timespec="seconds")[len("2000-01-01T00:00:00") :]
    elapsed = np.round(beats.time * 1e6).astype("timedelta64[us]")
    times = np.datetime64(start.replace(tzinfo=None), "us") + elapsed + np.timedelta64(500, "us")
    return np.char.add(np.datetime_as_string(times, "ms"), zone).astype(object)


def _type_name(name: str, values: NDArray[Any]) -> str:
    kind = "str" if values.dtype.kind == "U" else values.dtype.name
    if not TYPE.fullmatch(kind) or not name or name != name.strip() or ANY_NOTES.match(name):
        raise ValueError(
            f"Column {name!r} of dtype {values.dtype} cannot be written; give it a plain name, "
            "and numbers, flags or text."
        )
    return kind


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind != "f":
        items = values.tolist()
        if values.dtype.kind != "U":
            return list(map(str, items))
        return list(map({text: _field(text) for text in set(items)}.__getitem__, items))

    def unusual(row: int) -> str:
        return "" if values[row] != values[row] else str(values[row])

    bits = np.finfo(values.dtype).nmant + 1
    return shortest(np.ascontiguousarray(values, np.float64), bits, unusual)


def _field(text: str) -> str:
    text = as_text(text)
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[,;\t"\r\n]', text) else text
