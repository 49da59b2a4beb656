"""Work out a text table's layout from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from qrskit.io._channels import first_ecg, says_ecg
from qrskit.io._formats.table.cells import MISSING, PADDING, Cell, is_lead_off, kind_of
from qrskit.io._formats.table.devices import find_header, opensignals_labels
from qrskit.io._formats.table.preamble import stated_rates

SPACES = " "
ONE_COLUMN = "\x1f"  # A separator that no table has.
# Spreadsheets' error values, such as #N/A, are cells.
COMMENT = re.compile(r"[ \t]*\"?(?:#(?!N/A|NV|NUM!|VALUE!|DIV/0!)|//|%)")

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
MAX_COLUMNS = 1024
_DECLARED = re.compile(r'"?sep=([\t;|, :])', re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"[\d.][\s,;|]+[-+.\d]|^[,;|]|\d[,;|]$")
_UNIT = re.compile(
    r"[\[(]?(?:[mnuµμ\ufffd]?(?:v|s|sec)|(?:milli|micro|nano)?(?:volts?|seconds?)|min(?:utes)?|h"
    r"|bpm|mmhg|adu|adc|a\.?u\.?|nu|g|%|hz|counts?|(?:no_)?units?|mvolts"
    r"|[hms:.]{5,}|[\d.]+ sec|[-=_]*)[\])]?",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"\d{10}|\d\.\d+E(?:9|1\d)$")

Row = list[str]


class Layout(NamedTuple):
    """How a table is written.

    ``skip`` lines precede its first row, and ``rates`` are the sampling rates that they state.
    ``labels`` (each with its unit in brackets), ``kinds`` and ``columns`` (the first cells) have
    one item a column. Where ``blanks_count``, a blank line is a missing sample. ``signals`` are
    known to be no times, and ``settings`` start each section, if the table has such.
    ``preamble`` is the lines above the rows.
    """

    separator: str
    skip: int
    rates: list[float]
    labels: list[str]
    kinds: list[Cell]
    columns: list[list[str]]
    blanks_count: bool
    signals: range = range(0)
    settings: dict[str, str] | None = None
    preamble: Sequence[str] = ()


def split(line: str, separator: str) -> Row:
    """A line's cells, without their padding and quotes."""
    if separator == SPACES:
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^ \t]+", line)
    elif '"' in line:
        line = line[: csv.field_size_limit()]
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(PADDING) for cell in cells[: MAX_COLUMNS + 1]]


def find_layout(path: Path, lines: list[str]) -> Layout:
    """The layout of the table that starts with ``lines``."""
    lines, titles, time, settings = find_header(lines)
    content = [i for i, line in enumerate(lines) if line.strip(PADDING) and not COMMENT.match(line)]
    # Headers hold no numbers, so the last lines that do show what a row looks like.
    examples = [lines[i] for i in content if re.search(r"\d", lines[i])][-100:]
    declared = _DECLARED.match(lines[0]) if lines else None
    separator = declared[1] if declared else _separator(examples)
    if separator == "," and not declared and _has_decimal_commas([lines[i] for i in content]):
        separator = ONE_COLUMN
    kinds = _kinds([split(line, separator) for line in examples])
    if len(kinds) > MAX_COLUMNS:
        raise ValueError(
            f"{path} has over {MAX_COLUMNS:,} columns; samples must run down, not across."
        )
    rows = {i: split(lines[i], separator) for i in content}
    first = _first_row(rows, kinds)
    if Cell.NUMBER not in kinds or first is None:
        raise ValueError(f"{path} is not a table of samples: it has no rows of numbers.")
    body = [rows[i] for i in content if i >= first]
    above = lines[:first]
    if _is_numbering(body) or _is_placeholder(body):
        first, body = content[content.index(first) + 1], body[1:]

    filled = (c for c, cell in enumerate(body[0], 1) if cell and not COMMENT.match(cell))
    n_times = max(0, max(filled, default=0) - len(titles))
    labels = [*[time] * n_times, *titles] if titles else opensignals_labels(above)
    labels = labels or _labels(path, above, separator, kinds, body)
    width = max(len(kinds), len(labels[:MAX_COLUMNS]))
    # Some programs end each line twice.
    blanks_count = width == 1 and any(i + 1 in rows for i in content if i >= first)
    if blanks_count:
        # One or two blank lines under a header are only spacing.
        top = first
        while top and not lines[top - 1].strip(PADDING):
            top -= 1
        first = top if first - top > 2 or '""' in lines[top:first] else first
    if titles and settings and not blanks_count:
        # LabChart writes comments after the last channel, under no title.
        labels, width = [*labels, "Comments"], max(width, len(labels) + 1)
    kinds += [Cell.MISSING] * (width - len(kinds))
    columns = [list(cells) for cells in zip(*(_padded(row, width) for row in body), strict=True)]
    labels, signals = _padded(labels, width), range(n_times, n_times + len(titles))
    rates = stated_rates(above)
    return Layout(
        separator, first, rates, labels, kinds, columns, blanks_count, signals, settings, above
    )


