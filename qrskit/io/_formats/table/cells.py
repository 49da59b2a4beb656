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
_WORD = r"[^\W\d_]{2,10}\.?"
_NAMED_DATE = (
    rf"(?:{_WORD},? +)?(?:\d\d?(?:\.|st|nd|rd|th)?[-/ ]?(?:de )?{_WORD}"
    rf"|{_WORD}[-/ ] ?\d\d?(?:st|nd|rd|th)?)(?:,?[-/ ]?(?:de )?\d\d(?:\d\d)?)?"
    rf"|\d{{4}}[-/ ]{_WORD}[-/ ]\d\d?"
)
_DATE = rf"(?:\d{{1,4}}[-/.](?:\d\d?|[a-z]{{3}})[-/.]\d{{1,4}}|{_NAMED_DATE})"
_CLOCK = r"\d{1,4}:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?: ?[ap]m)?"
_ZONE = r"(?: ?(?:z|utc|gmt))?(?: ?[+-]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(
    rf"\[?(?:{_DATE}(?:t|,? +(?:at )?)|\d+ days? )?(?a:{_CLOCK}{_ZONE})(?: {_DATE}| \d{{4}})?\]?",
    re.IGNORECASE,
)
_DAY = re.compile(rf"(?=.*\d.*\d\d){_DATE}", re.IGNORECASE)
_LONGEST = 400
# What a logger prints in place of a sample while an electrode is loose, or the input saturated.
_LEAD_OFF = re.compile(
    r"!+|\?{2,3}|\*{1,3}|l/?o[+-]?|off|no signal|out ?of ?range"
    r"|(?:leads?|electrodes?)[ _-]?(?:off|disconnected)[!.+-]*",
    re.IGNORECASE,
)


class Cell(Enum):
    """What a cell holds. A stamp has a time of day; a day has a date alone."""

    MISSING = 0
    NUMBER = 1
    STAMP = 2
    DAY = 3
    TEXT = 4


def kind_of(cell: str) -> Cell:
    """What a cell without padding holds."""
    if cell in MISSING:
        return Cell.MISSING
    if len(cell) > _LONGEST:
        return Cell.TEXT
    if _NUMBER.fullmatch(cell if cell.isascii() and "'" not in cell else cell.translate(_SPELLING)):
        return Cell.NUMBER
    if _STAMP.fullmatch(cell := plain_spaces(cell)):
        return Cell.STAMP
    if is_lead_off(cell):
        return Cell.MISSING
    return Cell.DAY if _DAY.fullmatch(cell) else Cell.TEXT


def plain_spaces(text: str) -> str:
    """``text`` with ordinary spaces for the no-break ones that some locales put in a time."""
    return text.replace("\xa0", " ").replace("\u202f", " ")


def is_lead_off(cell: str) -> bool:
    """Whether a cell is a logger's mark for a sample that it could not take."""
    return bool(_LEAD_OFF.fullmatch(cell))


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
