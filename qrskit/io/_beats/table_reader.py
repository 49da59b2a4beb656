"""Read a table of beats, ours or another program's, however a spreadsheet has saved it."""

import io
import re
from collections import defaultdict
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit.io._beats.notes import FIRST_KEYS, KEYS, state_of
from qrskit.io._beats.table import ANY_NOTES, CLOCK, LATER, TYPE, VERSION
from qrskit.io._formats.table.cells import PADDING, to_numbers
from qrskit.io._formats.table.layout import MAX_COLUMNS
from qrskit.io._lead import PASS_FS, blaming, log, settle_rate
from qrskit.io._text import open_text

_PLACES = ("position", "sample", "time")
_DERIVED = (*_PLACES, "rr", "after_rejection", "fs")
_HEADER = re.compile(r"(?:^|[,;\t|])[\"' ]*(?:position|sample|time)[\"' ]*(?:[,;\t|]|$)", re.I)
_MAX_TITLE_LINES = 100
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})*|0")
_SECONDS = ("", "-", "s", "sec", "seconds")
_NOT_NUMBERS = ("nan", "na", "n/a", "#n/a", "inf")
_OF_STAGES = ("amplitude", "upslope", "downslope", "correlation", "confidence")
# As spreadsheets in several languages save them.
_FLAGS = {
    **dict.fromkeys(["false", "0", "falsch", "faux", "falso", "onwaar"], False),
    **dict.fromkeys(["true", "1", "wahr", "vrai", "verdadero", "vero", "waar"], True),
}

Table = dict[str, list[str]]


def read_table(path: Path, fs: float | None) -> Beats:
    """The beats in a table with a ``position``, ``sample`` or ``time`` column."""
    table = _load(path)
    noted = [found for found in map(ANY_NOTES.match, table) if found]
    version = max((int(found[1]) for found in noted), default=0)
    if version > VERSION:
        raise ValueError(
            f"{path} is in version {version} of the beat format, and this qrskit reads up to "
            f"version {VERSION}. Upgrade qrskit."
        )
    notes = defaultdict(list)
    for found in noted:
        for note in " ".join([found.string, *table.pop(found.string)]).split():
            key, _, value = note.partition("=")
            notes[key].append(value)
    if unknown := notes.keys() - {*KEYS, "type", "fs", *(found[0] for found in noted)}:
        log.warning("%s: ignoring %r among its notes, which may be damaged.", path, min(unknown))
    types = {unquote(n): t for n, _, t in (note.partition(":") for note in notes["type"])}

    table = _with_usual_names(table, types, is_ours=bool(version))
    place = next((name for name in _PLACES if name in table), None)
    if place is None or (not version and any(name.lower() in ("ecg", "ekg") for name in table)):
        raise ValueError(
            f"{path} is not a table of beats, with a column called position, sample or time: its "
            f"columns are {[name[:30] for name in table][:10]}. A recording is read by "
            "qrskit.read, and intervals by qrskit.read_intervals."
        )
    if _has_units_row(table, place):
        table = {name: cells[1:] for name, cells in table.items()}
    # The note of its type is on the first row, which a person may have deleted.
    if _are_flags(table.get("edited", [])):
        types.setdefault("edited", "bool")
    with blaming(path, "is not a valid table of beats"):
        position = _places(table[place], place)
        rates = np.unique(to_numbers([*set(table.get("fs", ())), *notes["fs"]]))
        if len(rates) > 1 or np.isnan(rates).any():
            raise ValueError("it is truncated, or its rows disagree on fs")
    if len(rates):
        fs = settle_rate(path, float(rates[0]), fs)
    if fs is None:
        raise ValueError(f"{path} does not give the sampling rate; {PASS_FS}.")

    derived = (*_DERIVED, CLOCK) if version > 1 and CLOCK not in types else _DERIVED
    with blaming(path, "is not a valid table of beats"), np.errstate(over="raise", invalid="raise"):
        columns = {
            name: _values(cells, types.get(name), escaped=bool(version))
            for name, cells in table.items()
            if name and name not in derived
        }
        if "symbol" in columns and "symbol" not in types:
            columns["symbol"] = np.array(table["symbol"], str)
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


def _load(path: Path) -> Table:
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
    if is_padded or not ANY_NOTES.search(header):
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


def _with_usual_names(table: Table, types: dict[str, str], *, is_ours: bool) -> Table:
    """The columns that have a meaning, under their own names, however they were typed."""
    was_retyped = is_ours and "sample" not in table
    renamed = {}
    for name, cells in table.items():
        usual = name.lower().replace(" ", "_")
        is_known = usual in (*_DERIVED, *LATER, CLOCK) or (was_retyped and usual in _OF_STAGES)
        is_free = usual not in table and name not in types
        renamed[usual if (is_known or usual in types) and is_free else name] = cells
    return renamed


def _has_units_row(table: Table, place: str) -> bool:
    """Whether the first row only has units, of which that of ``time`` can only be seconds."""
    first = {name: cells[0].strip(" []()").lower() for name, cells in table.items() if cells}
    if not first or any(re.search(r"\d", cell) for cell in first.values()):
        return False
    is_a_beat = len(first.get("symbol", "")) == 1 and first["symbol"] != "-"
    lacks_a_place = first[place] in _NOT_NUMBERS
    return not (is_a_beat or lacks_a_place) and (place != "time" or first[place] in _SECONDS)


def _are_flags(cells: list[str]) -> bool:
    """Whether cells are all words for true and false."""
    words = {cell.strip().lower() for cell in cells}
    return bool(words) and all(word.isalpha() and word in _FLAGS for word in words)


def _places(cells: list[str], name: str) -> NDArray[np.float64]:
    """Where the beats are. Samples are whole, so in 1.026 or 1,026 the mark groups thousands."""
    is_grouped = name == "sample" and all(map(_GROUPED.fullmatch, cells))
    if is_grouped and not all(cell.endswith((".000", ",000")) for cell in cells):
        cells = [re.sub("[.,]", "", cell) for cell in cells]
    places = to_numbers(cells)
    if not np.isfinite(places).all():
        raise ValueError(f"beat {np.argmin(np.isfinite(places)) + 1} has no {name}")
    return places


def _values(cells: list[str], kind: str | None, *, escaped: bool) -> NDArray[Any]:
    if kind is None:
        try:
            return to_numbers(cells)
        except ValueError:
            kind = "str"
    if not TYPE.fullmatch(kind):
        raise ValueError(f"{kind!r} is no type of column")
    if kind == "str":
        if len(cells) * max(map(len, cells), default=0) > 2**28:
            raise ValueError("a text cell is far too long")
        return np.array([cell.removeprefix("'") for cell in cells] if escaped else cells, str)
    if kind == "bool":
        return np.array([_FLAGS[cell.strip().lower()] for cell in cells], bool)
    if "int" in kind:
        return np.array([int(re.sub(r"[.,]0+$", "", cell)) for cell in cells], kind)
    return to_numbers(cells).astype(kind)
