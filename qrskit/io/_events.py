"""Tables of events that users bring: BIDS's ``events.tsv``, or a spreadsheet's."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qrskit.io._channels import bare
from qrskit.io._formats.table.cells import MISSING, PADDING, BadCell, to_numbers
from qrskit.io._formats.timing import SECONDS
from qrskit.io._formats.workbook import SUFFIXES, sheet_as_text
from qrskit.io._lead import Floats, StrPath, as_path, blaming, log
from qrskit.io._text import open_text

if TYPE_CHECKING:
    import pandas as pd

# What each column may be called, the best name first.
_NAMES = {
    "start": ("start", "onset", "begin", "from", "time"),
    "stop": ("stop", "end", "offset", "to"),
    "duration": ("duration", "length"),
    "label": (
        *("label", "trial type", "condition", "event", "description", "marker", "annotation"),
        *("phase", "stage", "task", "name", "type", "value"),
    ),
}
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_CHARS = 2**26
_MAX_TITLE_ROWS = 100
_ELAPSED = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_NO_LABEL = ("", "n/a")


class _Column(NamedTuple):
    """A column's name and cells, and the line of the file that each cell is on."""

    name: str
    cells: list[str]
    lines: list[int]


def read_events(path: StrPath) -> pd.DataFrame:
    """Read a table of events.

    Parameters
    ----------
    path : str or path-like
        A text table or an Excel workbook, with a column ``start`` or ``onset``, and ``stop``,
        ``end`` or ``duration``. Times count from the start of the recording: in seconds, in a
        unit that the column's name gives, as in ``onset (ms)``, or as ``h:mm:ss``.

    Returns
    -------
    pandas.DataFrame
        ``start`` and ``stop`` in seconds, ``label``, and then the other columns, in the file's
        order of rows. An event without an end stops where it starts.

    Raises
    ------
    ValueError
        If no column gives the starts, or a cell is not a time. The message names the line.
    """
    import pandas as pd

    file = as_path(path)
    separator, columns = _columns(file)
    places = _places([column.name for column in columns])
    timed = {role: columns[place] for role, place in places.items() if role != "label"}
    grouping = _grouping(file, list(timed.values()), separator)
    times = {role: _seconds(file, column, grouping) for role, column in timed.items()}
    start, lines = times["start"], timed["start"].lines
    if any(map(_ELAPSED.fullmatch, timed["start"].cells)) and np.nanmin(start) >= 3600:
        raise _not_a_time(file, timed["start"], int(np.nanargmin(start)), "may be a time of day")
    stop = times.get("stop", np.full(len(start), np.nan))
    stop = np.where(np.isnan(stop), start + np.nan_to_num(times.get("duration", 0.0)), stop)
    if len(backward := np.flatnonzero(stop < start)):
        raise ValueError(f"{file}, line {lines[backward[0]]}: the event stops before it starts.")
    if len(untimed := np.flatnonzero(np.isnan(start))):
        log.warning(
            "%s: leaving out %d of its rows, from line %d, which have no start.",
            *(file, len(untimed), lines[untimed[0]]),
        )

    labels = columns[places["label"]].cells if "label" in places else [""] * len(start)
    labels = ["" if label in _NO_LABEL else label for label in labels]
    table = {"start": start, "stop": stop, "label": pd.Series(labels, dtype=str)}
    for place, column in enumerate(columns):
        if column.name and place not in places.values():
            name = column.name
            while name in table:
                name += "_"
            table[name] = _values(column.cells)
    return pd.DataFrame(table)[~np.isnan(start)].reset_index(drop=True)


def _columns(file: Path) -> tuple[str, list[_Column]]:
    """The separator, and the columns under the first row that names a start."""
    if not file.is_file():
        raise FileNotFoundError(f"There is no table of events {file}.")
    with sheet_as_text(file) if file.suffix.lower() in SUFFIXES else open_text(file) as stream:
        text = stream.read(_MAX_CHARS + 1).rstrip("\0\x1a")
    if len(text) > _MAX_CHARS:
        raise ValueError(f"{file} is past the limit of {_MAX_CHARS:,} characters of events.")
    with blaming(file, "is not a valid table"):
        top, separator, names = _header(file, text)
        body = io.StringIO(text.split("\n", top + 1)[-1] if text.count("\n") > top else "")
        reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=False)
        rows, lines = [], []
        for cells in reader:
            row = [cell.strip(" \t\xa0\u200b\ufeff") for cell in cells]
            if not any(row) or row == names or (row[0].startswith("#") and not any(row[1:])):
                continue
            line = top + 1 + reader.line_num
            if any(row[len(names) :]):
                raise ValueError(
                    f"{file}, line {line}: there are more cells than the {len(names)} names. If a "
                    f"cell holds {separator!r}, put it in quotes."
                )
            rows.append(row + [""] * (len(names) - len(row)))
            lines.append(line)
    return separator, [
        _Column(name, [row[i] for row in rows], lines) for i, name in enumerate(names)
    ]


