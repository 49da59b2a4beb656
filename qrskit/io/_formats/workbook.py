"""Excel workbooks, through openpyxl. A sheet is read as the text table that it would save as."""

import csv
import tempfile
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.table import text_leads
from qrskit.io._formats.table.layout import MAX_COLUMNS
from qrskit.io._lead import Lead, blaming, log
from qrskit.io._packed import check_unpacked

_MAX_ROWS = 2**20  # Excel's own limit.
_MAX_OTHER_BYTES = 2**26  # All but the sheets is loaded whole.


def open_workbook(path: Path, request: Request) -> list[Lead]:
    """Leads among the columns of a workbook's longest sheet."""
    openpyxl = library("openpyxl", path, "an Excel workbook")
    with tempfile.TemporaryFile("w+", encoding="utf-8") as text:
        # openpyxl warns of styles and extensions that it passes over.
        with blaming(path, "is not a valid workbook"), warnings.catch_warnings(action="ignore"):
            _check_size(path)
            with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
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
        return text_leads(request, text)


def _length(sheet: Any) -> tuple[int, int]:
    """How many of a sheet's first rows hold anything, and how many rows it claims."""
    claimed = sheet.max_row or 0
    sheet.reset_dimensions()  # Not all writers state them, or rightly.
    first = sheet.iter_rows(max_row=1000, max_col=16, values_only=True)
    return min(900, sum(any(cell is not None for cell in row) for row in first)), claimed


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    check_unpacked(path, sum(sizes.values()))
    others = (size for name, size in sizes.items() if "worksheets/" not in name and ".xml" in name)
    if sum(others) > _MAX_OTHER_BYTES:
        raise ValueError(
            f"{path} is past the limit of {_MAX_OTHER_BYTES:,} bytes of text, charts and styles; "
            "save the sheet as CSV."
        )
