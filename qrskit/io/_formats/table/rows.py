"""Parse some columns of a table's body, a block of lines at a time."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from qrskit.io._formats.table.cells import (
    MISSING,
    PADDING,
    BadCell,
    Cell,
    grouping_mark,
    is_lead_off,
    kind_of,
    to_numbers,
)
from qrskit.io._formats.table.devices import SETTING, block_day
from qrskit.io._formats.table.layout import COMMENT, SPACES, Layout, split
from qrskit.io._formats.table.lines import MAX_LINE, too_long
from qrskit.io._formats.table.markers import Markers
from qrskit.io._formats.table.stamps import StampReader
from qrskit.io._lead import JOIN, Floats, blaming, log

_BLOCK_CHARS = 2**20
_MAX_SECTIONS = 1000
_MAX_FOOTER = 20
_SUMMARY = re.compile(r"(?:total|sum|summe|mean|average|min|max|count)s?:?", re.IGNORECASE)
_COMMENT_LINE = re.compile(rf"^{COMMENT.pattern}.*\n?", re.MULTILINE)


class Section(NamedTuple):
    """Rows that were recorded in one go, and when, in a spreadsheet's days, if the table says."""

    number: int = 0
    day: float | None = None


def converter(layout: Layout, column: int) -> Callable[[Sequence[str]], Floats]:
    """What makes numbers of a column's cells, block after block."""
    if layout.kinds[column] is Cell.STAMP:
        return StampReader()
    return partial(to_numbers, grouping=grouping_mark(layout.columns[column]) or None)


class Numbers:
    """Makes numbers of the ``wanted`` columns that pandas parsed, block after block."""

    def __init__(
        self, path: Path, layout: Layout, wanted: list[int], markers: dict[int, Markers]
    ) -> None:
        self.wanted, self.markers = wanted, markers
        self._path, self._marks = path, Counter[str]()
        self._converters = {column: converter(layout, column) for column in wanted}

    def __call__(self, column: int, values: Any) -> Floats:
        if column in self.markers:
            return self.markers[column](values)
        if values.dtype.kind in "iuf":
            return values.to_numpy(np.float64, na_value=np.nan)
        if values.dtype.kind in "Mm":
            plain = (
                values.dt.tz_convert(None) if hasattr(values.dtype, "tz") else values
            ).to_numpy()
            return (plain - plain.dtype.type(0, "s")) / np.timedelta64(1, "s")
        cells = list(map(str, values.astype(object).where(values.notna(), "").tolist()))
        if marks := {cell for cell in set(cells) if is_lead_off(cell.strip(PADDING))}:
            self._marks.update(cell.strip(PADDING) for cell in cells if cell in marks)
            cells = ["" if cell in marks else cell for cell in cells]
        return self._converters[column](cells)

    def warn(self) -> None:
        """Say what was taken for missing samples."""
        for mark, count in self._marks.most_common(3):
            log.warning("%s: taking %d lead-off marks (%r) as gaps.", self._path, count, mark)


def read_blocks(
    path: Path, stream: TextIO, layout: Layout, numbers: Numbers
) -> Iterator[tuple[Section, Floats]]:
    """The wanted columns, by section and block, from a stream that stands at the first row."""
    options, section = _options(layout, numbers), Section()
    for section, line, text in _sections(path, _blocks(path, stream, layout), layout):
        frame, block = _parse(path, text, layout, options), []
        for column in numbers.wanted:
            try:
                block.append(numbers(column, frame[column]))
            except BadCell as error:
                raise _bad_cell(path, text, line, layout, column, error) from None
        yield section, np.array(block)
    if section.number:
        log.warning(
            "%s has %d blocks; joining them with gaps, of %g s unless their times say more.",
            *(path, section.number + 1, JOIN),
        )


def _sections(
    path: Path, blocks: Iterator[str], layout: Layout
) -> Iterator[tuple[Section, int, str]]:
    """The text between LabChart's headers, with its section and the number of its first line."""
    section, line, begun = 0, layout.skip + 1, False
    day = block_day(layout.preamble)
    for block in blocks:
        parts = SETTING.split(block) if layout.settings else [block]
        if section + parts[1::3].count("Interval") >= _MAX_SECTIONS:
            raise ValueError(f"{path} is past the limit of {_MAX_SECTIONS:,} blocks; export fewer.")
        for text, key, value in zip_longest(parts[::3], parts[1::3], parts[2::3]):
            if text.strip() or (text and not key):
                yield Section(section, day), line, text
                begun = True
            line += text.count("\n")
            if key and layout.settings:
                if layout.settings.get(key, value := value.rstrip("\t,; ")) != value:
                    raise ValueError(
                        f"{path}, line {line}: {key} changes to {value[:60]!r}. Export each block "
                        "to a file of its own."
                    )
                day = block_day([f"{key}=\t{value}"]) or (None if begun else day)
                section, line, begun = section + begun, line + 1, False


