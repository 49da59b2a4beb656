"""What the text of a table's cells means."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum

import numpy as np
from numpy.typing import NDArray

MISSING = (
    *("", "-", "--", ".", "?", "nan", "NaN", "NAN", "-nan", "NA", "na", "N/A", "n/a", "<NA>"),
    *("null", "NULL", "None", "#N/A", "#NV", "#NUM!", "#VALUE!", "#DIV/0!"),
)
PADDING = " \t\xa0\u202f\u200b\ufeff'\""

_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys("\xa0\u202f'\u2019")})
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?"
    r"|[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?|(?: \d{3})+(?:[.,]\d+)?))",
    re.IGNORECASE | re.ASCII,
)
_PLAIN = re.compile(r"[-+.,0-9eE\n]*")
_DATE = r"\d{1,4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d{1,4}"
_CLOCK = r"\d{1,4}:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?: ?[ap]m)?(?: ?(?:z|utc|[+-]\d\d(?::?\d\d)?))?"
_STAMP = re.compile(
    rf"\[?(?:{_DATE}(?:t|,? +)|\d+ days? )?{_CLOCK}(?: {_DATE})?\]?", re.IGNORECASE | re.ASCII
)
_DAY = re.compile(_DATE, re.IGNORECASE)


class Kind(Enum):
    """What a cell holds. A stamp has a time of day; a day has a date alone."""

    MISSING = 0
    NUMBER = 1
    STAMP = 2
    DAY = 3
    TEXT = 4


def kind_of(cell: str) -> Kind:
    """What a cell without padding holds."""
    if cell in MISSING:
        return Kind.MISSING
    if _NUMBER.fullmatch(cell if cell.isascii() and "'" not in cell else cell.translate(_SPELLING)):
        return Kind.NUMBER
    if _STAMP.fullmatch(cell):
        return Kind.STAMP
    return Kind.DAY if _DAY.fullmatch(cell) else Kind.TEXT


def grouping_mark(cells: Sequence[str]) -> str:
    """The point or comma that groups a column's thousands, or "" if none does."""
    text = "\n".join(cells)
    for mark, other in (",.", ".,"):
        if mark not in text:
            continue
        m, o = re.escape(mark), re.escape(other)
        if re.search(rf"\d{m}\d{{3}}[{m}{o}]\d", text):
            return mark
        # 1.234 is a thousand only beside the likes of 987, and never beside 0.5 or 1.25.
        fraction = rf"{m}(?!\d{{3}}$)|(?:^[+-]?0?|\d{{4}}){m}"
        if not re.search(fraction, text, re.M) and re.search(r"^-?[5-9]\d\d$", text, re.M):
            return mark
    return ""


def to_numbers(cells: Sequence[str], grouping: str | None = None) -> NDArray[np.float64]:
    """A column as numbers, NaN where missing. A cell that is neither raises `BadCell`."""
    cells = [cell.strip(PADDING) for cell in cells]
    grouping = grouping_mark(cells) if grouping is None else grouping
    text = "\n".join(cells)
    if not grouping and _PLAIN.fullmatch(text) and text.count("\n") == len(cells) - 1:
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in text.replace(",", ".").split("\n")], float)
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell not in MISSING:
            plain = cell.translate(_SPELLING)
            if not _NUMBER.fullmatch(plain):
                raise BadCell(cell)
            try:
                numbers[row] = float(plain.replace(grouping, "").replace(" ", "").replace(",", "."))
            except ValueError:
                raise BadCell(cell) from None
    return numbers


class BadCell(ValueError):
    """A cell holds neither the number nor the time that it should."""

    def __init__(self, cell: str, wanted: str = "a number") -> None:
        super().__init__(f"{cell[:40]!r} is not {wanted}")
        self.cell = cell
