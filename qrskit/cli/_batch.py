"""Run one task a recording: here, in threads, in worker processes or on a cluster."""

import argparse
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed, effective_n_jobs

from qrskit.cli._display import progress
from qrskit.cli._messages import Note, collected, describe, log, log_warnings

# A task is told whom to call with the share of its work that is done.
Advance = Callable[[float], None]
Task = Callable[[Advance], Any]

# Threads start at once, but parsing and writing hold the GIL, so more than a few would queue.
_MOST_THREADS = 4


class _Outcome(NamedTuple):
    value: Any
    error: str | None
    notes: Sequence[Note] = ()


def for_workers(path: Path, args: argparse.Namespace) -> Path:
    """``path`` as it holds on a cluster's worker, whose working folder is another."""
    return path.absolute() if args.scheduler else path


def run_batch(
    description: str,
    tasks: Sequence[tuple[Path, Task]],
    args: argparse.Namespace,
    take: Callable[[Path, Any], None],
    *,
    thread_safe: bool = True,
    hide_progress: bool = False,
) -> int:
    """Run each file's task, hand the results to ``take`` in order, and return how many failed.

    A task that fails is reported, and the rest go on.
    """
    failures = 0
    shares = [0.0] * len(tasks)
    stopped = threading.Event()
    with progress(description, hidden=args.quiet or hide_progress) as show:

        def advance(index: int, share: float) -> None:
            if stopped.is_set():
                raise CancelledError
            show((share - shares[index]) / len(tasks))
            shares[index] = share

        outcomes = _outcomes([task for _, task in tasks], args, advance, thread_safe)
        try:
            with closing(outcomes):
                for index, outcome in enumerate(outcomes):
                    failures += not _deliver(tasks[index][0], outcome, take)
                    advance(index, 1.0)
        finally:
            stopped.set()
    return failures


def _deliver(path: Path, outcome: _Outcome, take: Callable[[Path, Any], None]) -> bool:
    for level, note in outcome.notes:
        log.log(level, "%s", note)
    if outcome.error is not None:
        log.error("%s", outcome.error if path.name in outcome.error else f"{path}: {outcome.error}")
        return False
    take(path, outcome.value)
    return True


def _outcomes(
    tasks: Sequence[Task],
    args: argparse.Namespace,
    advance: Callable[[int, float], None],
    thread_safe: bool,
) -> Generator[_Outcome, None, None]:
    # joblib warns of unused results when its generator is closed early.
    warnings.filterwarnings("ignore", r"\d+ tasks", UserWarning, "joblib")
    near = [(task, partial(advance, index)) for index, task in enumerate(tasks)]
    n_jobs = min(effective_n_jobs(args.jobs or 1), len(tasks))
    if args.scheduler and tasks:
        from qrskit.cli._cluster import run_on_cluster

        # joblib would scatter a large argument to one Dask worker, and lose it with that worker.
        calls = [delayed(partial(_attempt_away, task))() for task in tasks]
        yield from run_on_cluster(calls, args.scheduler)
    elif n_jobs <= 1:
        yield from (_attempt(*call) for call in near)
    elif thread_safe and n_jobs <= _MOST_THREADS:
        threads = Parallel(n_jobs, backend="threading", return_as="generator")
        yield from threads(delayed(_attempt_away)(*call) for call in near)
    else:
        yield from _in_processes(tasks, n_jobs)


def _in_processes(tasks: Sequence[Task], n_jobs: int) -> Generator[_Outcome, None, None]:
    calls = [delayed(_attempt_in)(os.getcwd(), task) for task in tasks]
    # Workers inherit the ignored signal, so Ctrl-C reaches this process alone, which ends them.
    on_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if on_main_thread else None
    try:
        results = Parallel(n_jobs, return_as="generator", batch_size=1)(calls)
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
    try:
        yield from results
    except BrokenExecutor as error:
        raise OSError(
            "A worker process was killed, perhaps for want of memory. Try fewer --jobs."
        ) from error


def _attempt(task: Task, advance: Advance) -> _Outcome:
    try:
        return _Outcome(task(advance), None)
    except Exception as error:
        return _Outcome(None, describe(error))


def _attempt_away(task: Task, advance: Advance = lambda share: None) -> _Outcome:
    with collected() as notes:
        return _attempt(task, advance)._replace(notes=notes)


def _attempt_in(folder: str, task: Task) -> _Outcome:
    # joblib may reuse a process that was started in another working folder.
    os.chdir(folder)
    with warnings.catch_warnings():
        log_warnings()
        return _attempt_away(task)
