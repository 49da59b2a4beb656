"""The one table that ``qrskit hrv`` makes of its inputs' tables."""

import codecs
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from qrskit._analysis.hrv.table import measure_names
from qrskit.cli._display import as_csv, cell
from qrskit.cli._messages import log
from qrskit.io._atomic import write_atomically

_NAMING = ("record", "file")
_TIMES = ("start", "stop", "start_time", "stop_time")
_MEASURES = measure_names("all")
_DIGITS = 7  # that are significant in a measure


def joined(tables: Sequence[tuple[str, str, pd.DataFrame]]) -> str:
    """As CSV, the rows of each (record, file, table). What one table lacks is left empty."""
    columns = list(_NAMING)
    rows = []
    for record, file, table in tables:
        table = _for_reading(table)
        names = [f"span_{name}" if name in _NAMING else cell(str(name)) for name in table.columns]
        _merge(columns, [*_NAMING, *names])
        for values in table.itertuples(index=False, name=None):
            cells = map(_as_cell, (record, file, *values))
            rows.append(dict(zip([*_NAMING, *names], cells, strict=True)))
    return as_csv(rows, columns)


def write_table(text: str, path: Path | None) -> None:
    """Write the table to a file, or without one to standard output."""
    if path is None:
        sys.stdout.write(text)
        return
    # A spreadsheet needs to be told of UTF-8.
    mark = b"" if text.isascii() else codecs.BOM_UTF8
    write_atomically(path, mark + text.encode())
    log.info("Wrote %s", path)


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """What names a row first, then when it was, and last its measures, without idle digits."""
    times = [name for name in _TIMES if name in table]
    measures = [name for name in table if name in _MEASURES]
    carried = [name for name in table if name not in (*times, *measures)]
    rounded = table[measures].map(_rounded)
    return pd.concat([table[carried], table[times], rounded], axis=1)


def _rounded(value: Any) -> Any:
    # A column of the events may have the name of a measure that was not asked for.
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _merge(columns: list[str], names: list[str]) -> None:
    """Add each name that is new to ``columns``, after the one that it follows in ``names``."""
    place = 0
    for name in names:
        if name not in columns:
            columns.insert(place, name)
        place = columns.index(name) + 1


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return cell(value)
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.round("ms").isoformat(timespec="milliseconds")
    return value
