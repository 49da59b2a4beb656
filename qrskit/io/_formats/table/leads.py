"""From a table's columns to leads: which are ECG, where each row belongs, and at what rate."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qrskit.io._channels import Request, first_ecg, is_other_signal, says_ecg
from qrskit.io._formats.packets import in_order
from qrskit.io._formats.parts import place
from qrskit.io._formats.table.cells import Cell
from qrskit.io._formats.table.clocks import Clock, find_clocks, rank, unwrapped
from qrskit.io._formats.table.layout import Layout
from qrskit.io._formats.table.markers import find_markers
from qrskit.io._formats.table.rows import Numbers, Section
from qrskit.io._formats.table.start import start_time
from qrskit.io._formats.timing import UNBROKEN, Grid, fit_grid
from qrskit.io._formats.triggers import trigger_events
from qrskit.io._lead import BLOCK_VALUES, JOIN, PASS_FS, Floats, Lead, check_length, log
from qrskit.io._timeline import Event, Timeline

_DAY = 86_400

# Gives blocks of (n_columns, n_rows) of the columns that are wanted, each after its section.
Parse = Callable[[Numbers], Iterable[tuple[Section, Floats]]]


class _Placed(NamedTuple):
    """A column's rows in one section, and the grid to put them on, if the clock can be trusted."""

    values: Floats
    grid: Grid | None
    day: float | None = None


class _Table(NamedTuple):
    """What all columns share. ``origin`` is the first row's time, in the clock's unit."""

    request: Request
    layout: Layout
    clock: Clock | None
    origin: float = 0.0

    @property
    def clock_name(self) -> str:
        """What to call the clock in a message."""
        if not self.clock:
            return ""
        return f"column {self.layout.labels[self.clock.column] or self.clock.column!r}"


@np.errstate(all="ignore")  # Absurd numbers overflow, and are refused as absurd rates or lengths.
def table_leads(request: Request, layout: Layout, parse: Parse) -> list[Lead]:
    """Columns of a table, on the grid of its time column if it has one."""
    clocks = find_clocks(layout)
    clock_columns = {clock.column for clock in clocks}
    picked = request.pick(*_signals(layout, clock_columns, request))
    markers = find_markers(layout, {*clock_columns, *picked})
    clock = min(clocks, key=rank, default=None)
    table = _Table(request, layout, clock)
    wanted = [*picked, *markers, *([clock.column] if clock else [])]
    numbers = Numbers(request.path, layout, wanted, markers)

    sections: list[list[_Placed]] = []
    slower = [False] * (len(picked) + len(markers))
    for section, numbered in groupby(parse(numbers), itemgetter(0)):
        blocks: Iterable[Floats] = map(itemgetter(1), numbered)
        if clock:
            blocks = _without_blank_rows(blocks, len(picked))
            # The wraps of a short counter would pass for packets out of order.
            if not (clock.counts and _wraps(layout.columns[clock.column])):
                blocks = in_order(blocks, len(picked))
        columns = _joined(request, blocks, len(wanted))
        if not len(columns[0]):
            continue
        if clock and not clock.counts and not sections:
            slower[: len(picked)] = map(_is_slower, columns[: len(picked)])
        placed, origin = _placed(table, columns, slower, len(picked))
        table = table if sections else table._replace(origin=origin)
        sections.append([column._replace(day=section.day) for column in placed])
    numbers.warn()

    labels = [layout.labels[column] or str(column) for column in picked]
    signals = (column.values for section in sections for column in section[: len(picked)])
    if all(np.isnan(np.fmax.reduce(signal)) for signal in signals):
        raise ValueError(
            f"{request.path} has no numbers in channel {labels[0]!r}; pass channel= (--channel)."
        )
    by_column = list(zip(*sections, strict=True))

    def events() -> list[Event]:
        found = []
        for marker, parts in zip(markers.values(), by_column[len(picked) :], strict=True):
            found += trigger_events(_lead(table, marker.name, layout.rates, parts), marker.label_of)
        return found

    timeline = Timeline(partial(start_time, layout, clocks), events)
    return [
        _lead(table, label, [] if slow else layout.rates, parts, timeline)
        for label, slow, parts in zip(labels, slower, by_column, strict=False)
    ]


def _signals(
    layout: Layout, clocks: set[int], request: Request
) -> tuple[dict[int, str], list[int]]:
    """The labels of the columns to choose among, and those that are known to be ECG."""
    signals = {
        column: label
        for column, (label, kind) in enumerate(zip(layout.labels, layout.kinds, strict=True))
        if column not in clocks and (kind is Cell.NUMBER or (kind is Cell.MISSING and label))
    }
    if first_ecg(signals) is None:
        # An ECG that is not written as numbers is to be reported, not passed over.
        garbled = (c for c, kind in enumerate(layout.kinds) if kind is Cell.TEXT)
        signals.update({c: layout.labels[c] for c in garbled if says_ecg(layout.labels[c])})
    if request.channels or first_ecg(signals) is not None:
        return signals, []
    likely = {
        column: label
        for column, label in signals.items()
        if layout.kinds[column] is Cell.NUMBER and not is_other_signal(label)
    }
    cardiac = [column for column, label in signals.items() if label == "cardiac"]  # BIDS's name.
    return likely if len(likely) == 1 and not cardiac else signals, cardiac


