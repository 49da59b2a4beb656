"""Beats as CSV: a header line, then one row a beat and nothing else.

One column's name gives the format's version, and its cells hold what is not a property of
one beat, as ``key=value`` notes. An event is noted on the row of the next beat, or on the last
row. A table with no rows has its notes in the header, after that column's name.
"""

import codecs
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._kernels.digits import shortest
from qrskit.io._formats.table.cells import to_numbers
from qrskit.io._formats.table.layout import MAX_COLUMNS
from qrskit.io._lead import PASS_FS, blaming, settle_rate
from qrskit.io._text import open_text

_VERSION = 1
_NOTES = f"qrskit_v{_VERSION}"
_ANY_NOTES = re.compile(r"qrskit[_ ]v(\d{1,9})\b", re.IGNORECASE)
_ROWS_A_PIECE = 4096
_SPANS = ("gaps", "excluded")
_EVENTS = ("rejected", "flutter_waves")
_DERIVED = ("sample", "time", "rr", "position", "after_rejection", "fs")
_LATER = ("symbol", "lead", "edited")
_TYPE = re.compile(r"str|bool|u?int(8|16|32|64)|float(16|32|64)")
_FORMULA = re.compile(r"\s*[=+\-@]|['\t\r]")


def as_text(cell: str) -> str:
    """``cell`` such that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def format_table(beats: Beats, *, header: bool = True) -> Iterator[str]:
    """The beats as CSV, some rows at a time. `read_table` restores them exactly."""
    notes = _notes(beats)
    # Programs find the first release's columns by their places, so later ones go after the notes.
    # Reference beats always had their symbol first.
    later = [name for name in _LATER if name in list(beats.columns)[name == "symbol" :]]
    columns = {
        "sample": beats.sample,
        "time": beats.time.round(9),
        "rr": beats.rr.round(9),
        "position": beats.position,
        **{name: values for name, values in beats.columns.items() if name not in later},
        "after_rejection": beats.after_rejection.astype(np.int8),
    }
    if header:
        mark = _NOTES if len(beats) else " ".join([_NOTES, f"fs={beats.fs!r}", *notes[0]])
        yield ",".join([*map(_field, columns), "fs", mark, *later]) + "\n"
    for start in range(0, len(beats), _ROWS_A_PIECE):
        rows = range(len(beats))[piece := slice(start, start + _ROWS_A_PIECE)]
        cells = [_cells(values[piece]) for values in columns.values()]
        cells += [[repr(beats.fs)] * len(rows), [" ".join(notes.get(row, ())) for row in rows]]
        cells += [_cells(beats.columns[name][piece]) for name in later]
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
    version = next(filter(None, map(_ANY_NOTES.match, table)), None)
    if version and int(version[1]) != _VERSION:
        raise ValueError(
            f"{path} is in version {version[1]} of the beat format, and this qrskit reads "
            f"version {_VERSION}. Upgrade qrskit."
        )
    for name in list(table):
        if name.lower() in _DERIVED and name.lower() not in table:
            table[name.lower()] = table.pop(name)
    place = next((name for name in ("position", "sample", "time") if name in table), None)
    if place is None or (not version and any(name.lower() in ("ecg", "ekg") for name in table)):
        raise ValueError(
            f"{path} is not a table of beats, with a column called position, sample or time: its "
            f"columns are {[name[:30] for name in table][:10]}. A recording is read by qrskit.read."
        )
    notes = defaultdict(list)
    for note in " ".join([version.string, *table.pop(version.string)]).split() if version else ():
        key, _, value = note.partition("=")
        notes[key].append(value)
    with blaming(path, "is not a valid table of beats"):
        position = to_numbers(table[place])
        rates = np.unique(to_numbers([*set(table.get("fs", ())), *notes["fs"]]))
        if len(rates) > 1 or np.isnan(rates).any():
            raise ValueError("it is truncated, or its rows disagree on fs")
    if len(rates):
        fs = settle_rate(path, float(rates[0]), fs)
    if fs is None:
        raise ValueError(f"{path} does not give the sampling rate; {PASS_FS}.")
    with blaming(path, "is not a valid table of beats"), np.errstate(over="raise", invalid="raise"):
        types = {unquote(n): t for n, _, t in (note.partition(":") for note in notes["type"])}
        fields: dict[str, Any] = {
            name: _values(cells, types.get(name), escaped=bool(version))
            for name, cells in table.items()
            if name and name not in _DERIVED
        }
        for key in _SPANS:
            fields[key] = [list(map(float, span.split(":"))) for span in notes[key]]
        for key in _EVENTS:
            fields[key] = list(map(float, notes[key]))
        return Beats(position * fs if place == "time" else position, fs, **fields)


def _load(path: Path) -> dict[str, list[str]]:
    """A table's cells by column, whichever way a spreadsheet has saved it."""
    import pandas as pd

    with open_text(path, newline="") as stream:
        text = stream.read()
    # A tab at the header's start ends a column that has no name.
    text = re.sub(r"\A(?:\s*(?:#|sep=)[^\r\n]*)*(?:\s*[\r\n])? *", "", text)
    header = text.partition("\n")[0]
    separator = max(",;\t", key=header.count)
    if header.count(separator) >= MAX_COLUMNS:
        raise ValueError(f"{path} is not a table of beats: it has over {MAX_COLUMNS:,} columns.")
    with blaming(path, "is not a valid table of beats"):
        rows = pd.read_csv(
            io.StringIO(text), sep=separator, header=None, dtype=object, na_filter=False
        )
    rows = rows[(rows != "").any(axis=1) | (rows.index == 0)]
    columns = (rows[column].tolist() for column in rows)
    return {cells[0].strip().removeprefix("'"): cells[1:] for cells in columns}


def _notes(beats: Beats) -> dict[int, list[str]]:
    """The notes of each row that has any."""
    types = {name: _type_name(name, values) for name, values in beats.columns.items()}
    notes = {0: [f"type={quote(n, safe='')}:{t}" for n, t in types.items() if t != "float64"]}
    for key in (*_SPANS, *_EVENTS):
        places = getattr(beats, key).reshape(-1, 2 if key in _SPANS else 1)
        rows = np.searchsorted(beats.position[:-1], places[:, 0])
        for row, place in zip(rows.tolist(), places.tolist(), strict=True):
            notes.setdefault(row, []).append(f"{key}={':'.join(map(repr, place))}")
    return notes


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
