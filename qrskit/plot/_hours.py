"""The figures of a Holter report: the sustained heart rate, and what each clock hour held."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._analysis.heart_rate import heart_rate
from qrskit._analysis.summary import beat_classes
from qrskit._core.beats import Beats
from qrskit._core.episodes import episode_spans, unusable
from qrskit._core.normal import heartbeat_intervals
from qrskit._core.spans import Spans, clipped, count_within, overlaps, union
from qrskit.plot._times import HOUR, round_times

Floats = NDArray[np.float64]

SUSTAINED = 8
"""The intervals over which the slowest and the fastest rate are taken."""


class Rates(NamedTuple):
    """Rates in beats a minute, each sustained from its ``start`` to its ``stop`` in samples."""

    start: Floats
    stop: Floats
    rate: Floats


class Period(NamedTuple):
    """What the seconds from ``start`` to ``stop`` held. A rate that is unknown is NaN."""

    start: float
    stop: float
    usable: float  # as a share of the time
    beats: int
    slowest: float
    mean: float
    fastest: float
    ectopic: dict[str, int]  # the beats of the classes S and V
    begun: dict[str, int]  # the episodes of each kind that began
    seconds: dict[str, float]  # the time in episodes of each kind


def sustained_rates(beats: Beats) -> Rates:
    """The rate over every `SUSTAINED` intervals in a row that are usable, and no pause or run."""
    if len(beats) <= SUSTAINED:
        return Rates(*np.empty((3, 0)))
    before, after = beats.position[:-1], beats.position[1:]

    # Unlike the bare intervals, these are not doubled by a missed beat or split by a false one.
    intervals = 60 / heart_rate(beats, (before + after) / 2 / beats.fs)
    episodes = episode_spans(beats)
    apart = union(*(episodes[kind] for kind in episodes if kind != "atrial_fibrillation"))
    intervals[overlaps(apart, before, after)] = np.nan

    rate = 60 / sliding_window_view(intervals, SUSTAINED).mean(axis=1)
    first = np.flatnonzero(np.isfinite(rate))
    return Rates(beats.position[first], beats.position[first + SUSTAINED], rate[first])


def clock_hours(beats: Beats, duration: float) -> list[float]:
    """The seconds at which the recording starts, each of its hours ends, and it stops."""
    full_hours = round_times(0, duration, HOUR, beats.start_time)
    # An hour that only a moment of the recording falls in gets no row.
    return [0, *(edge for edge in full_hours if 1 <= edge <= duration - 1), duration]


def periods(beats: Beats, rates: Rates, edges: list[float]) -> list[Period]:
    """The figures from each of ``edges``, in seconds, to the next."""
    fs, rr, classes = beats.fs, heartbeat_intervals(beats), beat_classes(beats)
    episodes, lost = episode_spans(beats), unusable(beats)
    middle = (rates.start + rates.stop) / 2

    def period(start: float, stop: float) -> Period:
        ends = start * fs, stop * fs

        def seconds(spans: Spans) -> float:
            return float(np.diff(clipped(spans, *ends)).sum() / fs)

        def begun(spans: Spans) -> int:
            return int(count_within(spans[:, 0].clip(0), *np.array(ends)))

        own = slice(*np.searchsorted(beats.position, ends))
        intervals = rr[own][np.isfinite(rr[own])]
        sustained = rates.rate[slice(*np.searchsorted(middle, ends))]
        return Period(
            start=start,
            stop=stop,
            usable=1 - seconds(lost) / (stop - start),
            beats=own.stop - own.start,
            slowest=sustained.min() if len(sustained) else np.nan,
            mean=60 / intervals.mean() if len(intervals) else np.nan,
            fastest=sustained.max() if len(sustained) else np.nan,
            ectopic={symbol: int(np.count_nonzero(classes[own] == symbol)) for symbol in "SV"},
            begun={kind: begun(spans) for kind, spans in episodes.items()},
            seconds={kind: seconds(spans) for kind, spans in episodes.items()},
        )

    return [period(start, stop) for start, stop in pairwise(edges)]
