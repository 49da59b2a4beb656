"""When a recording began, and what its file marks in it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qrskit._core.timeline import Events, as_events, events_table, later

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("qrskit")

SPREADSHEET_EPOCH = datetime(1899, 12, 30)
UNKNOWN_DATE = date(1985, 1, 1)  # What EDF+ writes in place of a date that is withheld.


class Event(NamedTuple):
    """A marked stretch, in seconds. An instant stops where it starts."""

    start: float
    stop: float
    label: str


class Timeline(NamedTuple):
    """The clock that a file's leads share: the date and time of its zero, and the events on it.

    Both are functions, so that they cost nothing, and cannot fail, until they are asked for.
    """

    zero: Callable[[], datetime | None] = lambda: None
    events: Callable[[], Sequence[Event] | pd.DataFrame] = lambda: ()


class Timed:
    """A signal whose first sample lies ``origin`` seconds along a file's timeline."""

    path: Path
    timeline: Timeline
    origin: float
    fs: float
    n_samples: int
    # The file's rate over the one that the caller gave instead. Events stay on their samples.
    stretch = 1.0

    @cached_property
    def start_time(self) -> datetime | None:
        """The date and time of the first sample, with a time zone only if the file has one."""
        with passing_over(self.path, "start time"):
            return later(self.timeline.zero(), self.origin)
        return None

    @property
    def events(self) -> pd.DataFrame:
        """The events that touch the signal: ``start`` and ``stop`` in seconds, and ``label``."""
        return events_table(self.event_columns)

    @cached_property
    def event_columns(self) -> Events | None:
        """The same as `Recording` keeps them, which needs no pandas."""
        with passing_over(self.path, "events"):
            if not len(found := self.timeline.events()):
                return None
            columns = _as_columns(found)
            start, stop = (
                np.round((columns[name] - self.origin) * self.stretch, 9)
                for name in ("start", "stop")
            )
            stop = np.fmax(start, stop)  # An event whose end is unknown is an instant.
            # A marker that was set as the recording began may just precede its first sample.
            touches = np.flatnonzero((stop > -1 / self.fs) & (start <= self.n_samples / self.fs))
            rows = touches[np.argsort(start[touches], kind="stable")]
            columns.update(start=start, stop=stop)
            return as_events({name: values[rows] for name, values in columns.items()})
        return None


def _as_columns(events: Any) -> Events:
    if hasattr(events, "columns"):
        return {name: np.asarray(events[name]) for name in events.columns}
    start, stop, label = zip(*events, strict=True)
    return {"start": np.array(start), "stop": np.array(stop), "label": np.array(label, object)}


def clock_time(day: date | None, time_of_day: time) -> datetime | None:
    """A time of day on its date. Without a date, midnight is only a field that was left blank."""
    if day is None and time_of_day == time():
        return None
    return datetime.combine(day or UNKNOWN_DATE, time_of_day)


def from_days(days: float, epoch: datetime) -> datetime:
    """A serial date, to the millisecond, since a float that counts days holds little more."""
    return epoch + timedelta(milliseconds=round(days * 86_400_000))


@contextmanager
def passing_over(path: Path, what: str) -> Iterator[None]:
    """Turn any fault into a warning: a damaged clock or marker must not cost the signal."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        log.warning("%s: leaving out its %s, which cannot be read (%s).", path, what, cause)
