"""Text tables: which column is the ECG, which is the time, and what the rate is."""

import io
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from qrskit._core.checks import HIGHEST_RATE, LOWEST_RATE
from qrskit.io._channels import Channel, choose_channel, first_ecg, is_other_signal, says_ecg
from qrskit.io._formats.table.cells import BadCell, Kind, kind_of
from qrskit.io._formats.table.layout import Layout, find_layout
from qrskit.io._formats.table.rows import converter, read_columns
from qrskit.io._formats.timing import SECONDS, Grid, fit_grid, round_rate
from qrskit.io._lead import PASS_FS, Floats, Lead, log, settle_rate
from qrskit.io._text import is_our_table, open_text

_HEAD_ROWS = 600
_MAX_HEAD_CHARS = 2**22
_ROW = re.compile(r"(?![#%]).*?\d")
_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|elapsed|epoch|clock|время|^(?:t|ts)\b")
_COUNTER = re.compile(r"^(?:samples?|index|idx|n|no|nr|row|n?seq\w*|count(?:er)?|frame)\b")


class _Clock(NamedTuple):
    """A column that orders the rows. ``unit`` is in seconds, where the file says."""

    column: int
    counts: bool
    unit: float | None
    grid: Grid | None


def open_table(path: Path, channel: Channel, fs: float | None) -> Lead:
    """One column of a table, on the grid of its time column if it has one."""
    # Absurd numbers overflow, and are then refused as absurd rates or lengths.
    with _open(path) as stream, np.errstate(all="ignore"):
        layout = find_layout(path, _head(stream))
        clocks = _clocks(layout)
        index = _choose(path, layout, {clock.column for clock in clocks}, channel)
        clock = min((c for c in clocks if c.column != index), key=_rank, default=None)
        stream.seek(0)
        for _ in range(layout.skip):
            stream.readline()
        wanted = [index, clock.column] if clock else [index]
        signal, *others = read_columns(path, stream, layout, wanted)
        label = layout.labels[index] or str(index)
        if np.isnan(signal).all():
            raise ValueError(
                f"{path} has no numbers in channel {label!r}; pass channel= (--channel)."
            )
        grid, measured, name = None, None, ""
        if clock:
            signal, times = _without_blank_rows(signal, others.pop(), clock)
            name = f"column {layout.labels[clock.column] or clock.column!r}"
            grid = fit_grid(_unwrapped(times) if clock.counts else times)
            if grid and not clock.counts:
                measured = _rate(grid, clock.unit, times)
            grid = _checked(path, name, clock, grid, overruled=bool(fs or layout.rates))
    rate, source = _settle(path, layout.rates, measured, name, grid, fs)
    rows, skipped = (grid.rows, grid.skipped) if grid else (np.zeros(1, np.intp), np.zeros(1))

    def fetch(run: int, start: int, stop: int) -> Floats:
        return signal[rows[run] + start : rows[run] + stop]

    lengths = np.diff(rows, append=len(signal))
    return Lead(path, label, rate, fetch, lengths, rows + skipped, rate_source=source)


def _open(path: Path) -> TextIO:
    """The table as text. Samples that are all on one line become a column."""
    with open_text(path) as stream:
        first = stream.readline(_MAX_HEAD_CHARS)
        if is_our_table(first.encode()):
            raise ValueError(f"{path} holds beats, not a recording; qrskit.read_beats reads it.")
        separator = next((mark for mark in ";\t, " if first.count(mark) >= 64), None)
        if separator and kind_of(first.strip().split(separator)[0].strip()) is Kind.NUMBER:
            line = first if first.endswith("\n") else first + stream.readline()
            if not stream.read(_MAX_HEAD_CHARS).strip():
                return io.StringIO(re.sub(f"{separator} *", "\n", line.strip()))
    return open_text(path)


def _head(stream: TextIO) -> list[str]:
    """The first lines: enough of them to get past a long preamble, or a long empty start."""
    lines = []
    rows, room = 0, _MAX_HEAD_CHARS
    while rows < _HEAD_ROWS and room > 0 and (line := stream.readline(room)):
        lines.append(line.rstrip("\n").replace("\0", ""))
        rows += bool(_ROW.match(line))
        room -= len(line)
    return lines


def _clocks(layout: Layout) -> list[_Clock]:
    """The columns that count or time the rows, by their labels or by their steady rise."""
    clocks: list[_Clock] = []
    numeric = [c for c, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.STAMP)]
    # A signal's column may be empty at first.
    for column in numeric if len(numeric) > 1 or Kind.MISSING in layout.kinds else ():
        label = layout.labels[column].casefold()
        words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", layout.labels[column]))
        unit = next((SECONDS[w] for w in map(str.lower, words[::-1]) if w in SECONDS), None)
        stamped = layout.kinds[column] is Kind.STAMP
        timed = stamped or bool(_TIME.search(" ".join(words).casefold()))
        if not timed and (says_ecg(label) or is_other_signal(label)):
            continue
        values = _first_values(layout, column)
        numbered = bool(_COUNTER.match(" ".join(words).casefold())) and not timed
        steps = np.diff(_unwrapped(values[np.isfinite(values)]))
        rising = len(steps) > 1 and np.mean(steps >= 0) > 0.99
        steady = rising and np.mean(abs(steps / np.median(steps) - 1) < 0.6) > 0.9
        # A signal may start with a slope, so the last column is the last resort.
        placed = column < numeric[-1] or (not clocks and len(steps) > 100)
        if timed or (rising and unit) or (steady and (numbered or placed)):
            by_one = len(steps) > 0 and np.mean(steps == 1) > 0.9 and values[0] < 1e11
            counts = bool(by_one and not timed and (numbered or not unit))
            clocks.append(_Clock(column, counts, 1.0 if stamped else unit, fit_grid(values)))
    return clocks