def _wraps(counter: list[str]) -> bool:
    """Whether a counter starts again within its first cells."""
    numbers = np.array([float(cell) for cell in counter if cell.isdecimal()])
    return bool(np.any(np.diff(numbers) < -numbers.max(initial=0) / 2))


def _without_blank_rows(blocks: Iterable[Floats], n_signals: int) -> Iterator[Floats]:
    """Drop rows that are only spacing."""
    packets = False
    for block in blocks:
        empty, untimed = np.isnan(block[:n_signals]).all(axis=0), np.isnan(block[-1])
        # Where only a packet's first row has a time, an empty row is still a sample.
        packets = packets if empty.all() else untimed[~empty].mean() > 0.1
        yield block if packets or not empty.any() else block[:, ~(empty & untimed)]


def _joined(request: Request, blocks: Iterable[Floats], n_columns: int) -> list[Floats]:
    """Whole columns. They grow in place, where joining blocks would need twice their memory."""
    columns = [array("d") for _ in range(n_columns)]
    for block in blocks:
        for column, values in zip(columns, block, strict=True):
            column.frombytes(values.tobytes())
        check_length(request.path, len(columns[0]))
    return [np.frombuffer(column) for column in columns]


def _is_slower(signal: Floats) -> bool:
    """Whether a column leaves rows empty for the channels that have a higher rate."""
    filled = neighbours = 0
    for start in range(0, len(signal), BLOCK_VALUES):
        held = ~np.isnan(signal[start : start + BLOCK_VALUES])
        filled, neighbours = filled + held.sum(), neighbours + (held[1:] & held[:-1]).sum()
    return bool(filled > 31 and neighbours < 0.1 * filled)


def _placed(
    table: _Table, columns: list[Floats], slower: list[bool], n_signals: int
) -> tuple[list[_Placed], float]:
    """Each column but the clock with its grid, and the time of the first row."""
    if not table.clock:
        return [_Placed(values, None) for values in columns], 0.0
    # The times are taken out of the caller's list, so that their memory is freed here.
    times = columns.pop()
    shared = fit_grid(times) if all(slower[:n_signals]) else _checked_grid(table, times)
    placed = []
    for values, slow in zip(columns, slower, strict=True):
        if slow:
            held = ~np.isnan(values)
            placed.append(_Placed(values[held], _checked_grid(table, times[held])))
        else:
            placed.append(_Placed(values, shared))
    return placed, (shared or placed[0].grid or UNBROKEN).origin


def _checked_grid(table: _Table, times: Floats) -> Grid | None:
    request, counts = table.request, bool(table.clock and table.clock.counts)
    grid = fit_grid(unwrapped(times) if counts else times)
    if grid and not grid.fault:
        return grid
    if counts:
        return None
    fault = grid.fault if grid else "does not advance"
    problem = f"{request.path}: the time in {table.clock_name} {fault}"
    if not (request.fs or table.layout.rates):
        raise ValueError(f"{problem}. Sort or split the file; or, to read it as it is, {PASS_FS}.")
    log.warning("%s; reading the rows in their order.", problem)
    if grid and "backwards" not in str(grid.fault):
        return grid._replace(rows=UNBROKEN.rows, skipped=UNBROKEN.skipped)
    return grid


def _lead(
    table: _Table,
    label: str,
    stated: list[float],
    parts: Sequence[_Placed],
    timeline: Timeline | None = None,
) -> Lead:
    path, clock = table.request.path, table.clock
    grid = max(parts, key=lambda part: len(part.values)).grid
    measured, unit = None, 0.0
    if grid and clock and not clock.counts:
        unit = clock.unit or grid.likely_unit() or 0.0
        measured = grid.rate(unit) if unit else None
    fs, source = _rate(table.request, stated, measured, table.clock_name, grid)

    grids = [part.grid or UNBROKEN for part in parts]
    onsets = np.array([(own.origin - table.origin) * unit for own in grids])
    origin = onsets[0] if parts[0].grid else 0.0
    days = np.array([part.day for part in parts], np.float64)
    if np.all(np.diff(days) > 0):
        onsets = days * _DAY
    lengths = [len(part.values) + own.skipped[-1] for part, own in zip(parts, grids, strict=True)]
    firsts = np.round(fs * place(path, onsets, np.divide(lengths, fs), fs, JOIN))
    runs = [run for part, own in zip(parts, grids, strict=True) for run in own.runs(part.values)]
    starts = np.concatenate([first + own.starts for first, own in zip(firsts, grids, strict=True)])
    options = {"rate_source": source, "origin": origin, "timeline": timeline}
    return Lead.of(path, label, fs, runs, starts=starts, **options)


def _rate(
    request: Request, stated: list[float], measured: float | None, name: str, grid: Grid | None
) -> tuple[float, str]:
    """The rate, and where it came from."""
    found = [(rate, "the preamble") for rate in stated] + ([(measured, name)] if measured else [])
    if found and all(math.isclose(rate, found[0][0], rel_tol=0.02) for rate, _ in found):
        return found[0]
    if found:
        problem = "gives its rate as " + " and as ".join(f"{r:g} Hz in {s}" for r, s in found[:5])
    elif grid:
        problem = f"gives no sampling rate: {name} steps by {grid.period:g}, in no known unit"
    else:
        problem = "gives no sampling rate, in a time column or above the table"
    return request.given_rate(problem), "the caller"
