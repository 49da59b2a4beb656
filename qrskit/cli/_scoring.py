"""What ``evaluate`` and ``tune`` share: a database's records, and how to read and score one."""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import qrskit
from qrskit import Beats, Leads, Recording
from qrskit._analysis.inputs import open_source
from qrskit.cli._batch import Advance, for_workers, run_batch
from qrskit.cli._display import count
from qrskit.cli._messages import collected, log, more_leads
from qrskit.cli._options import EC57_START
from qrskit.cli._parser import time_scale
from qrskit.cli._targets import distinct_names
from qrskit.datasets._database import read_channels
from qrskit.io._formats.wfdb import read_header
from qrskit.io._open import open_lead
from qrskit.metrics import Comparison, compare
from qrskit.metrics._comparison import MATCH_WINDOW


class Record(NamedTuple):
    """An annotated recording, as a worker is sent it."""

    name: str
    path: Path
    reference: Beats
    channel: str | list[str] | None
    fs: float | None
    time_scale: float
    window: float
    start: float

    def read(self) -> Recording | Leads:
        recording = read_channels(self.path, self.channel, self.fs)
        if recording.duration <= self.start:
            raise ValueError(
                f"{self.path} lasts {recording.duration:g} s, and scoring starts at "
                f"{self.start:g} s. Leave out --ec57, or give an earlier --start."
            )
        return recording.replace(time_scale=self.time_scale)

    def score(self, beats: Beats, escape_beats: str = "N") -> Comparison:
        return compare(
            self.reference, beats, window=self.window, start=self.start, escape_beats=escape_beats
        )


def load_records(args: argparse.Namespace) -> list[Record]:
    """The annotated records of the database, none of them read yet."""
    paths, references = qrskit.datasets.load_database(
        args.database,
        records=args.records,
        channel=args.channel,
        annotator=args.annotator,
        as_paths=True,
    )
    options = (args.channel, args.fs, time_scale(args), match_window(args), args.start)
    labelled = {Path(path): y for path, y in zip(paths, references, strict=True) if y is not None}
    records = [
        Record(name, for_workers(path, args), _corrected(y, path, args), *options)
        for name, (path, y) in zip(distinct_names(list(labelled)), labelled.items(), strict=True)
    ]
    if not records:
        raise ValueError(
            f"{args.database} has no records with reference beats; if they are not in .atr files, "
            "give their extension with --annotator."
        )
    if unlabelled := len(paths) - len(records):
        log.warning("Left out %s with no reference beats.", count(unlabelled, "record"))
    if args.channel is None:
        unused: tuple[str, ...] = ()
        with collected(), suppress(OSError, ValueError):
            unused = open_lead(records[0].path, None, args.fs).other_ecgs
        if unused:
            more_leads(records[0].path.name, unused)
    return records


def _corrected(reference: Beats, header: Path, args: argparse.Namespace) -> Beats:
    """Reference beats that stay on their samples where ``--fs`` corrects the signal's rate.

    They may count in a unit of their own, such as frames of several samples.
    """
    if args.fs is None:
        return reference
    try:
        with collected():
            stated = open_source(header, args.channel, None, 1.0)[0].fs
    except (OSError, ValueError):
        # The header gives no rate, or the record will fail in its turn.
        return reference
    # Annotations may know the rate that their header has wrong.
    if reference.fs == args.fs and read_header(header).fs == stated:
        return reference
    return reference.replace(fs=reference.fs / stated * args.fs)


def each_record(
    description: str,
    work: Callable[[Record, Advance], Any],
    records: list[Record],
    args: argparse.Namespace,
) -> dict[str, Any]:
    """The result of ``work`` under each record's name. A record that fails is left out."""
    results: dict[str, Any] = {}
    tasks = [(record.path, partial(work, record)) for record in records]
    names = {record.path: record.name for record in records}
    failures = run_batch(
        description, tasks, args, lambda path, result: results.update({names[path]: result})
    )
    if not results:
        raise ValueError(f"No record of {args.database} could be scored.")
    if failures:
        log.error("%d of %d records failed, and are left out.", failures, len(records))
    return results


def match_window(args: argparse.Namespace) -> float:
    """How far a detection may be from its beat, in seconds."""
    return args.window or MATCH_WINDOW * time_scale(args)


def rules(args: argparse.Namespace, n_records: int) -> str:
    """What was scored and how, for a title."""
    start = f"from {args.start:g} s" if args.start else "from the start"
    standard = " (EC57)" if (args.start, match_window(args)) == (EC57_START, MATCH_WINDOW) else ""
    window = f"{1000 * match_window(args):g} ms window"
    return f"{args.database}, {count(n_records, 'record')}, {window}, {start}{standard}"


def timed_beats(pipeline: Any, recording: Recording | Leads) -> tuple[Beats, float]:
    """The beats, and the seconds that finding them took, once imports and filters are ready."""
    opening = recording.signal[: round(5 * recording.fs * recording.time_scale)]
    pipeline.predict([recording.replace(signal=opening)])
    start = time.perf_counter()
    (beats,) = pipeline.predict([recording])
    return beats, time.perf_counter() - start
