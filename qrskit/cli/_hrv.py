"""``qrskit hrv``: from a cohort's files to one table of heart-rate variability."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import qrskit
from qrskit import Beats
from qrskit._analysis.hrv.table import measure_names
from qrskit._analysis.inputs import open_source
from qrskit._analysis.summary import warning_for
from qrskit._api import detect_opened
from qrskit.cli._batch import Advance, for_workers, run_batch
from qrskit.cli._beat_sources import INTERVAL_SUFFIXES, source_at, sources_in, stored_beats
from qrskit.cli._display import count
from qrskit.cli._jobs import find_sources
from qrskit.cli._messages import log, more_leads
from qrskit.cli._options import Reading
from qrskit.cli._parser import UsageError, reading
from qrskit.cli._pipelines import chosen_pipeline
from qrskit.cli._spans import events_in, spans_for
from qrskit.cli._stdout import STDOUT
from qrskit.cli._study import joined, write_table
from qrskit.cli._targets import check_target, distinct_names, identity
from qrskit.io._formats import BINARY, TEXT
from qrskit.io._intervals import looks_like_intervals
from qrskit.io._lead import as_path

_NOT_CSV = (*BINARY, ".tsv", ".json", ".xls", ".html", ".gz")


class _Settings(NamedTuple):
    """What a worker needs of the command line. ``events`` are those of ``--events``."""

    pipeline: Any
    reading: Reading
    column: str | int | None
    window: float | None
    step: float | None
    measures: list[str]
    by_events: bool
    events: pd.DataFrame | None


class _Input(NamedTuple):
    """A file's beats, what they come from in words, and what only a recording has."""

    beats: Beats
    origin: str
    events: pd.DataFrame | None = None
    unused_leads: tuple[str, ...] = ()


class _Measured(NamedTuple):
    """What a worker sends back."""

    table: pd.DataFrame
    unused_leads: tuple[str, ...]


def run(args: argparse.Namespace) -> int:
    """Measure every input. One that fails is reported, and the rest go on."""
    settings = _settings(args)
    sources, failures = find_sources(args.inputs, sources_in, source_at)
    output = _output(args, sources)
    if args.events and len(sources) > 1 and as_path(args.events).suffix.lower() not in BINARY:
        # The table of events may lie among the recordings.
        sources = [path for path in sources if identity(path) != identity(args.events)]

    paths = [for_workers(source, args) for source in sources]
    names = dict(zip(paths, distinct_names(sources), strict=True))
    results: dict[Path, _Measured] = {}
    tasks = [(path, partial(_measure, settings, path, name)) for path, name in names.items()]
    failed = run_batch("Measuring", tasks, args, results.__setitem__)

    with_more = [path for path, result in results.items() if result.unused_leads]
    if with_more and args.channel is None:
        more_leads(with_more[0].name, results[with_more[0]].unused_leads)
    if results:
        tables = [(names[path], path.name, result.table) for path, result in results.items()]
        write_table(joined(tables), output)
    if failed and len(tasks) > 1:
        log.error("%d of %s failed.", failed, count(len(tasks), "file"))
    return int(failures + failed > 0)


def _settings(args: argparse.Namespace) -> _Settings:
    """The options, checked before any recording is read."""
    how = reading(args)
    if args.step and not args.window:
        raise UsageError("--step needs a --window to move.")
    if args.window and args.window < min(how.time_scale, 1):
        raise UsageError(f"--window is in seconds, and {args.window:g} is too short for a beat.")
    words = [word.strip() for text in args.measures for word in text.split(",")]
    try:
        measures = measure_names(words or "basic")
    except ValueError as error:
        raise UsageError(f"--{error}") from None
    return _Settings(
        chosen_pipeline(args),
        how,
        column=int(args.column) if args.column and args.column.isdecimal() else args.column,
        window=args.window,
        step=args.step,
        measures=measures,
        by_events=bool(args.by or args.events),
        events=events_in(as_path(args.events), how) if args.events else None,
    )


def _output(args: argparse.Namespace, sources: list[Path]) -> Path | None:
    """The file for the table, or None for standard output."""
    if args.output == STDOUT:
        return None
    if args.output.lower().endswith(_NOT_CSV):
        raise UsageError(f"The table is CSV, so end its name in .csv; got -o {args.output}.")
    inputs = [*args.inputs, *sources, *filter(None, [args.events, args.pipeline])]
    return check_target(args.output, inputs)


def _measure(settings: _Settings, path: Path, name: str, advance: Advance) -> _Measured:
    found = _read(settings, path, advance)
    beats = found.beats
    if "symbol" not in beats.columns:
        beats = qrskit.label_intervals(beats)
    spans = None
    if settings.by_events:
        spans = spans_for(path, name, settings.events, found.events)
    table = qrskit.hrv(
        beats, window=settings.window, step=settings.step, spans=spans, measures=settings.measures
    )
    rows = count(len(table), "row")
    log.info("%s: %s from %s, %s", path.name, count(len(beats), "beat"), found.origin, rows)
    return _Measured(table, found.unused_leads)


def _read(settings: _Settings, path: Path, advance: Advance) -> _Input:
    """The beats of a file of any of the three kinds."""
    how = settings.reading
    beats = stored_beats(path, how.fs)
    if beats is not None:
        # A table knows its species, unless it is an older one or another program's.
        if how.time_scale != 1:
            beats = beats.replace(time_scale=how.time_scale)
        return _Input(beats, "the file")

    suffix = path.suffix.lower()
    if suffix in INTERVAL_SUFFIXES or (settings.column is not None and suffix in TEXT):
        return _from_intervals(settings, path)
    try:
        source, origin = open_source(path, *how)
    except ValueError:
        if looks_like_intervals(path, how.time_scale):
            return _from_intervals(settings, path)
        raise

    beats = detect_opened(source, origin, settings.pipeline, advance)
    beats = beats._stamped(source.n_samples, origin.start_time, source.time_scale)
    if warning := warning_for(source, beats):
        log.warning("%s: %s", path.name, warning)
    events = origin.events if settings.by_events else None
    return _Input(beats, "the ECG", events, getattr(origin, "other_ecgs", ()))


def _from_intervals(settings: _Settings, path: Path) -> _Input:
    time_scale = settings.reading.time_scale
    beats = qrskit.read_intervals(path, column=settings.column, time_scale=time_scale)
    return _Input(beats, "intervals")
