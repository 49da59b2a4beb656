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
from qrskit.cli._batch import Advance, run_batch
from qrskit.cli._display import count
from qrskit.cli._jobs import Job, check_options, find_sources, is_done, plan
from qrskit.cli._messages import escaped, log, more_leads
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline, is_classifier
from qrskit.cli._summary import summary_line, summary_row, write_summary
from qrskit.io import write_beats
from qrskit.io._beats import check_output
from qrskit.io._beats.table import format_table
from qrskit.io._lead import as_path


class _Found(NamedTuple):
    """What a worker sends back. It has ``beats`` only if they were written to no file."""

    beats: Beats | None
    row: dict[str, Any]
    unused_leads: tuple[str, ...]


def run(args: argparse.Namespace) -> int:
    """Detect in every input. One that fails is reported, and the rest go on."""
    several = len(args.inputs) > 1 or as_path(args.inputs[0]).is_dir()
    check_options(args, several)
    pipeline = chosen_pipeline(args)
    only_normal = args.format == "nn" or (not args.format and str(args.output).endswith(".nn"))
    if only_normal and not any(is_classifier(stage) for _, stage in pipeline.steps):
        raise UsageError("Normal-to-normal intervals need a pipeline with a BeatClassifier.")
    sources, failures = find_sources(args.inputs)
    jobs = plan(sources, args, several)
    waiting = {job.source: job for job in jobs if not (args.skip_done and is_done(job))}
    if len(waiting) < len(jobs):
        log.info("Skipping %s already done.", count(len(jobs) - len(waiting), "recording"))

    work = partial(_detect, pipeline, (args.channel, args.fs, time_scale(args)), args.format)
    printer = _Printer(args, several)
    failed = run_batch(
        "Detecting",
        [(source, partial(work, job)) for source, job in waiting.items()],
        args,
        lambda source, found: printer.take(waiting[source], found),
        thread_safe=not args.report,
        hide_progress=several and not args.output and sys.stdout.isatty(),
    )
    printer.finish()
    if args.summary:
        skipped = {job.name for job in jobs if job.source not in waiting}
        write_summary(as_path(args.summary), [job.name for job in jobs], printer.rows, skipped)
    if several and failed:
        log.error("%d of %s failed.", failed, count(len(waiting), "recording"))
    return int(failures + failed > 0)


def _detect(pipeline: Any, reading: Any, format: Any, job: Job, advance: Advance) -> _Found:
    if job.output:
        check_output(job.output, format)
    if job.report:
        from qrskit.plot._report import check_page, write_report

        check_page(job.report, job.source)
    source, origin = open_source(job.source, *reading)
    beats = detect_opened(source, origin, pipeline, advance)
    if job.output:
        write_beats(beats, job.output, format=format)

    judged = scored(source, origin, beats)
    summary = summarize(source, judged)
    if job.report:
        write_report(source, origin, judged, summary, job.report)
    written = f"; wrote {' and '.join(map(str, job.targets))}" if job.targets else ""
    log.info("%s: %s%s", job.source.name, summary_line(beats, summary), written)
    if summary.warning:
        log.warning("%s: %s", job.source.name, summary.warning)
    row = summary_row(source, beats, summary)
    return _Found(None if job.output else beats, row, getattr(origin, "other_ecgs", ()))


class _Printer:
    """Prints beats on standard output, those of several recordings as one table."""

    def __init__(self, args: argparse.Namespace, several: bool) -> None:
        self.rows: dict[str, dict[str, Any]] = {}
        self._format, self._several = args.format, several
        self._chose_leads = args.channel is not None
        self._started = False
        self._empty: Beats | None = None

    def take(self, job: Job, found: _Found) -> None:
        self.rows[job.name] = found.row
        if found.unused_leads and not self._chose_leads:
            self._chose_leads = True
            more_leads(job.source.name, found.unused_leads)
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
