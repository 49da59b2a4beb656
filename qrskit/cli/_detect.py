"""``qrskit detect``: from files to their beats."""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import qrskit
from qrskit import Beats
from qrskit.cli._batch import Advance, for_workers, run_batch
from qrskit.cli._display import count
from qrskit.cli._messages import describe, escaped, log
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline
from qrskit.cli._targets import check_target, distinct_names, identity, names_folder
from qrskit.io import find_recordings, write_beats
from qrskit.io._beats import check_output
from qrskit.io._beats.table import format_table
from qrskit.io._lead import as_path
from qrskit.io._open import _locate
from qrskit.io._protect import refuse_recording

_EXTENSIONS = {None: ".csv", "csv": ".csv", "rr": ".rr", "wfdb": ".qrs"}
_FILE_EXTENSIONS = (*_EXTENSIONS.values(), ".txt", ".html")


class _Job(NamedTuple):
    """One recording, and where its results go. Without ``output``, its beats are sent back."""

    source: Path
    name: str
    output: Path | None
    report: Path | None

    @property
    def targets(self) -> list[Path]:
        return [path for path in (self.output, self.report) if path]


def run(args: argparse.Namespace) -> int:
    """Detect in every input. One that fails is reported, and the rest go on."""
    several = len(args.inputs) > 1 or as_path(args.inputs[0]).is_dir()
    _check_options(args, several)
    pipeline = chosen_pipeline(args)
    sources, failures = _sources(args.inputs)
    jobs = _plan(sources, args, several)
    waiting = {job.source: job for job in jobs if not (args.skip_done and _is_done(job))}
    if len(waiting) < len(jobs):
        log.info("Skipping %s already done.", count(len(jobs) - len(waiting), "recording"))

    options = {"channel": args.channel, "fs": args.fs, "time_scale": time_scale(args)}
    work = partial(_detect, pipeline, options, args.format)
    printer = _Printer(args.format, several)
    failed = run_batch(
        "Detecting",
        [(source, partial(work, job)) for source, job in waiting.items()],
        args,
        lambda source, beats: printer.take(waiting[source].name, beats),
        thread_safe=not args.report,
        hide_progress=several and not args.output and sys.stdout.isatty(),
    )
    printer.finish()
    if several and failed:
        log.error("%d of %s failed.", failed, count(len(waiting), "recording"))
    return int(failures + failed > 0)


def _check_options(args: argparse.Namespace, several: bool) -> None:
    if args.output == "-":
        args.output = None
    if not args.output:
        if args.skip_done:
            raise UsageError("--skip-done needs -o, to know where earlier results are.")
        if args.format == "wfdb":
            raise UsageError("--format wfdb is binary; name a file or a folder for it with -o.")
        if several and args.format == "rr":
            raise UsageError("--format rr needs a file for each recording; name a folder with -o.")
    for option, text in [("-o", args.output), ("--report", args.report)]:
        is_file = text and (as_path(text).is_file() or text.lower().endswith(_FILE_EXTENSIONS))
        if several and is_file and not as_path(text).is_dir():
            raise UsageError(f"With several recordings, {option} names a folder, got {text!r}.")


def _sources(inputs: list[str]) -> tuple[list[Path], int]:
    """Each recording once, and the number of folders that gave none."""
    sources: dict[object, Path] = {}
    failures = 0
    for path in map(as_path, inputs):
        try:
            found = find_recordings(path) if path.is_dir() else [_located(path)]
            if not found:
                raise ValueError(f"{path} holds no recordings; its subfolders are not searched.")
        except (OSError, ValueError) as error:
            log.error("%s", describe(error))
            failures += 1
            continue
        for source in found:
            sources.setdefault(source.absolute(), source)
    return list(sources.values()), failures


def _located(path: Path) -> Path:
    """The file that stands for a recording. One that is missing fails later, in its turn."""
    try:
        return _locate(path)
    except (OSError, ValueError):
        return path


def _plan(sources: list[Path], args: argparse.Namespace, several: bool) -> list[_Job]:
    inputs = [*args.inputs, *filter(None, [args.pipeline]), *sources]
    taken = set(map(identity, inputs))

    def place(text: str | None, name: str, extension: str) -> Path | None:
        if not text:
            return None
        if not (several or names_folder(text)):
            return for_workers(check_target(text, inputs), args)
        path = as_path(text) / f"{name}{extension}"
        if identity(path) in taken:
            path = as_path(text) / f"{name}.beats{extension}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return for_workers(path, args)

    jobs = []
    for source, name in zip(sources, distinct_names(sources), strict=True):
        output = place(args.output, name, _EXTENSIONS[args.format])
        report = place(args.report, name, ".html")
        jobs.append(_Job(for_workers(source, args), name, output, report))
    targets = [identity(path) for job in jobs for path in job.targets]
    if len(set(targets)) < len(targets):
        raise UsageError("Two results would go to the same file; change -o or --report.")
    return jobs


def _is_done(job: _Job) -> bool:
    """Files are written whole or not at all, so one that is there is complete."""
    try:
        for path in job.targets:
            refuse_recording(path)
    except OSError:
        return False
    return all(path.is_file() for path in job.targets)


def _detect(
    pipeline: Any, options: dict[str, Any], format: Any, job: _Job, advance: Advance
) -> Beats | None:
    if job.output:
        check_output(job.output, format)
    beats = qrskit.detect_file(job.source, pipeline=pipeline, progress=advance, **options)
    if job.output:
        write_beats(beats, job.output, format=format)
    if job.report:
        qrskit.plot.report(job.source, beats, job.report, **options)
    written = f"; wrote {' and '.join(map(str, job.targets))}" if job.targets else ""
    if len(beats):
        log.info("%s: %s%s", job.source.name, _summary(beats), written)
    else:
        log.warning("%s: no beats; check --channel, --fs and --species%s", job.source.name, written)
    return None if job.output else beats


def _summary(beats: Beats) -> str:
    rr = beats.rr[~np.isnan(beats.rr)]
    parts = [count(len(beats), "beat")]
    if len(rr):
        parts.append(f"median {60 / np.median(rr):.0f} bpm")
    if len(beats.rejected):
        parts.append(f"{len(beats.rejected):,} rejected")
    if len(beats.gaps):
        parts.append(count(len(beats.gaps), "gap"))
    return ", ".join(parts)


class _Printer:
    """Prints beats on standard output: those of several recordings as one table."""

    def __init__(self, format: Any, several: bool) -> None:
        self._format = format
        self._several = several
        self._started = False
        self._empty: Beats | None = None

    def take(self, name: str, beats: Beats | None) -> None:
        if beats is None:
            return
        if not self._several:
            write_beats(beats, sys.stdout, format=self._format)
            return
        beats = beats.replace(record=np.full(len(beats), escaped(name)))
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
