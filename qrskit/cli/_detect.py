"""``qrskit detect``: from files to their beats."""

import argparse
import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qrskit import Beats
from qrskit._analysis.inputs import open_source, scored
from qrskit._analysis.summary import summarize
from qrskit._api import detect_opened
from qrskit.cli import _live
from qrskit.cli._batch import Advance, run_batch
from qrskit.cli._display import count
from qrskit.cli._jobs import Job, check_options, find_sources, is_done, is_written, plan
from qrskit.cli._messages import escaped, log, more_leads
from qrskit.cli._options import Reading
from qrskit.cli._parser import UsageError, reading
from qrskit.cli._pipelines import chosen_pipeline, is_classifier
from qrskit.cli._stdout import STDOUT, captured, print_bytes
from qrskit.cli._summary import Row, earlier_rows, summary_line, summary_row, write_summary
from qrskit.cli._targets import refuse_corrections
from qrskit.io import read_beats, write_beats
from qrskit.io._beats import check_output, holds_corrections
from qrskit.io._beats.table import format_table
from qrskit.io._lead import as_path
from qrskit.io._protect import holds_reviewed_intervals


class _Settings(NamedTuple):
    """What a worker needs of the command line."""

    pipeline: Any
    reading: Reading
    format: Any
    resumes: bool
    overwrites_corrections: bool
    prints_beats: bool
    prints_report: bool


class _Found(NamedTuple):
    """What a worker sends back. It has ``beats`` and a ``page`` only if they are to be printed."""

    beats: Beats | None
    page: bytes | None
    row: Row
    unused_leads: tuple[str, ...]


def run(args: argparse.Namespace) -> int:
    """Detect in every input. One that fails is reported, and the rest go on."""
    if args.live or STDOUT in args.inputs:
        return _live.run(args)
    several = len(args.inputs) > 1 or as_path(args.inputs[0]).is_dir()
    check_options(args, several)
    settings = _settings(args)
    sources, failures = find_sources(args.inputs)
    jobs = plan(sources, args, several)

    done = [job for job in jobs if args.skip_done and is_done(job)]
    if done:
        log.info("Skipping %s already done.", count(len(done), "recording"))
    # One that is done is still looked at for a page to print, or for a row that the summary lacks.
    rows = earlier_rows(args.summary, done)
    finished = {job.name for job in done if job.name in rows or not args.summary}
    waiting = {
        job.source: job for job in jobs if job.name not in finished or settings.prints_report
    }

    printer = _Printer(args, several)
    failed = run_batch(
        "Detecting",
        [(source, partial(_detect, settings, job)) for source, job in waiting.items()],
        args,
        lambda source, found: printer.take(waiting[source], found),
        thread_safe=not args.report,
        hide_progress=several and settings.prints_beats and sys.stdout.isatty(),
    )
    printer.finish()
    if args.summary:
        write_summary(args.summary, [job.name for job in jobs], rows | printer.rows)
    if several and failed:
        log.error("%d of %s failed.", failed, count(len(waiting), "recording"))
    return int(failures + failed > 0)


def _settings(args: argparse.Namespace) -> _Settings:
    pipeline = chosen_pipeline(args)
    only_normal = args.format == "nn" or (not args.format and str(args.output).endswith(".nn"))
    if only_normal and not any(is_classifier(stage) for _, stage in pipeline.steps):
        raise UsageError("Normal-to-normal intervals need a pipeline with a BeatClassifier.")
    return _Settings(
        pipeline,
        reading(args),
        args.format,
        resumes=args.skip_done,
        overwrites_corrections=args.overwrite_corrections,
        prints_beats=args.output == STDOUT,
        prints_report=args.report == STDOUT,
    )


def _detect(settings: _Settings, job: Job, advance: Advance) -> _Found:
    """Write what is due of one recording's results. A resumed batch keeps those that exist."""
    due = [path for path in job.targets if not (settings.resumes and is_written(path))]
    writes_beats, writes_report = job.output in due, job.report in due
    if writes_beats:
        _check_beats_file(settings, job)
    if job.report and writes_report:
        from qrskit.plot._report import check_page

        refuse_corrections(job.report)
        check_page(job.report, job.source)

    source, origin = open_source(job.source, *settings.reading)
    beats = None if writes_beats else _kept_beats(settings, job)
    if beats is None:
        beats = detect_opened(source, origin, settings.pipeline, advance)
        beats = beats._stamped(source.n_samples, origin.start_time, source.time_scale)
    if job.output and writes_beats:
        _check_beats_file(settings, job)  # A review may have been saved meanwhile.
        write_beats(beats, job.output, format=settings.format)

    judged = scored(source, origin, beats)
    summary = summarize(source, judged)
    page = None
    if writes_report or settings.prints_report:
        from qrskit.plot._report import write_report

        write_page = partial(write_report, source, origin, judged, summary)
        if job.report:
            write_page(job.report)
        else:
            page = captured(write_page)

    written = f"; wrote {' and '.join(map(str, due))}" if due else ""
    log.info("%s: %s%s", job.source.name, summary_line(beats, summary), written)
    if summary.warning:
        log.warning("%s: %s", job.source.name, summary.warning)
    row = summary_row(source, beats, summary)
    unused_leads = getattr(origin, "other_ecgs", ())
    return _Found(beats if settings.prints_beats else None, page, row, unused_leads)


def _check_beats_file(settings: _Settings, job: Job) -> None:
    assert job.output
    if not settings.overwrites_corrections:
        remedy = "--skip-done passes over it, and --overwrite-corrections replaces it."
        refuse_corrections(job.output, remedy)
    check_output(job.output, settings.format)


def _kept_beats(settings: _Settings, job: Job) -> Beats | None:
    """The beats of an earlier run, unless detecting again would tell more about them.

    Only a table holds all that was found, and nothing can make a person's corrections again.
    Intervals do not say where their beats are.
    """
    if job.output is None or holds_reviewed_intervals(job.output):
        return None
    is_table = job.output.suffix.lower() == ".csv" and settings.format in (None, "csv")
    return read_beats(job.output) if is_table or holds_corrections(job.output) else None


class _Printer:
    """Prints beats on standard output, those of several recordings as one table."""

    def __init__(self, args: argparse.Namespace, several: bool) -> None:
        self.rows: dict[str, Row] = {}
        self._format, self._several = args.format, several
        self._chose_leads = args.channel is not None
        self._started = False
        self._empty: Beats | None = None

    def take(self, job: Job, found: _Found) -> None:
        self.rows[job.name] = found.row
        if found.unused_leads and not self._chose_leads:
            self._chose_leads = True
            more_leads(job.source.name, found.unused_leads)
        if found.page is not None:
            print_bytes(found.page)
        if found.beats is None:
            return
        if not self._several:
            write_beats(found.beats, sys.stdout, format=self._format)
            return
        same = partial(np.full, len(found.beats))
        beats = found.beats.replace(
            record=same(escaped(job.name)), usable=same(found.row["usable"])
        )
        # A table with no rows has notes in its header, which would not hold for later rows.
        if len(beats):
            sys.stdout.writelines(format_table(beats, header=not self._started))
            sys.stdout.flush()
            self._started = True
        else:
            self._empty = beats

    def finish(self) -> None:
        if not self._started and self._empty is not None:
            write_beats(self._empty, sys.stdout)
