"""The recordings that ``qrskit detect`` is given, and where the results of each go."""

import argparse
from pathlib import Path
from typing import NamedTuple

from qrskit.cli._batch import for_workers
from qrskit.cli._messages import describe, log
from qrskit.cli._parser import UsageError
from qrskit.cli._targets import check_target, distinct_names, identity, is_our_table, names_folder
from qrskit.io import find_recordings
from qrskit.io._lead import as_path
from qrskit.io._open import _locate
from qrskit.io._protect import refuse_recording

_EXTENSIONS = {None: ".csv", "csv": ".csv", "rr": ".rr", "nn": ".nn", "wfdb": ".qrs"}
_FILE_EXTENSIONS = (*_EXTENSIONS.values(), ".txt", ".html")


class Job(NamedTuple):
    """One recording, and where its results go. Without ``output``, its beats are sent back."""

    source: Path
    name: str
    output: Path | None
    report: Path | None

    @property
    def targets(self) -> list[Path]:
        return [path for path in (self.output, self.report) if path]


def check_options(args: argparse.Namespace, several: bool) -> None:
    if args.output == "-":
        args.output = None
    if args.summary == "-":
        raise UsageError("--summary does not go to standard output; name a file for it.")
    if not args.output:
        if args.skip_done:
            raise UsageError("--skip-done needs -o, to know where earlier results are.")
        if args.format == "wfdb":
            raise UsageError("--format wfdb is binary; name a file or a folder for it with -o.")
        if several and args.format in ("rr", "nn"):
            raise UsageError(
                f"--format {args.format} needs a file for each recording; name a folder with -o."
            )
    for option, text in [("-o", args.output), ("--report", args.report)]:
        is_file = text and (as_path(text).is_file() or text.lower().endswith(_FILE_EXTENSIONS))
        if several and is_file and not as_path(text).is_dir():
            raise UsageError(f"With several recordings, {option} names a folder, got {text!r}.")


def find_sources(inputs: list[str]) -> tuple[list[Path], int]:
    """Each recording once, and the number of folders that gave none."""
    sources: dict[object, Path] = {}
    failures = 0
    for path in map(as_path, inputs):
        try:
            found = _in_folder(path) if path.is_dir() else [_located(path)]
            if not found:
                raise ValueError(f"{path} holds no recordings; its subfolders are not searched.")
        except (OSError, ValueError) as error:
            log.error("%s", describe(error))
            failures += 1
            continue
        for source in found:
            sources.setdefault(source.absolute(), source)
    return list(sources.values()), failures


def _in_folder(folder: Path) -> list[Path]:
    return [path for path in find_recordings(folder) if not is_our_table(path)]


def _located(path: Path) -> Path:
    """The file that stands for a recording. One that is missing fails later, in its turn."""
    try:
        return _locate(path)
    except (OSError, ValueError):
        return path


def plan(sources: list[Path], args: argparse.Namespace, several: bool) -> list[Job]:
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
        jobs.append(Job(for_workers(source, args), name, output, report))
    targets = [identity(path) for job in jobs for path in job.targets]
    if args.summary:
        targets.append(identity(check_target(args.summary, inputs)))
    if len(set(targets)) < len(targets):
        raise UsageError("Two results would go to the same file; change -o, --report or --summary.")
    return jobs


def is_done(job: Job) -> bool:
    """Files are written whole or not at all, so one that is there is complete."""
    try:
        for path in job.targets:
            refuse_recording(path)
    except OSError:
        return False
    return all(path.is_file() for path in job.targets)
