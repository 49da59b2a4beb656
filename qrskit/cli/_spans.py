"""The events that ``qrskit hrv`` gives a row each: a recording's own, or those of ``--events``."""

from pathlib import Path

import pandas as pd

from qrskit._analysis.inputs import open_source
from qrskit.cli._beat_sources import recording_name
from qrskit.cli._display import count
from qrskit.cli._messages import collected, log
from qrskit.cli._options import Reading
from qrskit.io._events import read_events
from qrskit.io._formats import BINARY, suffix_of, workbook

# What the column may be called that says whose event a row is.
_OWNERS = ("record", "file")


def events_in(path: Path, reading: Reading) -> pd.DataFrame:
    """The events in a table, or in a recording."""
    if suffix_of(path) in BINARY and suffix_of(path) not in workbook.SUFFIXES:
        with collected():  # Which channel was opened is of no interest.
            _, origin = open_source(path, *reading)
        events = origin.events
    else:
        events = read_events(path)
    if not len(events):
        raise ValueError(f"{path} holds no events.")
    return events


def spans_for(
    path: Path, name: str, given: pd.DataFrame | None, own: pd.DataFrame | None
) -> pd.DataFrame:
    """The events of one input, whose ``name`` is that in the table's column ``record``."""
    if given is not None:
        events = _belonging(given, path, name)
    elif own is not None and len(own):
        events = own
    else:
        raise ValueError(
            f"{path} holds no events. Name a table of them, or the recording that has them, "
            "with --events."
        )
    if instants := int((events.start == events.stop).sum()):
        log.warning(
            "%s: no HRV for %s without a duration; give each a stop in a table for --events.",
            *(path.name, count(instants, "event")),
        )
    return events


def _belonging(events: pd.DataFrame, path: Path, name: str) -> pd.DataFrame:
    """The rows that name an input, if the table says whose each is; otherwise all."""
    owner = next((column for column in events if str(column).lower() in _OWNERS), None)
    if owner is None:
        return events
    owners = events[owner].astype(str)
    for alias in (name, path.name, recording_name(path)):
        if (owners == alias).any():
            return events[owners == alias].drop(columns=owner)
    raise ValueError(f"{path} has no events: no row of --events has the {owner} {name!r}.")