def _header(file: Path, text: str) -> tuple[int, str, list[str]]:
    """The number of the line that names the most of what an event has; its separator and cells."""
    found = []
    for number, line in enumerate(text.split("\n", _MAX_TITLE_ROWS)[:_MAX_TITLE_ROWS]):
        for separator in _SEPARATORS:
            cells = next(
                csv.reader([line[: 2**16]], delimiter=separator, skipinitialspace=True), []
            )
            names = [cell.strip(PADDING + "#") for cell in cells]
            if "start" in (places := _places(names)):
                # Only a header that no other separator splits is split at its spaces.
                merit = (
                    separator != " " or not re.search("[\t;,|]", line),
                    len(places),
                    len(names),
                )
                found.append((merit, number, separator, names))
    if not found:
        first = text.lstrip().partition("\n")[0][:80]
        raise ValueError(
            f"{file} has no column called start or onset: it begins {first!r}. Name the columns "
            "start, stop and label, or onset, duration and trial_type."
        )
    _, number, separator, names = max(found, key=lambda candidate: candidate[0])
    return number, separator, names


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _places(names: Sequence[str]) -> dict[str, int]:
    """The column for each role that has one. ``Start time (s)`` and ``start_ms`` are ``start``."""
    plain = []
    for name in names:
        words = [word for word in _words(name) if word not in SECONDS and word != "in"]
        plain.append(" ".join(words[:-1] if words[1:] == ["time"] else words))
    places = {}
    for role, known in _NAMES.items():
        if present := [name for name in known if name in plain]:
            places[role] = plain.index(present[0])
    # Beside a duration, an offset may as well be of something else.
    if "duration" in places and "stop" in places and bare(names[places["stop"]]) == "offset":
        del places["stop"]
    return places


def _seconds(file: Path, column: _Column, grouping: str) -> Floats:
    """A column of times, NaN where a cell is empty."""
    unit = next((SECONDS[word] for word in _words(column.name) if word in SECONDS), 1.0)
    times = np.empty(len(column.cells))
    for row, cell in enumerate(column.cells):
        if elapsed := _ELAPSED.fullmatch(cell):
            hours, minutes, seconds = to_numbers(elapsed.groups(), "")
            times[row] = 3600 * hours + 60 * minutes + seconds
            continue
        try:
            times[row] = unit * to_numbers([cell], grouping)[0]
            if np.isinf(times[row]):
                raise BadCell(cell)
        except BadCell:
            raise _not_a_time(file, column, row, "is not a number, or h:mm:ss") from None
    return times


def _grouping(file: Path, columns: list[_Column], separator: str) -> str:
    """The mark that groups thousands in the columns of times, or "" if none does."""
    marked = [cell for column in columns for cell in column.cells if re.search("[.,]", cell)]
    # In any number that cannot be a grouped whole one, the last mark is the decimal one.
    decimals = {re.findall("[.,]", cell)[-1] for cell in marked if not _GROUPED.fullmatch(cell)}
    if len(decimals) == 1:
        return "." if "," in decimals else ","
    # Semicolons go with decimal commas, and the other separators with decimal points.
    odd = "." if separator == ";" else ","
    for column in columns:
        for row, cell in enumerate(column.cells):
            if odd in cell and _GROUPED.fullmatch(cell):
                raise _not_a_time(file, column, row, "may have a decimal mark or grouped thousands")
    return ""


def _not_a_time(file: Path, column: _Column, row: int, problem: str) -> ValueError:
    return ValueError(
        f"{file}, line {column.lines[row]}, column {column.name!r}: {column.cells[row][:40]!r} "
        f"{problem}. Give the seconds from the start of the recording, as in 1234.5."
    )


def _values(cells: list[str]) -> Any:
    """A further column: numbers if it has nothing else. ``007`` is a name."""
    try:
        numbers = to_numbers(cells, "")
    except BadCell:
        numbers = None
    if numbers is None or any(re.match(r"0\d|\d{16}", cell) for cell in cells):
        return [None if cell in _NO_LABEL else cell for cell in cells]
    whole = not any(cell in MISSING or not cell.lstrip("+-").isdecimal() for cell in cells)
    return numbers.astype(np.int64) if whole else numbers
