"""Excel workbooks, through openpyxl. A sheet is read as the text table that it would save as."""

import csv
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TextIO

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.table import text_leads
from qrskit.io._formats.table.layout import MAX_COLUMNS
from qrskit.io._lead import Lead, blaming, log
from qrskit.io._packed import check_unpacked

SUFFIXES = (".xlsx", ".xlsm")
_MAX_ROWS = 2**20  # Excel's own limit.
_MAX_OTHER_BYTES = 2**26  # All but the sheets is loaded whole.
# openpyxl makes a Python object of every XML element outside the sheets, before it reads a cell.
_MAX_STYLE_TAGS = 2**17
_MAX_TEXT_TAGS = 2**23
# Parts with an element or more for each cell, and parts that are not loaded.
_TEXT_PART = re.compile(r"sharedStrings|charts/", re.IGNORECASE)
_UNREAD_PART = re.compile(r"worksheets/[^/]*$|calcChain|pivotCache|comments|externalLinks|media/")


def open_workbook(path: Path, request: Request) -> list[Lead]:
    """Leads among the columns of a workbook's longest sheet."""
    with sheet_as_text(path) as text:
        return text_leads(request, text)


@contextmanager
def sheet_as_text(path: Path) -> Iterator[TextIO]:
    """A workbook's longest sheet, with tabs between its cells."""
    openpyxl = library("openpyxl", path, "an Excel workbook")
    options = {"read_only": True, "data_only": True, "keep_links": False}
    with tempfile.TemporaryFile("w+", encoding="utf-8") as text:
        # openpyxl warns of styles and extensions that it passes over.
        with blaming(path, "is not a valid workbook"), warnings.catch_warnings(action="ignore"):
            _check_size(path)
            with closing(openpyxl.load_workbook(path, **options)) as book:
                sheet = max(book.worksheets, key=_length)
                if len(book.worksheets) > 1:
                    log.info("%s: reading its longest sheet, %r", path.name, sheet.title)
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                for number, row in enumerate(sheet.iter_rows(values_only=True)):
                    if number >= _MAX_ROWS or (number and len(row) > MAX_COLUMNS):
                        raise ValueError(
                            f"{path} is past the limit of {_MAX_ROWS:,} rows or of "
                            f"{MAX_COLUMNS:,} columns."
                        )
                    writer.writerow(row)
        text.seek(0)
        yield text


def _length(sheet: Any) -> tuple[int, int]:
    """How many of a sheet's first rows hold anything, and how many rows it claims."""
    claimed = sheet.max_row or 0
    sheet.reset_dimensions()  # Not all writers state them, or rightly.
    first = sheet.iter_rows(max_row=1000, max_col=16, values_only=True)
    return min(900, sum(any(cell is not None for cell in row) for row in first)), claimed


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(part.file_size for part in archive.infolist()))
        loaded = [part for part in archive.infolist() if not _UNREAD_PART.search(part.filename)]
        loaded = [part for part in loaded if ".xml" in part.filename or ".rels" in part.filename]
        if sum(part.file_size for part in loaded) > _MAX_OTHER_BYTES:
            raise _too_much(path, f"{_MAX_OTHER_BYTES:,} bytes of text, charts and styles")
        texts = [part for part in loaded if _TEXT_PART.search(part.filename)]
        styles = [part for part in loaded if not _TEXT_PART.search(part.filename)]
        for parts, limit, what in [
            (styles, _MAX_STYLE_TAGS, "styles, names and drawings"),
            (texts, _MAX_TEXT_TAGS, "text and charts"),
        ]:
            if sum(archive.read(part).count(b"<") for part in parts) > limit:
                raise _too_much(path, f"{limit:,} XML tags of {what}")


def _too_much(path: Path, limit: str) -> ValueError:
    return ValueError(f"{path} is past the limit of {limit}; save the sheet as CSV.")