def _first_values(layout: Layout, column: int) -> Floats:
    """A column's first values, without its bad cells: the full pass says where those are."""
    cells = layout.columns[column]
    with suppress(BadCell):
        return converter(layout, column)(cells)
    with suppress(BadCell):
        sound = [cell if kind_of(cell) is layout.kinds[column] else "" for cell in cells]
        return converter(layout, column)(sound)
    return np.empty(0)


def _rank(clock: _Clock) -> tuple[bool, bool, float, bool]:
    """Times before counts, and a device's even stamps before a phone's ragged ones."""
    noise = round(clock.grid.noise, 2) if clock.grid else math.inf
    return clock.grid is None, clock.counts, noise, clock.unit is None


def _choose(path: Path, layout: Layout, clocks: set[int], channel: Channel) -> int:
    labels = {
        column: label
        for column, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True))
        if kind is Kind.NUMBER or (kind is Kind.MISSING and label)
    }
    signals = {column: label for column, label in labels.items() if column not in clocks}
    if first_ecg(signals) is None:
        # An ECG that is not written as numbers is to be reported, not passed over.
        garbled = (c for c, kind in enumerate(layout.kinds) if kind is Kind.TEXT)
        signals.update({c: layout.labels[c] for c in garbled if says_ecg(layout.labels[c])})
    if channel is None and first_ecg(signals) is None:
        likely = {
            column: label
            for column, label in signals.items()
            if layout.kinds[column] is Kind.NUMBER and not is_other_signal(label)
        }
        signals = likely if len(likely) == 1 else signals
    return choose_channel(path, signals, channel)


def _without_blank_rows(signal: Floats, times: Floats, clock: _Clock) -> tuple[Floats, Floats]:
    """Drop rows that are only spacing, or that belong to channels with a higher rate."""
    empty = np.isnan(signal)
    if not empty.any():
        return signal, times
    filled = np.flatnonzero(~empty)
    spacing = np.diff(filled)
    slower = len(spacing) > 30 and np.mean(spacing > 1) > 0.9 and not clock.counts
    untimed = np.isnan(times)
    # Where only a packet's first row has a time, an empty row is still a sample.
    keep = ~empty if slower else ~(empty & untimed) | (untimed[filled].mean() > 0.1)
    return signal[keep], times[keep]


def _unwrapped(counter: Floats) -> Floats:
    """A counter of a few bits, as if it had no end."""
    cycle = np.nanmax(counter, initial=0) + 1
    if cycle not in 2.0 ** np.arange(3, 33):
        return counter
    return counter + cycle * np.cumsum(np.diff(counter, prepend=0) < 0)


def _rate(grid: Grid, unit: float | None, times: Floats) -> float | None:
    """The rate in hertz, unless the times' unit is in doubt."""
    if unit is None:
        # Units, spreadsheets' days among them, are far apart, so one at most gives an ECG's rate.
        rates = {u: 1 / u / grid.period for u in (1.0, 1e-3, 1e-6, 1e-9, 86_400.0)}
        units = [u for u in rates if 0.99 * LOWEST_RATE <= rates[u] <= 1.01 * HIGHEST_RATE]
        # Steps of 1 are milliseconds or sample numbers, unless they count from 1970.
        if not units or (abs(grid.period - 1) < 1e-6 and np.nanmin(times) < 1e11):
            return None
        unit = units[0]
    return round_rate(1 / unit / grid.period, grid.precision)


def _checked(
    path: Path, name: str, clock: _Clock, grid: Grid | None, *, overruled: bool
) -> Grid | None:
    """The grid to put the rows on, if the column can be trusted for that."""
    if grid and not grid.fault:
        return grid
    if clock.counts:
        return None
    problem = f"{path}: the time in {name} {grid.fault if grid else 'does not advance'}"
    if not overruled:
        raise ValueError(f"{problem}. Sort or split the file; or, to read it as it is, {PASS_FS}.")
    log.warning("%s; reading the rows in their order.", problem)
    return grid if grid and "backwards" in str(grid.fault) else None


def _settle(
    path: Path,
    stated: list[float],
    measured: float | None,
    name: str,
    grid: Grid | None,
    fs: float | None,
) -> tuple[float, str]:
    """The rate, and where it came from."""
    found = [(rate, "the preamble") for rate in stated] + ([(measured, name)] if measured else [])
    agreed = all(math.isclose(rate, found[0][0], rel_tol=0.02) for rate, _ in found)
    if found and agreed:
        return settle_rate(path, found[0][0], fs), found[0][1]
    if fs is not None:
        return fs, "the caller"
    if found:
        problem = "gives its rate as " + " and as ".join(f"{r:g} Hz in {s}" for r, s in found[:5])
    elif grid:
        problem = f"gives no sampling rate: {name} steps by {grid.period:g}, in no known unit"
    else:
        problem = "gives no sampling rate, in a time column or above the table"
    raise ValueError(f"{path} {problem}; {PASS_FS}.")
