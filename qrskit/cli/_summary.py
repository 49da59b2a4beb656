"""What ``qrskit detect`` says of each recording: a line, and a row of a batch's table."""

import csv
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from qrskit import Beats
from qrskit._analysis.summary import Summary
from qrskit._core.episodes import KINDS, RHYTHMS
from qrskit._core.source import Source
from qrskit.cli._display import as_csv, cell, count
from qrskit.cli._jobs import Job
from qrskit.cli._messages import log
from qrskit.cli._stdout import STDOUT
from qrskit.cli._targets import is_our_table
from qrskit.io._atomic import write_atomically
from qrskit.io._lead import as_path

Row = dict[str, Any]

# Programs find columns by their places, so new ones go last.
_COLUMNS = (
    *("record", "duration", "beats", "heart_rate", "usable", *"NSVQ", "irregular", "warning"),
    *(f"{kind}_{what}" for kind in KINDS for what in ("episodes", "share")),
)


def summary_line(beats: Beats, summary: Summary) -> str:
    """The beats, their labels and rate, how much of the recording is usable, and its episodes."""
    labels = ", ".join(f"{n:,} {name}" for name, n in summary.labels.items() if n)
    parts = [count(len(beats), "beat") + f" ({labels})" * bool(labels)]
    if rate := _heart_rate(beats):
        parts.append(f"median {rate:.0f} bpm")
    if len(beats.rejected):
        parts.append(f"{len(beats.rejected):,} rejected")
    if len(beats.gaps):
        parts.append(count(len(beats.gaps), "gap"))
    parts.append(f"{summary.usable_text} usable")
    return "; ".join(filter(None, [", ".join(parts), summary.episodes_text, summary.rhythm_text]))


def summary_row(source: Source, beats: Beats, summary: Summary) -> Row:
    """The same as numbers. What is not known is None."""
    row: Row = {
        "duration": round(source.n_samples / source.fs, 3),
        "beats": len(beats),
        "heart_rate": _heart_rate(beats),
        "usable": math.floor(1e4 * summary.usable) / 1e4,
        **{name: summary.labels.get(name) for name in "NSVQ"},
        "irregular": None if math.isnan(summary.irregular) else round(summary.irregular, 4),
        "warning": summary.warning,
    }
    for kind, total in summary.episodes.items():
        # Without labels, nothing has looked for a rhythm.
        if total.number or summary.labels or kind not in RHYTHMS:
            row[f"{kind}_episodes"] = total.number
            row[f"{kind}_share"] = round(total.share, 6)
    return row


def earlier_rows(place: str | None, done: Sequence[Job]) -> dict[str, Row]:
    """The rows that an earlier summary has for these jobs, where they still hold."""
    if place is None or place == STDOUT or not done or not is_our_table(path := as_path(place)):
        return {}
    with path.open(encoding="utf-8", errors="replace", newline="") as stream:
        reader = csv.DictReader(stream)
        if tuple(reader.fieldnames or ()) != _COLUMNS:
            return {}
        rows = {row["record"]: row for row in reader if row["beats"]}
    written = path.stat().st_mtime_ns
    return {
        job.name: rows[cell(job.name)]
        for job in done
        # Beats that are newer than the summary have been corrected, or detected again.
        if cell(job.name) in rows and job.output and job.output.stat().st_mtime_ns <= written
    }


def write_summary(place: str, names: list[str], rows: dict[str, Row]) -> None:
    """Write a row for each name, to a file or standard output. That of a failure is empty."""
    text = as_csv([rows.get(name, {}) | {"record": cell(name)} for name in names], _COLUMNS)
    if place == STDOUT:
        sys.stdout.write(text)
    else:
        write_atomically(as_path(place), text.encode())
        log.info("Wrote %s", place)


def _heart_rate(beats: Beats) -> float | None:
    rr = beats.rr[~np.isnan(beats.rr)]
    return round(float(60 / np.median(rr)), 2) if len(rr) else None