def _options(layout: Layout, numbers: Numbers) -> dict[str, Any]:
    """How pandas is to parse. A column that it cannot is left as text, for the slow path."""
    wanted = [column for column in numbers.wanted if column not in numbers.markers]
    numeric = [column for column in wanted if layout.kinds[column] is not Cell.STAMP]
    grouped = [column for column in numeric if grouping_mark(layout.columns[column])]
    text = "\n".join(cell for column in numeric for cell in layout.columns[column])
    as_text: dict[int, Any] = {c: object for c in wanted if c in grouped or c not in numeric}
    return {
        "sep": r"\s+" if layout.separator == SPACES else layout.separator,
        "decimal": "," if "," in text and layout.separator != "," else ".",
        "usecols": numbers.wanted,
        "dtype": as_text | dict.fromkeys(numbers.markers, "category"),
        "na_values": MISSING,
        "keep_default_na": False,
        "skip_blank_lines": not layout.blanks_count,
        "skipinitialspace": layout.separator != "\t",
    }


def _parse(path: Path, block: str, layout: Layout, options: dict[str, Any]) -> Any:
    import pandas as pd

    if any(mark in block for mark in "#%") or "//" in block:
        block = _COMMENT_LINE.sub("", block)
    # A header of our own fixes the number of columns, however ragged the rows are.
    width = len(layout.labels)
    header = layout.separator.join(map(str, range(width)))
    data = io.BytesIO(f"{header}\n{block}".encode())
    with blaming(path, "is not a valid table"):
        frame = pd.read_csv(
            data, header=0, names=range(width), index_col=False, low_memory=False, **options
        )
    if '"' in block and len(frame) < len(re.findall(r"^[ \t]*\S", block, re.MULTILINE)):
        log.warning("%s has quoted text that spans lines; check that no quote is astray.", path)
    return frame


def _blocks(path: Path, stream: TextIO, layout: Layout) -> Iterator[str]:
    """Whole lines, up to the end of the table proper."""

    def read() -> str:
        """A block that ends with a line."""
        block, rest = stream.read(_BLOCK_CHARS), stream.readline(MAX_LINE)
        if len(block.rpartition("\n")[2].rstrip("\0") + rest.rstrip("\n\0")) >= MAX_LINE:
            raise too_long(path)
        return block + rest

    block = read()
    while block:
        # A long last block is sure to hold all of the footer.
        following = read()
        if len(following) < _BLOCK_CHARS:
            block, following = _without_footer(path, block + following, layout), ""
        if "\0" in block:
            raise ValueError(f"{path} is corrupt: it has zero bytes among its rows.")
        yield block
        block = following


def _without_footer(path: Path, block: str, layout: Layout) -> str:
    """The last block without padding, closing remarks, or a row that was cut off."""
    block = block.rstrip("\0\x1a")
    finished = block.rstrip(PADDING).endswith("\n")
    body = block.rstrip(f" \n\t{layout.separator}")
    # The separators at the end of the last row are its own.
    lines = (body + block[len(body) :].partition("\n")[0]).rsplit("\n", _MAX_FOOTER)
    while len(lines) > 1 and not _is_row(lines[-1], layout):
        finished = True
        remark = lines.pop()
        if remark.strip(PADDING + layout.separator) and not COMMENT.match(remark):
            log.info("%s: ignoring the closing line %r", path.name, remark[:60])
    if not finished and len(lines) > 2:
        before, last = (len(split(line, layout.separator)) for line in lines[-2:])
        if last < min(before, len(layout.labels)):
            log.warning("%s is truncated; ignoring its last row, %r.", path, lines.pop()[:60])
    return "\n".join(lines) + "\n"


def _is_row(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator)
    if _SUMMARY.fullmatch(cells[0] if cells else ""):
        return False
    values = [cell for cell, kind in zip(cells, layout.kinds, strict=False) if kind is Cell.NUMBER]
    try:
        to_numbers([cell for cell in values if not is_lead_off(cell)])
    except BadCell:
        return False
    # However the line is separated, half of its cells may be numbers or times.
    kinds = [kind_of(cell) for cell in re.findall(r"[^\s,;|\"']+", line)]
    valued = Cell.NUMBER in kinds and 2 * kinds.count(Cell.TEXT) <= len(kinds)
    return any(values) or line == '""' or valued or (len(cells) > 1 and ":" in cells[0][1:])


def _bad_cell(
    path: Path, block: str, first: int, layout: Layout, column: int, error: BadCell
) -> ValueError:
    start = error.cell.partition("\n")[0]
    where = ""
    for number, line in enumerate(block.split("\n"), start=first):
        cells = split(line, layout.separator)[column:] if start in line else []
        if cells and cells[0].startswith(start) and not COMMENT.match(line):
            where = f", line {number}"
            break
    name = layout.labels[column] or column
    return ValueError(f"{path}{where}, column {name!r}: {error}. Correct the cell, or empty it.")
