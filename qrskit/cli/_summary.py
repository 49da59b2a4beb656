"""What ``qrskit detect`` says of each recording: a line, and a row of a batch's table."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from qrskit import Beats
from qrskit._analysis.summary import Summary
from qrskit._base.source import Source
from qrskit.cli._display import as_csv, cell, count
from qrskit.cli._messages import log
from qrskit.cli._targets import is_our_table
from qrskit.io._atomic import write_atomically

_COLUMNS = ("record", "duration", "beats", "heart_rate", "usable", *"NSVQ", "irregular", "warning")


def summary_line(beats: Beats, summary: Summary) -> str:
    """The beats, their labels and rate, and how much of the recording is usable."""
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


def summary_row(source: Source, beats: Beats, summary: Summary) -> dict[str, Any]:
    """The same as numbers. What is not known is None."""
    return {
        "duration": round(source.n_samples / source.fs, 3),
        "beats": len(beats),
        "heart_rate": _heart_rate(beats),
        "usable": math.floor(1e4 * summary.usable) / 1e4,
        **{name: summary.labels.get(name) for name in "NSVQ"},
        "irregular": None if math.isnan(summary.irregular) else round(summary.irregular, 4),
        "warning": summary.warning,
    }


def write_summary(
    path: Path, names: list[str], rows: dict[str, dict[str, Any]], skipped: set[str]
) -> None:
    """Write a row for each name. A skipped recording keeps its row, and a failed one is empty."""
    if skipped and is_our_table(path):
        with path.open(encoding="utf-8", newline="") as stream:
            # A table of scores has no durations, and its beats are the reference's.
            earlier = {row["record"]: row for row in csv.DictReader(stream) if "duration" in row}
        rows = rows | {name: earlier.get(cell(name), {}) for name in skipped}
    table = [rows.get(name, {}) | {"record": cell(name)} for name in names]
    write_atomically(path, as_csv(table, _COLUMNS).encode())
    log.info("Wrote %s", path)


def _heart_rate(beats: Beats) -> float | None:
    rr = beats.rr[~np.isnan(beats.rr)]
    return round(float(60 / np.median(rr)), 2) if len(rr) else None