def _separator(examples: list[str]) -> str:
    """The likeliest separator that yields numbers, and leaves none of them run together."""

    def merit(separator: str) -> tuple[bool, float]:
        rows = [[(cell, kind_of(cell)) for cell in split(line, separator)] for line in examples]
        sound = sum(
            any(kind is Cell.NUMBER or is_lead_off(cell) for cell, kind in row)
            and not any(
                kind is Cell.TEXT and _RUN_TOGETHER.search(cell) and not re.search("[a-df-z]", cell)
                for cell, kind in row
            )
            for row in rows
        )
        return sound > len(rows) / 2, round(sound / len(rows), 1)

    def is_used(separator: str) -> bool:
        used = sum(len(split(line, separator)) > 1 for line in examples)
        return used > (len(examples) / 2 if separator == SPACES else 0)

    used = list(filter(is_used, _SEPARATORS))
    common = [s for s in used if sum(s in line for line in examples) > len(examples) / 2]
    return max([*common, ONE_COLUMN, *used], key=merit) if used else ONE_COLUMN


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as ``0,25`` are one number each, and not two."""
    numeric = [i for i, line in enumerate(lines) if kind_of(line.strip(PADDING)) is Cell.NUMBER]
    if not numeric:
        return False
    body = [line for line in lines[numeric[0] :] if re.search(r"\d", line)]
    if len(numeric) < 0.98 * len(body) - 1 or any("." in line for line in body[:-2]):
        return False
    text = "\n".join(lines[i].strip() for i in numeric)
    # No writer of whole numbers spells one -0 or 05.
    if re.search(r"^-0,|,0\d", text, re.MULTILINE):
        return True
    header = split(lines[numeric[0] - 1], ",") if numeric[0] else []
    if len(header) == 2 and header[1].endswith("V") and _UNIT.fullmatch(header[1]):
        return True  # A smart watch's last preamble line gives the unit.
    # Among many different fractions, one would have started with 0.
    return len(header) == 1 and len(set(re.findall(r",\d+", text))) <= 20


def column_kinds(columns: Iterable[Sequence[str]]) -> list[Cell]:
    """What each column mostly holds."""
    kinds = []
    for cells in columns:
        counts = Counter(map(kind_of, cells))
        counts.pop(Cell.MISSING, None)
        blank = Cell.NUMBER if not counts and any(map(is_lead_off, cells)) else Cell.MISSING
        kinds.append(counts.most_common(1)[0][0] if counts else blank)
    return kinds


def _kinds(rows: list[Row]) -> list[Cell]:
    """The kinds of the columns, up to the last that holds anything."""
    kinds = column_kinds(zip_longest(*rows, fillvalue=""))
    while kinds and kinds[-1] is Cell.MISSING:
        kinds.pop()
    return kinds


def _first_row(rows: dict[int, Row], kinds: list[Cell]) -> int | None:
    """The line at which the samples start."""
    data = [i for i, row in rows.items() if _is_data(row, kinds)]
    # A lone number above the header, such as a subject's, is not a sample.
    if len(data) > 2 and not any(says_ecg(c) for i in rows if i < data[0] for c in rows[i]):
        between = (cell for i in range(data[0] + 1, data[1]) for cell in rows.get(i, ()))
        data = data[any(map(says_ecg, between)) :]
    if not data:
        return None
    first = data[0] - _is_flawed_data(rows.get(data[0] - 1, []), kinds)
    while rows.get(first - 1) and all(map(is_lead_off, rows[first - 1])):
        first -= 1
    return first


def _is_data(row: Row, kinds: list[Cell]) -> bool:
    found = list(map(kind_of, _padded(row, len(kinds))))
    pairs = [pair for pair in zip(found, kinds, strict=True) if pair[1] is not Cell.TEXT]
    if any(
        got not in (wanted, Cell.MISSING) for got, wanted in pairs if wanted is not Cell.MISSING
    ):
        return False
    if len(row) == 1 and len(kinds) > 1 and kinds[0] is not Cell.NUMBER:
        return False
    valued = any(got is wanted is not Cell.MISSING for got, wanted in pairs)
    return valued or all(cell in MISSING and cell not in ("", "--") for cell in row[: len(kinds)])


def _is_flawed_data(row: Row, kinds: list[Cell]) -> bool:
    """Whether a row above the first sound one is data with a typing error, and no header."""
    values = [(c, k) for c, k in zip(row, kinds, strict=False) if k in (Cell.NUMBER, Cell.STAMP)]
    return (
        len(row) >= len(kinds)
        and any(kind_of(cell) is kind for cell, kind in values)
        and all(re.search(r"\b\d", cell) for cell, _ in values)
    )


def _is_numbering(body: list[Row]) -> bool:
    """Whether the first row only numbers the columns, as pandas does for want of names."""
    if len(body) < 3 or len(body[0]) < 2:
        return False
    names = body[0][not body[0][0] :]
    if names != list(map(str, range(len(names)))):
        return False
    if not body[0][0]:
        return body[1][0] == "0"
    return all("." in cell for cell in body[1]) and not re.fullmatch(r"0\.0\d*[1-9]\d*", body[1][0])


def _is_placeholder(body: list[Row]) -> bool:
    """Whether the first row is all zeros, even in a column of dates: OpenBCI writes such a row."""
    if len(body) < 3 or not all(re.fullmatch(r"0(?:\.0*)?", cell) for cell in body[0]):
        return False
    return any(kind_of(cell) is Cell.STAMP or _UNIX_TIME.match(cell) for cell in body[1][1:])


def _labels(
    path: Path, above: list[str], separator: str, kinds: list[Cell], body: list[Row]
) -> Row:
    """The header that best fits the columns, with the units row, if any, in brackets."""
    width = len(kinds)
    lines = [line for line in above if line.strip(PADDING + ",;") and not _DECLARED.match(line)]
    # R's row names have no header, nor has a date that a space splits from its time.
    nameless_first = kinds[0] is Cell.DAY or [row[0] for row in body[:3]] == ["1", "2", "3"]
    all_numbers = separator == "," and Cell.TEXT not in kinds
    units: Row = []
    headers: list[Row] = []
    for line in reversed(lines[-6:]):
        line = line.lstrip("#%/ ") if COMMENT.match(line) else line
        row = _header_cells(line, separator, width)
        if _is_units(row) and not headers:
            units = row if re.search(r"\w", line) and len(row) >= width else units
        elif len(row) >= width and sum(map(bool, row)) >= min(width - 1, 2):
            is_setting = len(row) == 2 and kind_of(row[1]) not in (Cell.TEXT, Cell.MISSING)
            headers += [] if is_setting or stated_rates([line]) else [row]
        elif len(row) == width - 1 and nameless_first:
            headers.append(["", *row])
        elif line == lines[-1] and all_numbers and len(row) > 1 and any(map(says_ecg, row)):
            raise ValueError(
                f"{path} has {len(row)} column names over {width} columns. If its commas are "
                "decimal marks too, save it with semicolons between the columns."
            )
    labelled = (row for row in headers if first_ecg(dict(enumerate(row))) is not None)
    header = next(labelled, headers[0] if headers else [])
    return [
        f"{name} [{unit.strip('[]()')}]".strip() if re.search(r"\w", unit) else name
        for name, unit in zip_longest(header, units, fillvalue="")
    ]


def _is_units(row: Row) -> bool:
    """Whether a row has only units; or, like Shimmer's, known ones among some that are not."""
    known = [cell for cell in row if _UNIT.fullmatch(cell)]
    if len(known) == len(row):
        return True
    return "no_units" in known or ("ms" in known and "mV" in known)


def _header_cells(line: str, separator: str, width: int) -> Row:
    row = split(line, separator)
    if separator == SPACES and len(row) != width:
        # Names have spaces too: before a unit, or single ones between aligned columns.
        aligned = re.split(r"\t+| {2,}", line.strip())
        with_units = re.findall(r"[^\s,]+(?: [\[(][^\])]*[\])])?", line)
        row = aligned if len(aligned) == width else with_units
        return row if len(row) <= width else []
    if separator == ONE_COLUMN and len(pair := split(line.rstrip(",; "), ",")) > 1:
        # A line of a smart watch's preamble, unless the other columns are empty so far.
        return {"lead": pair[1:2], "unit": pair[1:2]}.get(pair[0].lower(), [])
    while len(row) > width and not row[-1]:
        row.pop()
    return row


def _padded(row: Row, width: int) -> Row:
    return row[:width] + [""] * (width - len(row))
