"""The date and time of a table's first row."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from qrskit.io._formats.table.cells import PADDING, Cell, kind_of
from qrskit.io._formats.table.clocks import Clock, first_values
from qrskit.io._formats.table.devices import device_start
from qrskit.io._formats.table.layout import Layout
from qrskit.io._formats.table.stamps import read_date, read_stamp
from qrskit.io._timeline import SPREADSHEET_EPOCH, clock_time, from_days

# Outside the years 2000 to 2099, a large number more likely counts from something else.
_UNIX_SECONDS = (946_600_000, 4_102_444_800)
_SPREADSHEET_DAYS = (36_526, 73_051)
_DAY = 86_400
_OWN_EPOCH = re.compile(r"sensor|elapsed|duration|relative|since", re.IGNORECASE)
_SETTING = re.compile(r"[#%/\s\"]*([^\d:=,;\t]{1,40}?)\"?\s*[:=,;\t][\s=,;\"]*(.{5,60}?)[\s,;\"]*")
_START_KEY = re.compile(
    r"start|begin|record|acqui|measure|aufzeichnung|aufnahme|enregistr|registr|graba|opname"
    r"|^(?:date|datum|time|zeit|date ?/? ?time)$",
    re.IGNORECASE,
)
_OTHER_KEY = re.compile(r"end|stop|duration|length|dauer|elapsed|total", re.IGNORECASE)
_MAY_BE_LENGTH = re.compile(r"(?:recording|acquisition|measurement) time", re.IGNORECASE)


def start_time(layout: Layout, clocks: list[Clock]) -> datetime | None:
    """From the best source: stamps with dates, Unix times, the preamble, or times of day."""
    clocks = [c for c in clocks if not (c.counts or _OWN_EPOCH.search(layout.labels[c.column]))]
    stamped = [clock for clock in clocks if layout.kinds[clock.column] is Cell.STAMP]
    stated = list(_stated(layout.preamble))
    days = (_first_cell(layout, c) for c, kind in enumerate(layout.kinds) if kind is Cell.DAY)
    day = next(days, None) or next((text for text in stated if kind_of(text) is Cell.DAY), "")

    def sources() -> Iterator[datetime | None]:
        for clock in stamped:
            yield _from_stamps(layout, clock, day, dated=True)
        for clock in clocks:
            yield None if clock in stamped else _from_numbers(layout, clock)
        yield device_start(layout.preamble)
        for text in stated:
            yield stamp_time(text, day, dated=True)
        for clock in stamped:
            yield _from_stamps(layout, clock, day, dated=False)
        for text in stated:
            yield stamp_time(text, day, dated=False)

    return next(filter(None, sources()), None)


def stamp_time(text: str, day: str = "", *, dated: bool = True) -> datetime | None:
    """The time in a cell, on its own date or on ``day``. Unless ``dated``, neither is needed."""
    if not (stamp := read_stamp(text)):
        return None
    if stamp.day or day:
        known: date | None = read_date(stamp.day or day)
        return clock_time(known, stamp.time) if known else None
    # In its first hour, a bare time is more likely a stopwatch's.
    if dated or stamp.time.replace(tzinfo=None) < time(1):
        return None
    return clock_time(None, stamp.time)


def _stated(preamble: Sequence[str]) -> Iterator[str]:
    """The values of lines such as ``Recorded Date,2024-03-05 10:00:00``."""
    for line in preamble:
        found = _SETTING.fullmatch(line[:200])
        if not found or not _START_KEY.search(found[1]) or _OTHER_KEY.search(found[1]):
            continue
        text = found[2].strip(PADDING)
        if stamp_time(text) or not _MAY_BE_LENGTH.search(found[1]):
            yield text


def _first_cell(layout: Layout, column: int) -> str:
    return next(cell for cell in layout.columns[column] if kind_of(cell) is layout.kinds[column])


def _from_stamps(layout: Layout, clock: Clock, day: str, *, dated: bool) -> datetime | None:
    if not (first := stamp_time(_first_cell(layout, clock.column), day, dated=dated)):
        return None
    return first + timedelta(seconds=_first_and_lag(layout, clock)[1])


def _from_numbers(layout: Layout, clock: Clock) -> datetime | None:
    if not (unit := clock.unit or (clock.grid and clock.grid.likely_unit())):
        return None
    first = sum(_first_and_lag(layout, clock))
    if unit == _DAY and _SPREADSHEET_DAYS[0] <= first < _SPREADSHEET_DAYS[1]:
        return from_days(first, SPREADSHEET_EPOCH)
    if _UNIX_SECONDS[0] <= first * unit < _UNIX_SECONDS[1]:
        return datetime.fromtimestamp(0, UTC) + timedelta(seconds=first * unit)
    return None


def _first_and_lag(layout: Layout, clock: Clock) -> tuple[float, float]:
    """A column's first value, and how much later the first row is, as with coarse stamps."""
    values = first_values(layout, clock.column)
    first, grid = float(next(iter(values[np.isfinite(values)]), np.nan)), clock.grid
    if not grid or grid.fault or abs(grid.origin - first) < 0.9 * grid.period:
        return first, 0.0
    return first, grid.origin - first
