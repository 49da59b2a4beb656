"""Beats as CSV: a header line, then one row a beat and nothing else.

What is not a property of one beat is held as ``key=value`` notes, in a column that is named for
the version of the format that brought them. An event is noted on the row of the next beat, or on
the last row. A table with no rows has its notes in the header, after that column's name.
"""

import codecs
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._kernels.digits import shortest
from qrskit.io._beats.notes import FIRST_KEYS, Note, notes_of, state_of
from qrskit.io._formats.table.cells import PADDING, to_numbers
from qrskit.io._formats.table.layout import MAX_COLUMNS
from qrskit.io._lead import PASS_FS, blaming, settle_rate
from qrskit.io._text import open_text

_VERSION = 2
_ANY_NOTES = re.compile(r"qrskit[_ ]v(\d{1,9})\b", re.IGNORECASE)
_ROWS_A_PIECE = 4096
_PLACES = ("position", "sample", "time")
_DERIVED = (*_PLACES, "rr", "after_rejection", "fs")
_CLOCK = "clock_time"
_HEADER = re.compile(r"(?:^|[,;\t|])[\"' ]*(?:position|sample|time)[\"' ]*(?:[,;\t|]|$)", re.I)
_MAX_TITLE_LINES = 100
_LATER = ("symbol", "lead", "edited")
_TYPE = re.compile(r"str|bool|u?int(8|16|32|64)|float(16|32|64)")
_FORMULA = re.compile(r"\s*[=+\-@]|['\t\r]")


def as_text(cell: str) -> str:
    """``cell`` such that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def format_table(beats: Beats, *, header: bool = True) -> Iterator[str]:
    """The beats as CSV, some rows at a time. `read_table` restores them exactly."""
    first_notes, second_notes = _notes(beats)
    # Programs find the first release's columns by their places, so later ones go after the notes.
    # Reference beats always had their symbol first.
    moved = [name for name in _LATER if name in list(beats.columns)[name == "symbol" :]]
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
        columns.setdefault(_CLOCK, _clock_cells(beats))
        columns |= _notes_column(beats, 2, second_notes)

    if header:
        yield ",".join(map(_field, columns)) + "\n"
    for start in range(0, len(beats), _ROWS_A_PIECE):
        cells = [_cells(values[start : start + _ROWS_A_PIECE]) for values in columns.values()]
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def encode_table(beats: Beats) -> Iterator[bytes]:
    """`format_table` in UTF-8, which spreadsheets need to be told of unless it is all ASCII."""
    texts = (values.tolist() for values in beats.columns.values() if values.dtype.kind == "U")
    if not all("".join(words).isascii() for words in chain([beats.columns], texts)):
        yield codecs.BOM_UTF8
    yield from map(str.encode, format_table(beats))


def read_table(path: Path, fs: float | None) -> Beats:
    """The beats in a table with a ``position``, ``sample`` or ``time`` column."""
    table = _load(path)
    noted = [found for found in map(_ANY_NOTES.match, table) if found]
    version = max((int(found[1]) for found in noted), default=0)
    if version > _VERSION:
        raise ValueError(
            f"{path} is in version {version} of the beat format, and this qrskit reads up to "
            f"version {_VERSION}. Upgrade qrskit."
        )
    notes = defaultdict(list)
    for found in noted:
        for note in " ".join([found.string, *table.pop(found.string)]).split():
            key, _, value = note.partition("=")
            notes[key].append(value)
    types = {unquote(n): t for n, _, t in (note.partition(":") for note in notes["type"])}

    table = _with_usual_names(table, types)
    place = next((name for name in _PLACES if name in table), None)
    if place is None or (not version and any(name.lower() in ("ecg", "ekg") for name in table)):
        raise ValueError(
            f"{path} is not a table of beats, with a column called position, sample or time: its "
            f"columns are {[name[:30] for name in table][:10]}. A recording is read by "
            "qrskit.read, and intervals by qrskit.read_intervals."
        )
    with blaming(path, "is not a valid table of beats"):
        position = to_numbers(table[place])
        rates = np.unique(to_numbers([*set(table.get("fs", ())), *notes["fs"]]))
        if len(rates) > 1 or np.isnan(rates).any():
            raise ValueError("it is truncated, or its rows disagree on fs")
    if len(rates):
        fs = settle_rate(path, float(rates[0]), fs)
    if fs is None:
        raise ValueError(f"{path} does not give the sampling rate; {PASS_FS}.")

    derived = (*_DERIVED, _CLOCK) if version > 1 and _CLOCK not in types else _DERIVED
    with blaming(path, "is not a valid table of beats"), np.errstate(over="raise", invalid="raise"):
        columns = {
            name: _values(cells, types.get(name), escaped=bool(version))
            for name, cells in table.items()
            if name and name not in derived
        }
        if taken := [name for name in columns if name.startswith("_") or name in FIRST_KEYS]:
            raise ValueError(f"{taken[0]!r} cannot name a column of beats")
        position = position * fs if place == "time" else position
        return Beats._from_state({"position": position, "fs": fs, **columns, **state_of(notes)})


def is_reviewed(path: Path) -> bool:
    """Whether a file is a table of beats with the column ``edited``."""
    with open_text(path) as stream:
        header = _from_header(stream.read(2**20)).splitlines()[:1]
    names = re.split(r"[,;\t|]", "".join(header).lower())
    return "edited" in (name.strip(PADDING) for name in names)


def _load(path: Path) -> dict[str, list[str]]:
    """A table's cells by column, whichever way a spreadsheet has saved it."""
    import pandas as pd

    with open_text(path, newline="") as stream:
        text = _from_header(stream.read()).rstrip("\0\x1a")
    header = re.split("[\r\n]", text, maxsplit=1)[0]
    separator = max(",;\t|", key=header.count)
    if header.count(separator) >= MAX_COLUMNS:
        raise ValueError(f"{path} is not a table of beats: it has over {MAX_COLUMNS:,} columns.")
    # Our own tables have no padding, and the spaces in their text are part of it.
    is_padded = bool(re.search(rf" [{separator}]|[{separator}] ", header))
    with blaming(path, "is not a valid table of beats"):
        rows = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=is_padded,
        )
    if is_padded or not _ANY_NOTES.search(header):
        rows = rows.apply(lambda cells: cells.str.strip())
    rows = rows[(rows != "").any(axis=1) | (rows.index == 0)]
    columns = (rows[column].tolist() for column in rows)
    return {cells[0].strip().removeprefix("'"): cells[1:] for cells in columns}


