"""Intervals in a text table, which is parsed as one of samples is."""

import io
import re
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from typing import TextIO

import numpy as np

from qrskit.io._formats import READERS, reader_of
from qrskit.io._formats.table.cells import PADDING, Cell
from qrskit.io._formats.table.clocks import Clock
from qrskit.io._formats.table.layout import Layout, find_layout
from qrskit.io._formats.table.lines import as_table, head
from qrskit.io._formats.table.rows import Numbers, read_blocks
from qrskit.io._formats.table.start import start_time
from qrskit.io._intervals.columns import (
    interval_column,
    interval_unit,
    is_a_recording,
    is_a_waveform,
    names_intervals,
    offline_column,
    time_column,
    time_unit,
)
from qrskit.io._intervals.series import Series
from qrskit.io._lead import Floats
from qrskit.io._text import open_text

_MAX_CHARS = 2**27  # A month of intervals, each with its date.
_GLANCE_CHARS = 2**16
_LONGEST_ELAPSED = 1e8  # seconds. Larger times count from an epoch, not from the start.
_FLAG = re.compile(
    r"(?<![^,;\t\n])[ \"]*(?:(true|wahr)|false|falsch)[ \"]*(?=[,;\t]|$)", re.I | re.M
)
_TWO_NAMES = re.compile(r"[^,]+,(?! *[(\[]?(?:in )?m?s(?:ec)?\b)[^,]+")  # but not "RR, ms"
_UNIX_TIME = re.compile(r"\d{10}(?:[.,]\d+)?")


def load_text(path: Path) -> str:
    """A whole file."""
    with open_text(path) as stream:
        text = stream.read(_MAX_CHARS + 1)
    if len(text) > _MAX_CHARS:
        raise ValueError(
            f"{path} is past the limit of {_MAX_CHARS:,} characters of intervals. If it is an ECG, "
            "use qrskit.detect_file."
        )
    return text


def holds_intervals(path: Path, time_scale: float) -> bool:
    """Whether the start of a file is a table of intervals. It may raise if not."""
    series = _series(path, _glance(path), None, time_scale)
    return bool(np.any(series.intervals > 0))


def read_table(path: Path, column: str | int | None, time_scale: float) -> Series:
    """The intervals in a table, with whatever it says of their times and of dropouts."""
    text = _glance(path)
    if len(text) > _GLANCE_CHARS // 2:
        # A long ECG is refused before it is loaded.
        interval_column(path, _layout(path, text)[0], column, time_scale)
    return _series(path, load_text(path), column, time_scale)


def _glance(path: Path) -> str:
    """The first lines of a file that may be a table."""
    if reader_of(path).open is not READERS[-1].open or path.suffix.lower() == ".dat":
        raise is_a_recording(path)
    with open_text(path) as stream:
        return stream.read(_GLANCE_CHARS) + stream.readline(_GLANCE_CHARS)


def _series(path: Path, text: str, wanted: str | int | None, time_scale: float) -> Series:
    layout, stream = _layout(path, text)
    column = interval_column(path, layout, wanted, time_scale)
    timing, offline = time_column(layout, column), offline_column(layout)
    used = sorted({index for index in (column, timing, offline) if index is not None})
    blocks = [
        block for _, block in read_blocks(path, stream, layout, Numbers(path, layout, used, {}))
    ]
    values = dict(zip(used, np.concatenate(blocks, axis=1), strict=True))

    label = layout.labels[column]
    if wanted is None and not names_intervals(label) and is_a_waveform(values[column]):
        raise is_a_recording(path)
    unit = interval_unit(values[column], label, time_scale)
    if unit is None:
        raise ValueError(
            f"Column {label or column!r} of {path} is not of intervals between beats, in seconds "
            "or milliseconds. For a small animal's, pass time_scale=."
        )
    series = Series(
        values[column] * unit,
        is_offline=None if offline is None else values[offline] > 0,
        start_time=start_time(layout, []),
    )
    if timing is None:
        return series
    return _with_times(path, layout, series, timing, values[timing], names_intervals(label))


def _with_times(
    path: Path, layout: Layout, series: Series, column: int, times: Floats, is_named: bool
) -> Series:
    """``series`` with ``times``, which are the values of ``column``."""
    is_stamped = layout.kinds[column] is Cell.STAMP
    known = times[np.isfinite(times)]
    if len(known) > 2 and np.median(np.diff(known)) < 0:
        raise ValueError(f"The times in {path} run backwards; sort its rows from first to last.")
    unit = time_unit(times, series.intervals)
    if unit is None or (is_stamped and unit != 1):
        if not is_named and len(known) > 10:
            raise is_a_recording(path)  # Its rows come much faster than heartbeats.
        return series

    start = series.start_time
    origin = 0.0
    if is_stamped or known[0] * unit > _LONGEST_ELAPSED:
        start, origin = start_time(layout, [Clock(column, False, unit, None)]), known[0]
    elif _UNIX_TIME.fullmatch(layout.labels[column]):
        # Empatica heads the column of times with the Unix time that they count from.
        start = datetime.fromtimestamp(float(layout.labels[column].replace(",", ".")), UTC)

    # A row with no interval is none, and no dropout: the times tell of those.
    has_interval = ~np.isnan(series.intervals)
    return Series(
        series.intervals[has_interval],
        (times[has_interval] - origin) * unit,
        None if series.is_offline is None else series.is_offline[has_interval],
        start,
    )


def _layout(path: Path, text: str) -> tuple[Layout, TextIO]:
    """How a table is written, and the table from its first row."""
    text = _FLAG.sub(lambda flag: "1" if flag[1] else "0", text)
    stream = as_table(path, io.StringIO(text))
    lines = head(path, stream)
    if _commas_are_in_numbers(lines):
        layout = find_layout(path, ["sep=|", *lines])
        layout = layout._replace(skip=layout.skip - 1)
    else:
        layout = find_layout(path, lines)

    stream.seek(0)
    for _ in range(layout.skip):
        stream.readline()
    return layout._replace(blanks_count=False), stream


def _commas_are_in_numbers(lines: list[str]) -> bool:
    """Whether lines such as ``0,814`` or ``1,012`` are one interval each, and not two columns."""
    rows = [line.strip(PADDING) for line in lines]
    titles = list(takewhile(lambda row: not row[:1].isdigit(), rows))
    if titles and _TWO_NAMES.fullmatch(titles[-1]):
        return False
    rows = [row for row in rows if row[:1].isdigit()]
    with_comma = [row for row in rows if "," in row]
    is_number = [bool(re.fullmatch(r"\d+(?:,\d+)?", row)) for row in rows]
    if not with_comma or np.mean(is_number) < 0.9:
        return False
    # A column of times or a counter would keep growing.
    wholes = [row.partition(",")[0] for row in with_comma]
    return len(set(wholes)) < len(wholes) / 2 or len(with_comma) < len(rows) / 2
