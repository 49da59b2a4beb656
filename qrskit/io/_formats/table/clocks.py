"""The columns that time or count a table's rows."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qrskit.io._channels import is_other_signal, says_ecg
from qrskit.io._formats.table.cells import BadCell, Cell, kind_of
from qrskit.io._formats.table.layout import Layout
from qrskit.io._formats.table.rows import converter
from qrskit.io._formats.timing import SECONDS, Grid, fit_grid
from qrskit.io._lead import BLOCK_VALUES, Floats

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|elapsed|epoch|clock|время|^(?:t|ts)\b")
_COUNTER = re.compile(r"^(?:samples?|index|idx|n|no|nr|row|n?seq\w*|count(?:er)?|frame)\b")


class Clock(NamedTuple):
    """A column that orders the rows. ``unit`` is in seconds, where the file says."""

    column: int
    counts: bool
    unit: float | None
    grid: Grid | None


def find_clocks(layout: Layout) -> list[Clock]:
    """The columns that count or time the rows, by their labels or by their steady rise."""
    clocks: list[Clock] = []
    numeric = [c for c, kind in enumerate(layout.kinds) if kind in (Cell.NUMBER, Cell.STAMP)]
    # A signal's column may be empty at first.
    for column in numeric if len(numeric) > 1 or Cell.MISSING in layout.kinds else ():
        label = layout.labels[column].casefold()
        words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", layout.labels[column]))
        unit = next((SECONDS[w] for w in map(str.lower, words[::-1]) if w in SECONDS), None)
        stamped = layout.kinds[column] is Cell.STAMP
        timed = stamped or bool(_TIME.search(" ".join(words).casefold()))
        if column in layout.signals or (not timed and (says_ecg(label) or is_other_signal(label))):
            continue
        values = first_values(layout, column)
        numbered = bool(_COUNTER.match(" ".join(words).casefold())) and not timed
        steps = np.diff(unwrapped(values[np.isfinite(values)]))
        rising = len(steps) > 1 and np.mean(steps >= 0) > 0.99
        steady = rising and np.mean(abs(steps / np.median(steps) - 1) < 0.6) > 0.9
        # A signal may start with a slope, so the last column is the last resort.
        placed = column < numeric[-1] or (not clocks and len(steps) > 100)
        if timed or (rising and unit) or (steady and (numbered or placed)):
            by_one = len(steps) > 0 and np.mean(steps == 1) > 0.9 and values[0] < 1e11
            counts = bool(by_one and not timed and (numbered or not unit))
            clocks.append(Clock(column, counts, 1.0 if stamped else unit, fit_grid(values)))
    return clocks


def first_values(layout: Layout, column: int) -> Floats:
    """A column's first values, without its bad cells: the full pass says where those are."""
    cells = layout.columns[column]
    with suppress(BadCell):
        return converter(layout, column)(cells)
    with suppress(BadCell):
        sound = [cell if kind_of(cell) is layout.kinds[column] else "" for cell in cells]
        return converter(layout, column)(sound)
    return np.empty(0)


def rank(clock: Clock) -> tuple[bool, bool, float, bool]:
    """Times before counts, and a device's even stamps before a phone's ragged ones."""
    noise = round(clock.grid.noise, 2) if clock.grid else math.inf
    return clock.grid is None, clock.counts, noise, clock.unit is None


def unwrapped(counter: Floats) -> Floats:
    """A counter of a few bits as if it had no end. It is changed in place."""
    cycle = np.fmax.reduce(counter, initial=0) + 1
    if cycle in 2.0 ** np.arange(3, 33):
        last, wraps = 0.0, 0
        for start in range(0, len(counter), BLOCK_VALUES):
            piece = counter[start : start + BLOCK_VALUES]
            turns = wraps + np.cumsum(np.diff(piece, prepend=last) < 0)
            last, wraps = piece[-1], turns[-1]
            piece += cycle * turns
    return counter