def _from_header(text: str) -> str:
    """``text`` without the titles, comments and blank lines above its header."""
    lines = list(islice(re.finditer(r"[^\r\n]+", text), _MAX_TITLE_LINES))
    lines = [line for line in lines if not re.match(r"\s*(?:#|sep=|$)", line[0])]
    named = [line for line in lines if _HEADER.search(line[0])]
    # A title may have such a word too, but the header is the last line above the numbers.
    numbers = next((line.start() for line in lines if re.match(r"\W*\d+\W+\d", line[0])), len(text))
    header = [line for line in named if line.start() < numbers][-1:] or named[:1] or lines[:1]
    return text[header[0].start() :] if header else ""


def _with_usual_names(table: dict[str, list[str]], types: dict[str, str]) -> dict[str, list[str]]:
    """The columns that have a meaning, in lower case, unless the notes spell them otherwise."""
    renamed = {}
    for name, cells in table.items():
        usual = name.lower()
        is_known = usual in (*_DERIVED, *_LATER, _CLOCK) or usual in types
        renamed[usual if is_known and usual not in table and name not in types else name] = cells
    return renamed


def _notes(beats: Beats) -> tuple[list[Note], list[Note]]:
    """The notes of the format's first version, and those that the second added."""
    types = {name: _type_name(name, values) for name, values in beats.columns.items()}
    first = [
        Note("type", f"{quote(name, safe='')}:{kind}")
        for name, kind in types.items()
        if kind != "float64" or name == _CLOCK
    ]
    if not len(beats):
        first.insert(0, Note("fs", repr(beats.fs)))
    second = []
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
    if not _TYPE.fullmatch(kind) or not name or name != name.strip() or _ANY_NOTES.match(name):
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


def _values(cells: list[str], kind: str | None, *, escaped: bool) -> NDArray[Any]:
    if kind is None:
        try:
            return to_numbers(cells)
        except ValueError:
            kind = "str"
    if not _TYPE.fullmatch(kind):
        raise ValueError(f"{kind!r} is no type of column")
    if kind == "str":
        if len(cells) * max(map(len, cells), default=0) > 2**28:
            raise ValueError("a text cell is far too long")
        return np.array([cell.removeprefix("'") for cell in cells] if escaped else cells, str)
    if kind == "bool":
        return np.array([("false", "true").index(cell.lower()) for cell in cells], bool)
    if "int" in kind:
        return np.array(list(map(int, cells)), kind)
    return to_numbers(cells).astype(kind)
