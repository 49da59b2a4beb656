"""The first lines of a text file, and a signal that is saved as one long row."""

import io
import re
from pathlib import Path
from typing import TextIO, cast

from qrskit.io._formats.table.cells import MISSING, Cell, is_lead_off, kind_of
from qrskit.io._text import is_our_table

MAX_LINE = 2**20
_MAX_ROW = 2**27
_HEAD_ROWS = 600
_MAX_HEAD_LINES = 2**17
_MAX_HEAD_CHARS = 2**22
_ROW = re.compile(r"(?![#%]).*?\d")
_XML = re.compile(r"\s*<(?:\?xml|!|[A-Za-z].*?(?:</|/>))", re.DOTALL)
_XML_FORMATS = {
    "<AnnotatedECG": "an HL7 aECG file",
    "<RestingECG": "a GE MUSE XML file",
    "<restingecgdata": "a Philips XML file",
    "<html": "a web page",
}
# A line of JSON may describe a table below it, and a row may start with a time in brackets.
_JSON = re.compile(r"\s*(?:\{(?!.*\}\s*\n\s*[^\s{])\s*[\"}]|\[\s*(?:[\[{\"]|[-+.\deE]+\s*,))")


def as_table(path: Path, stream: TextIO) -> TextIO:
    """The text, if it can be a table of samples. Samples that are on one line become a column."""
    start = stream.read(MAX_LINE)
    if _XML.match(start):
        what = next((name for tag, name in _XML_FORMATS.items() if tag in start), "an XML file")
        raise not_read(path, what)
    if _JSON.match(start) or path.suffix.lower() == ".json":
        raise not_read(path, "a JSON file")
    first = start.partition("\n")[0]
    if is_our_table(first.encode()):
        raise ValueError(f"{path} holds beats, not a recording; qrskit.read_beats reads it.")
    stream.seek(0)
    separator = next((mark for mark in ";\t, " if first.count(mark) >= 64), None)
    if not separator or kind_of(first.strip().partition(separator)[0].strip()) is not Cell.NUMBER:
        return stream
    length = 0
    while (part := stream.readline(MAX_LINE)) and not part.endswith("\n"):
        if (length := length + len(part)) > _MAX_ROW:
            raise ValueError(
                f"{path} has a row past the limit of {_MAX_ROW:,} characters; save the samples as "
                "a column."
            )
    alone = not stream.read(_MAX_HEAD_CHARS).strip()
    stream.seek(0)
    return cast(TextIO, _Column(stream, separator)) if alone else stream


def not_read(path: Path, what: str) -> ValueError:
    """The error for a file that is recognised, but not read."""
    return ValueError(f"{path} is {what}, which qrskit does not read; export it as EDF or CSV.")


def too_long(path: Path) -> ValueError:
    """The error for a line that no table has."""
    return ValueError(
        f"{path} has a line past the limit of {MAX_LINE:,} characters. Samples must run down, "
        "not across, unless they are all that the file holds."
    )


def head(path: Path, stream: TextIO) -> list[str]:
    """The first lines: enough of them to get past a long preamble, or a long empty start."""
    lines: list[str] = []
    rows, repeats, room = 0, 0, _MAX_HEAD_CHARS
    while rows < _HEAD_ROWS and room > 0 and (line := stream.readline(MAX_LINE + 1)):
        if len(line.rstrip("\n\0")) >= MAX_LINE:
            raise too_long(path)
        text = line.rstrip("\n").replace("\0", "")
        # Of a long start of missing samples, the first few say all that there is to know.
        repeats = repeats + 1 if lines and text == lines[-1] else 0
        if repeats > _HEAD_ROWS and text and (text in MISSING or is_lead_off(text)):
            room -= len(line)
            continue
        lines.append(text)
        rows += bool(_ROW.match(line))
        room -= max(len(line), _MAX_HEAD_CHARS // _MAX_HEAD_LINES)
    return lines


class _Column(io.TextIOBase):
    """One row of text, read as if it had a line for each cell."""

    def __init__(self, row: TextIO, separator: str) -> None:
        self._row, self._separator = row, separator
        self.seek(0)

    def seek(self, offset: int, whence: int = 0) -> int:
        self._ready, self._rest = io.StringIO(), ""
        return self._row.seek(0)

    def read(self, size: int | None = -1) -> str:
        text = self._ready.read(size)
        while size and len(text) < size and self._refill():
            text += self._ready.read(size - len(text))
        return text

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return self._ready.readline(size) or (self._ready.readline(size) if self._refill() else "")

    def _refill(self) -> bool:
        more = self._row.read(MAX_LINE)
        cells, separator, self._rest = (self._rest + more).rpartition(self._separator)
        if not separator:
            cells, self._rest = self._rest, ""
        if self._separator == " ":
            cells = re.sub(" +", " ", cells.strip())
        self._ready = io.StringIO(cells.strip("\n").replace(self._separator, "\n") + "\n")
        return bool(more or cells.strip())
