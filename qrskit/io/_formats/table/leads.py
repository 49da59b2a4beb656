"""From a table's columns to leads: which are ECG, where each row belongs, and at what rate."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from qrskit.io._channels import Request, first_ecg, is_other_signal, says_ecg
from qrskit.io._formats.packets import in_order
from qrskit.io._formats.table.cells import Cell
from qrskit.io._formats.table.clocks import Clock, find_clocks, rank, unwrapped
from qrskit.io._formats.table.layout import Layout
from qrskit.io._formats.timing import UNBROKEN, Grid, fit_grid
from qrskit.io._lead import BLOCK_VALUES, JOIN, PASS_FS, Floats, Lead, check_length, log

# Given column numbers, blocks of (n_columns, n_rows), each after the number of its section.
# Sections were recorded apart.
Parse = Callable[[list[int]], Iterable[tuple[int, Floats]]]
Placed = tuple[Floats, Grid | None]


@np.errstate(all="ignore")  # Absurd numbers overflow, and are refused as absurd rates or lengths.
def table_leads(request: Request, layout: Layout, parse: Parse) -> list[Lead]:
    """Columns of a table, on the grid of its time column if it has one."""
    clocks = find_clocks(layout)
    picked = request.pick(*_signals(layout, {clock.column for clock in clocks}, request))
    clock = min(clocks, key=rank, default=None)
    name = f"column {layout.labels[clock.column] or clock.column!r}" if clock else ""
    sections: list[list[Placed]] = []
    slower = [False] * len(picked)
    for _, numbered in groupby(parse([*picked, clock.column] if clock else picked), itemgetter(0)):
        blocks: Iterable[Floats] = map(itemgetter(1), numbered)
        if clock:
            blocks = _without_blank_rows(blocks)
            # The wraps of a short counter would pass for packets out of order.
            if not (clock.counts and _wraps(layout.columns[clock.column])):
                blocks = in_order(blocks)
        columns = _joined(request, blocks, len(picked) + bool(clock))
        if not len(columns[0]):
            continue
        if clock and not clock.counts and not sections:
            slower = list(map(_is_slower, columns[:-1]))
        sections.append(_placed(request, layout, name, clock, columns, slower))
    labels = [layout.labels[column] or str(column) for column in picked]
    if all(np.isnan(np.fmax.reduce(signal)) for section in sections for signal, _ in section):
        raise ValueError(
            f"{request.path} has no numbers in channel {labels[0]!r}; pass channel= (--channel)."
        )
    return [
        _lead(request, label, [] if slow else layout.rates, name, clock, parts)
        for label, slow, *parts in zip(labels, slower, *sections, strict=True)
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


def _without_blank_rows(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Drop rows that are only spacing."""
    packets = False
    for block in blocks:
        empty, untimed = np.isnan(block[:-1]).all(axis=0), np.isnan(block[-1])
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
    request: Request,
    layout: Layout,
    name: str,
    clock: Clock | None,
    columns: list[Floats],
    slower: list[bool],
) -> list[Placed]:
    """Each signal with the grid to put it on, if the clock can be trusted for that."""
    if not clock:
        return [(signal, None) for signal in columns]

    def checked(times: Floats) -> Grid | None:
        grid = fit_grid(unwrapped(times) if clock.counts else times)
        if grid and not grid.fault:
            return grid
        if clock.counts:
            return None
        problem = f"{request.path}: the time in {name} {grid.fault if grid else 'does not advance'}"
        if not (request.fs or layout.rates):
            raise ValueError(
                f"{problem}. Sort or split the file; or, to read it as it is, {PASS_FS}."
            )
        log.warning("%s; reading the rows in their order.", problem)
        if grid and "backwards" not in str(grid.fault):
            return grid._replace(rows=UNBROKEN.rows, skipped=UNBROKEN.skipped)
        return grid

    # The times are taken out of the caller's list, so that their memory is freed here.
    times = columns.pop()
    shared = None if all(slower) else checked(times)
    return [
        (signal[held := ~np.isnan(signal)], checked(times[held])) if slow else (signal, shared)
        for signal, slow in zip(columns, slower, strict=True)
    ]


def _lead(
    request: Request,
    label: str,
    stated: list[float],
    name: str,
    clock: Clock | None,
    parts: list[Placed],
) -> Lead:
    grid = max(parts, key=lambda part: len(part[0]))[1]
    measured = None
    if grid and clock and not clock.counts:
        measured = grid.rate(clock.unit) if clock.unit else grid.likely_rate()
    fs, source = _rate(request, stated, measured, name, grid)
    # How many samples of this lead a unit of the clock lasts.
    scale = 1 / grid.period if grid and measured else 0.0
    origin = (parts[0][1] or UNBROKEN).origin * scale
    runs: list[Floats] = []
    starts, end = [], 0.0
    for signal, own in parts:
        own = own or UNBROKEN
        start = max(end + np.ceil(JOIN * fs), np.round(own.origin * scale - origin)) if runs else 0
        runs += own.runs(signal)
        starts += list(start + own.starts)
        end = starts[-1] + len(runs[-1])
    seconds = origin / (measured or 1)
    return Lead.of(request.path, label, fs, runs, starts=starts, rate_source=source, origin=seconds)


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
