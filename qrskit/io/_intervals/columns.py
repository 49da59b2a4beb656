"""Which of a table's columns holds intervals and which their times, and in what units."""

import re
from pathlib import Path

import numpy as np

from qrskit.io._channels import first_ecg
from qrskit.io._formats.table.cells import BadCell, Cell, kind_of, to_numbers
from qrskit.io._formats.table.layout import Layout
from qrskit.io._lead import Floats

_INTERVAL = re.compile(
    r"\b(?:r ?r ?i?s?|n ?n ?i?s?|ibis?|ppi?|rr ?ms|(?:rr)?interval\w*|inter ?beat|heart period)\b"
)
_OTHER = re.compile(r"\b(?:bpm|rpm|hr|rate|puls\w?|breath\w*|resp\w*|hrv|error|[muµμ]?v)\b")
_TIME = re.compile(
    r"time|date|stamp|since|elapsed|zeit|temps|tiempo|tempo|tijd|^(?:t|secs?|seconds)$"
)
_OFFLINE = ("offline", "blocker")
_UNITS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "s": 1.0, "sec": 1.0, "seconds": 1.0}
_TIME_UNITS = np.array([1e-9, 1e-6, 1e-3, 1.0, 60.0, 86_400.0])

_SHORTEST, _LONGEST = 0.2, 3.0  # seconds: what most of an adult human's intervals lie between
_FASTEST_HEART = 0.1  # the time_scale that is allowed for, in a column that is named as intervals
_LEAST_SAMPLES = 200  # Fewer values could hardly be an ECG with two beats.


def is_a_recording(path: Path) -> ValueError:
    """The error for a signal that was given as intervals."""
    return ValueError(
        f"{path} holds a signal such as an ECG, not intervals between beats. Find its beats with "
        "qrskit.detect(qrskit.read(path))."
    )


def words(label: str) -> str:
    """A label in lower case, with spaces between its words."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", label)
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold()


def names_intervals(label: str) -> bool:
    """Whether a column's label says that it holds intervals between beats."""
    return bool(_INTERVAL.search(words(label))) and not _OTHER.search(words(label))


def interval_column(path: Path, layout: Layout, wanted: str | int | None, scale: float) -> int:
    """The column that the caller wants, or else the one that holds intervals."""
    labels = layout.labels
    listed = f"its columns are {[label[:30] or index for index, label in enumerate(labels[:12])]}"
    if wanted is not None:
        for column, label in enumerate(labels):
            if wanted == column or (label and words(str(wanted)) == words(label)):
                return column
        raise ValueError(f"{path} has no column {wanted!r}; {listed}.")
    if first_ecg(dict(enumerate(labels))) is not None:
        raise is_a_recording(path)

    numeric = [column for column, kind in enumerate(layout.kinds) if kind is Cell.NUMBER]
    numeric = [column for column in numeric if column != offline_column(layout)]
    named = [column for column in numeric if names_intervals(labels[column])]
    for column in named:
        values = first_values(layout, column)
        if not _rises(values) and interval_unit(values, labels[column], scale):
            return column

    possible = []
    for column in numeric:
        values, label = first_values(layout, column), words(labels[column])
        if not (_OTHER.search(label) or _TIME.search(label) or _rises(values)):
            possible += [column] if interval_unit(values, label, scale) else []
    if len(possible) == 1:
        return possible[0]
    if possible:
        raise ValueError(f"Several columns of {path} could be intervals; {listed}. Pass column=.")
    raise ValueError(
        f"{path} has no column of intervals between beats, in seconds or milliseconds; {listed}. "
        "If it is an ECG, use qrskit.detect(qrskit.read(path)); for a small animal, time_scale=."
    )


def interval_unit(values: Floats, label: str, time_scale: float) -> float | None:
    """The seconds in the unit that makes most of ``values`` a heart's intervals, if one does."""
    values = values[np.isfinite(values) & (values != 0)]
    shortest = _SHORTEST * (_FASTEST_HEART if names_intervals(label) else time_scale)
    stated = [_UNITS[word] for word in words(label).split() if word in _UNITS]
    for unit in [*stated, 1e-3, 1.0] if len(values) else []:
        is_possible = (values * unit >= shortest) & (values * unit <= _LONGEST * max(time_scale, 1))
        if is_possible.mean() >= 0.75:
            return unit
    return None


def time_column(layout: Layout, intervals: int) -> int | None:
    """The column that best shows dropouts. A clock does; a sum of the intervals does not."""
    if Cell.STAMP in layout.kinds:
        return layout.kinds.index(Cell.STAMP)
    named, rising = {}, {}
    for column, kind in enumerate(layout.kinds):
        values = first_values(layout, column)
        if kind is not Cell.NUMBER or column == intervals or not len(values):
            continue
        is_counter = np.all(np.diff(values) % 1 == 0) and np.all(np.diff(values) < 100)
        if _TIME.search(words(layout.labels[column])):
            named[column] = values[0]
        elif _rises(values, least=2) and not is_counter:
            rising[column] = values[0]
    # A clock's numbers are the largest.
    first = named or rising
    return max(first, key=first.__getitem__, default=None)


def time_unit(times: Floats, intervals: Floats) -> float | None:
    """The seconds in the unit in which ``times`` keep pace with ``intervals``, if any."""
    is_known = np.isfinite(times) & np.isfinite(intervals) & (intervals > 0)
    times, ends = times[is_known], np.cumsum(intervals[is_known])
    lag = min(10, len(times) // 4 + 1)  # Several intervals may share one stamp.
    if len(times) <= lag:
        return None
    pace = np.percentile((times[lag:] - times[:-lag]) / (ends[lag:] - ends[:-lag]), 25)
    fitting = _TIME_UNITS[(pace * _TIME_UNITS > 0.5) & (pace * _TIME_UNITS < 20)]
    return float(fitting[0]) if len(fitting) else None


def offline_column(layout: Layout) -> int | None:
    """The column in which Polar's devices flag what they could not measure."""
    return next((i for i, label in enumerate(layout.labels) if words(label) in _OFFLINE), None)


def is_a_waveform(values: Floats) -> bool:
    """Whether values that lie in the range of intervals are an ECG's samples after all.

    The large steps of an ECG come in bursts, a heartbeat apart. Those of intervals, at an ectopic
    or a missed beat, come at no set pace, and each is undone by the next.
    """
    steps = np.diff(values[np.isfinite(values)][:10_000])
    if len(steps) < _LEAST_SAMPLES or not steps.any():
        return False
    power = np.mean(steps**2)
    persistence = np.mean(steps[1:] * steps[:-1]) / power
    kurtosis = np.mean(steps**4) / power**2
    if kurtosis < 4.5 or persistence < -0.2:
        return False
    if persistence > 0.4:
        return True

    spacing = np.diff(np.flatnonzero(steps**2 > 6 * power))
    spacing = spacing[spacing > 20]
    if len(spacing) < 5:
        return False
    return bool(np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.15) > 0.6)


def first_values(layout: Layout, column: int) -> Floats:
    """The numbers among a column's first cells."""
    cells = [cell for cell in layout.columns[column] if kind_of(cell) is Cell.NUMBER]
    try:
        values = to_numbers(cells)
    except BadCell:
        return np.empty(0)
    return values[np.isfinite(values)]


def _rises(values: Floats, least: int = 8) -> bool:
    """Whether values grow as times and counters do, and no heart's intervals for long."""
    steps = np.diff(values)
    return len(steps) >= least and bool(np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.3)
