"""BIDS physiological recordings: a gzipped table with no header, which JSON files describe."""

import math
from pathlib import Path

from qrskit._core.timeline import later
from qrskit.io._bids import description
from qrskit.io._channels import Request
from qrskit.io._formats.table import text_leads
from qrskit.io._formats.table.layout import Layout
from qrskit.io._lead import Lead, blaming, log, stem
from qrskit.io._text import open_text
from qrskit.io._timeline import Event, Timeline, passing_over


def open_bids(path: Path, request: Request) -> list[Lead]:
    """Leads of a ``_physio.tsv.gz`` file, counted from its first row."""
    said = description(path)
    if not said:
        log.warning("%s has no %s.json beside it to name its columns.", path, stem(path))

    def described(layout: Layout) -> Layout:
        if not said:
            return layout
        with blaming(path, "has a JSON file that does not describe it"):
            labels, rate = list(map(str, said["Columns"])), float(said["SamplingFrequency"])
            width = len(layout.labels)
            if len(labels) < width:
                raise ValueError(f"it names {len(labels)} of {width} columns")
        return layout._replace(labels=labels[:width], rates=[rate], signals=range(width))

    with open_text(path) as stream:
        leads = text_leads(request, stream, described)
    with passing_over(path, "StartTime"):
        if not math.isfinite(first_row := float(said.get("StartTime") or 0)):
            raise ValueError(f"it is {first_row}")
        _count_from_run(leads, first_row)
    return leads


def _count_from_run(leads: list[Lead], first_row: float) -> None:
    """Move the leads to the clock of the run, on which ``events.tsv`` and ``scans.tsv`` count."""
    own = leads[0].timeline

    def events() -> list[Event]:
        return [
            Event(start + first_row, stop + first_row, label) for start, stop, label in own.events()
        ]

    for lead in leads:
        lead.origin += first_row
        lead.timeline = Timeline(lambda: later(own.zero(), -first_row), events)
