"""From a series of intervals, with or without their times, to beats and gaps."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.rhythm import usual_interval
from qrskit._core.timeline import later
from qrskit.io._lead import Floats, log

_RATE = 1000.0
_LONGEST = 30.0  # seconds. A longer interval is a device's way to say that it had no signal.
_CATCHING_UP = 20  # Within this many intervals, those that were only delayed have all arrived.
_LEAST_LOST = 0.25  # A smaller share of the usual interval cannot be a lost one.
_SURE_JITTER = 1.5  # A lost interval must stand out this far from the times' own jitter.
_LARGEST_STEP_BACK = 60.0  # seconds


class Series(NamedTuple):
    """Intervals in seconds, NaN where a file only marks one as lost.

    ``times`` are in seconds from ``start_time``, and ``is_offline`` marks the intervals that are
    the lengths of dropouts.
    """

    intervals: Floats
    times: Floats | None = None
    is_offline: NDArray[np.bool_] | None = None
    start_time: datetime | None = None


def as_beats(path: Path, series: Series, time_scale: float) -> Beats:
    """The beats that bound the intervals. Their spacing is the intervals', never the times'."""
    intervals = series.intervals
    is_known = np.isfinite(intervals) & (intervals > 0)
    is_beat = is_known & (intervals <= _LONGEST)
    if series.is_offline is not None:
        is_beat &= ~series.is_offline
    if not is_beat.any():
        raise ValueError(f"{path} holds no intervals.")

    usual = usual_interval(np.where(is_beat, intervals, np.nan))
    start_time, first = series.start_time, 0.0
    # The time that is lost before each interval. One of unknown length is taken to be usual.
    marked = np.cumsum(np.where(is_beat, 0, np.where(is_known, intervals, usual)))[is_beat]
    lost = np.diff(marked, prepend=marked[0])
    intervals = intervals[is_beat]
    if series.times is not None:
        first, shown = _dropouts(path, intervals, series.times[is_beat], usual[is_beat])
        lost = np.where(shown > 0, shown, lost)
    if first < 0:
        start_time, first = later(start_time, first), 0.0

    steps = np.column_stack([lost, intervals]).ravel()
    edges = np.round((first + np.cumsum(steps)) * _RATE, 6).reshape(-1, 2)
    starts, stops = edges.T
    # A gap starts just after the last beat before it, so as not to spoil that beat's interval.
    after = np.flatnonzero(starts[1:] > stops[:-1]) + 1
    gap_starts = np.minimum(stops[after - 1] + 1, (stops[after - 1] + starts[after]) / 2)
    if len(after):
        log.info("%s: %d dropouts, of %.6g s in all.", path.name, len(after), lost.sum())
    return Beats(
        np.unique(edges),
        _RATE,
        gaps=np.column_stack([gap_starts, starts[after]]),
        extent=(starts[0], stops[-1]),
        start_time=start_time,
        time_scale=time_scale,
    )


def _dropouts(path: Path, intervals: Floats, times: Floats, usual: Floats) -> tuple[float, Floats]:
    """When the first interval starts, and how long a dropout the times show before each.

    A phone stamps intervals as they arrive, late and several at once. So only a lasting growth of
    the times' lead over the intervals' sum is a dropout.
    """
    from scipy.ndimage import minimum_filter1d

    lost = np.zeros(len(intervals))
    timed = np.flatnonzero(np.isfinite(times))
    if not len(timed):
        return 0.0, lost
    if np.any(np.diff(times[timed]) < -_LARGEST_STEP_BACK):
        log.warning("%s: its times go backwards; taking the intervals in their order.", path)

    # Most files time an interval by its end, and some by its start.
    ends = np.cumsum(intervals)
    lead, lead_by_start = (times - ends)[timed], (times - ends + intervals)[timed]
    if _roughness(lead_by_start) < _roughness(lead) / 2:
        lead = lead_by_start

    lasting = minimum_filter1d(lead, _CATCHING_UP, mode="nearest", origin=-(_CATCHING_UP // 2))
    jitter = np.percentile(lead - lasting, 90)
    growth = np.diff(lasting, prepend=lasting[0])
    is_dropout = growth > np.maximum(_LEAST_LOST * usual[timed], _SURE_JITTER * jitter)
    lost[timed[is_dropout]] = growth[is_dropout]
    return float(lasting[0]), lost


def _roughness(values: Floats) -> float:
    return float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0
