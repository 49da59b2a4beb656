"""The recordings that ``qrskit detect`` is given, and where the results of each go."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from qrskit.cli._batch import for_workers
from qrskit.cli._messages import describe, log
from qrskit.cli._parser import UsageError
from qrskit.cli._stdout import STDOUT
from qrskit.cli._targets import check_target, distinct_names, identity, is_our_table, names_folder
from qrskit.io import find_recordings
from qrskit.io._beats import holds_corrections
from qrskit.io._lead import as_path
from qrskit.io._open import _locate
from qrskit.io._protect import refuse_recording

_EXTENSIONS = {
    None: ".csv",
    "csv": ".csv",
    "rr": ".rr",
    "nn": ".nn",
    "kubios": ".txt",
    "wfdb": ".qrs",
}
_FILE_EXTENSIONS = (*_EXTENSIONS.values(), ".html")


class Job(NamedTuple):
    """One recording, and where its results go. One that has no file is not written."""

    source: Path
    name: str
    output: Path | None
    report: Path | None

    @property
    def targets(self) -> list[Path]:
        return [path for path in (self.output, self.report) if path]


def check_options(args: argparse.Namespace, several: bool) -> None:
    """Refuse what cannot be done. The beats go to standard output, unless something else does."""
    places = {"-o": args.output, "--report": args.report, "--summary": args.summary}
    printed = [option for option, text in places.items() if text == STDOUT]
    if len(printed) > 1:
        raise UsageError(f"{' and '.join(printed)} cannot share standard output; name a file.")
    if not (args.output or printed):
        args.output = STDOUT
    if several and args.report == STDOUT:
        raise UsageError("With several recordings, --report names a folder, got '-'.")
    if args.skip_done and args.output in (None, STDOUT):
        raise UsageError("--skip-done needs -o, to know where earlier results are.")
    if args.skip_done and args.overwrite_corrections:
        raise UsageError("--skip-done replaces nothing; drop it or --overwrite-corrections.")
    if args.output == STDOUT:
        if args.format == "wfdb":
            raise UsageError("--format wfdb is binary; name a file or a folder for it with -o.")
        if several and args.format not in (None, "csv"):
            raise UsageError(
                f"--format {args.format} needs a file for each recording; name a folder with -o."
            )
    for option, text in [("-o", args.output), ("--report", args.report)]:
        if text in (None, STDOUT):
            continue
        is_file = as_path(text).is_file() or text.lower().endswith(_FILE_EXTENSIONS)
        if several and is_file and not as_path(text).is_dir():
            raise UsageError(f"With several recordings, {option} names a folder, got {text!r}.")


def recordings_in(folder: Path) -> list[Path]:
    return [path for path in find_recordings(folder) if not is_our_table(path)]


def located(path: Path) -> Path:
    """The file that stands for a recording. One that is missing fails later, in its turn."""
    try:
        return _locate(path)
    except (OSError, ValueError):
        return path


def find_sources(
    inputs: list[str],
    in_folder: Callable[[Path], list[Path]] = recordings_in,
    locate: Callable[[Path], Path] = located,
) -> tuple[list[Path], int]:
    """Each file to read, once, and the number of folders that gave none."""
    sources: dict[object, Path] = {}
    failures = 0
    for path in map(as_path, inputs):
        try:
            found = in_folder(path) if path.is_dir() else [locate(path)]
            if not found:
                raise ValueError(f"{path} holds no recordings; its subfolders are not searched.")
        except (OSError, ValueError) as error:
            log.error("%s", describe(error))
            failures += 1
            continue
        for source in found:
            sources.setdefault(source.absolute(), source)
    return list(sources.values()), failures


def plan(sources: list[Path], args: argparse.Namespace, several: bool) -> list[Job]:
    inputs = [*args.inputs, *filter(None, [args.pipeline]), *sources]
    taken = set(map(identity, inputs))

    def place(text: str | None, name: str, extension: str) -> Path | None:
        if text is None or text == STDOUT:
            return None
        if not (several or names_folder(text)):
            return for_workers(check_target(text, inputs, of_beats=True), args)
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
    if args.summary not in (None, STDOUT):
        targets.append(identity(check_target(args.summary, inputs)))
    if len(set(targets)) < len(targets):
        raise UsageError("Two results would go to the same file; change -o, --report or --summary.")
    return jobs


def is_done(job: Job) -> bool:
    return all(map(is_written, job.targets))


def is_written(path: Path) -> bool:
    """Whether a result is there. Files are written whole or not at all, so it is complete."""
    try:
        refuse_recording(path)
    except OSError:
        # Corrections that a spreadsheet has saved may no longer look like qrskit's.
        return holds_corrections(path)
    return path.is_file()
