"""A recording's place in time: when it starts, its events, and the part that a crop keeps."""

from __future__ import annotations

import math
import reprlib
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.checks import Number, real_vector

if TYPE_CHECKING:
    import pandas as pd

Events = dict[str, NDArray[Any]]
"""The columns of a table of events. Stages and pickles carry these, and so need no pandas."""

_SECONDS = Number(0, unit="seconds", optional=True)


def as_start_time(value: Any) -> datetime | None:
    """``value`` as a plain `datetime`, or None."""
    if value is None or type(value) is datetime:
        return value
    if not isinstance(value, datetime):
        raise TypeError(
            f"start_time must be a datetime or None, got {reprlib.repr(value)}. Text can be "
            "converted with datetime.fromisoformat."
        )
    if value != value:  # pandas.NaT
        return None
    return datetime.combine(value.date(), value.timetz())


def later(start_time: datetime | None, seconds: float) -> datetime | None:
    """The time on the clock after ``seconds``, even if the clocks are changed meanwhile."""
    if start_time is None:
        return None
    if start_time.tzinfo is None:
        return start_time + timedelta(seconds=seconds)
    return (start_time.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(start_time.tzinfo)


def clock_times(start_time: datetime, seconds: Any) -> pd.DatetimeIndex:
    """`later`, for a column of a table."""
    import pandas as pd

    elapsed = pd.to_timedelta(np.asarray(seconds, np.float64), unit="s").round("us")
    return pd.Timestamp(start_time) + elapsed


def crop_limits(start: float | None, stop: float | None, duration: float) -> tuple[float, float]:
    """The checked arguments of ``crop``, in seconds. ``stop`` may lie beyond the end."""
    stop = None if stop == math.inf else stop
    _SECONDS.check("start", start)
    _SECONDS.check("stop", stop)
    start = start or 0.0
    if stop is not None and stop <= start:
        raise ValueError(f"stop must come after start, got start={start:g} and stop={stop:g}.")
    if start > duration:
        raise ValueError(f"start={start:g} is after the end, at {duration:g}. Give it in seconds.")
    return float(start), math.inf if stop is None else float(stop)


def as_events(events: Any) -> Events | None:
    """A copy of the columns of ``events``, a DataFrame or a mapping; None if it has no rows."""
    if events is None:
        return None
    if not hasattr(events, "keys"):
        raise TypeError(
            f"events must be a DataFrame with start, stop and label, got {reprlib.repr(events)}."
        )
    if not {"start", "stop"} <= set(events.keys()):
        raise ValueError(
            f"events must have the columns start and stop, in seconds, got {list(events.keys())}."
        )
    start = real_vector("events' start", events["start"]).astype(np.float64)
    stop = real_vector("events' stop", events["stop"]).astype(np.float64)
    others = {name: np.array(events[name]) for name in events if name not in ("start", "stop")}
    columns = {"start": start, "stop": stop, "label": np.full(len(start), ""), **others}
    if any(values.shape != start.shape for values in columns.values()):
        raise ValueError("The columns of events must have one length.")
    if not np.all(np.isfinite(start) & (start <= stop)):
        raise ValueError("Every one of events must have a finite start, and a stop >= start.")
    return columns if len(start) else None


def events_table(events: Events | None) -> pd.DataFrame:
    """``events`` as a table of the caller's own."""
    import pandas as pd

    none = {"start": np.empty(0), "stop": np.empty(0), "label": np.empty(0, str)}
    return pd.DataFrame(events or none, copy=True)


def crop_events(events: Events | None, start: float, stop: float) -> Events | None:
    """The parts of ``events`` from ``start`` to ``stop``, counted from ``start``."""
    if events is None:
        return None
    inside = (events["start"] < stop) & ((events["stop"] > start) | (events["start"] >= start))
    kept = {name: values[inside] for name, values in events.items()}
    for name in ("start", "stop"):
        kept[name] = kept[name].clip(start, stop) - start
    return kept
