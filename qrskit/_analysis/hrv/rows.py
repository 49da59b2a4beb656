"""Which stretch of time each row of the table is about."""

from __future__ import annotations

import math
import reprlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qrskit._analysis.hrv.tachogram import Floats, Indices, Tachogram
from qrskit._core.checks import Number

if TYPE_CHECKING:
    import pandas as pd

_SLACK = 1e-9  # of a window, by which rounding may not add another
_SLIVER = 1.0  # seconds at the end that get no window of their own unless they hold a beat


class Rows(NamedTuple):
    """Each row's edges in seconds, and the columns that it takes over from its span."""

    start: Floats
    stop: Floats
    carried: pd.DataFrame


def rows_of(whole: Tachogram, window: float | None, step: float | None, spans: Any) -> Rows:
    """The rows that `hrv`'s arguments ask for."""
    import pandas as pd

    Number(min(whole.time_scale, 1), unit="seconds", optional=True).check("window", window)
    Number(0, unit="seconds", above=True, optional=True).check("step", step)
    if window is None and step is not None:
        raise ValueError(f"step={step!r} needs a window to move: pass window=300, for example.")

    if spans is None:
        start, stop = np.array([whole.start]), np.array([whole.stop])
        if window is not None:
            start, stop = _windows_of_whole(whole, window, step or window)
        return Rows(start, stop, pd.DataFrame())

    rows = _given_spans(spans, whole)
    if window is None or not len(rows.start):
        return rows
    return _windows_of_spans(rows, window, step or window)


def _offsets(length: float, window: float, step: float) -> Floats:
    """When windows start, up to the first that reaches the end of ``length`` seconds."""
    last = math.ceil((length - max(window, step)) / step - _SLACK)
    return step * np.arange(max(last, 0) + 1.0)


def _windows_of_whole(whole: Tachogram, window: float, step: float) -> tuple[Floats, Floats]:
    """Windows count from time 0, so that those of a selection line up with those of the whole."""
    first_beat, last_beat = whole.time[[0, -1]] if len(whole.time) else (whole.start, whole.start)
    end = max(whole.stop - _SLIVER * whole.time_scale, last_beat)
    start = _offsets(end, window, step)
    stop = start + window

    # The window in which a selection begins is cut to fit, and those before it are left out.
    first = max(int(np.searchsorted(start, whole.start, side="right")) - 1, 0)
    if start[first] < whole.start and stop[first] <= first_beat:
        first = min(first + 1, len(start) - 1)
    start = np.maximum(start[first:], whole.start)
    return start, np.maximum(stop[first:], start)


def _windows_of_spans(spans: Rows, window: float, step: float) -> Rows:
    """Windows count from the start of each span, and never reach beyond it."""
    offsets = [_offsets(length, window, step) for length in spans.stop - spans.start]
    owner: Indices = np.repeat(np.arange(len(offsets)), list(map(len, offsets)))
    start = spans.start[owner] + np.concatenate(offsets)
    stop = np.minimum(start + window, spans.stop[owner])
    return Rows(start, stop, spans.carried.iloc[owner].reset_index(drop=True))


def _given_spans(spans: Any, whole: Tachogram) -> Rows:
    """``spans`` in their own order. An infinite edge is that of the beats' time."""
    table = _as_table(spans)
    if not all(table[name].dtype.kind in "iufO" for name in ("start", "stop")):
        raise TypeError(
            f"spans must have start and stop in seconds, got dtypes {table.start.dtype} and "
            f"{table.stop.dtype}. Convert clock times with "
            "(times - beats.start_time).dt.total_seconds()."
        )
    try:
        start, stop = table[["start", "stop"]].to_numpy(float, na_value=np.nan).T
    except (TypeError, ValueError) as error:
        raise TypeError(f"spans must have start and stop in seconds: {error}.") from error

    wrong = np.flatnonzero(~(start <= stop) | np.isposinf(start) | np.isneginf(stop))
    if len(wrong):
        raise ValueError(
            f"spans must each have a start and a stop that is no earlier, but row {wrong[0]} "
            f"runs from {start[wrong[0]]:g} to {stop[wrong[0]]:g}."
        )
    start = np.where(np.isinf(start), np.minimum(whole.start, stop), start)
    stop = np.where(np.isinf(stop), np.maximum(whole.stop, start), stop)
    return Rows(start, stop, table.drop(columns=["start", "stop"]).reset_index(drop=True))


def _as_table(spans: Any) -> pd.DataFrame:
    import pandas as pd

    complaint = "spans must be a DataFrame with start and stop, or (start, stop) pairs, in seconds"
    try:
        table = pd.DataFrame(spans)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{complaint}, got {reprlib.repr(spans)}.") from error
    if list(table.columns) in ([], [0, 1]):
        return table.reindex(columns=[0, 1]).set_axis(["start", "stop"], axis="columns")
    if not {"start", "stop"} <= set(table.columns):
        raise ValueError(f"{complaint}, got the columns {list(table.columns)}.")
    return table
