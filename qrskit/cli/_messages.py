"""Lines for standard error, from this process and from workers."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)

Note = tuple[int, str]

log = logging.getLogger("qrskit")
_notes: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


def printable(text: str) -> str:
    """``text`` on one line. It may come from a file, so it may not steer the terminal."""
    return escaped(" ".join(part.strip() for part in text.splitlines()))


def escaped(text: str) -> str:
    """``text`` with each character that is not printable spelt out, as in ``\\x1b``."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print one line on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def more_leads(name: str, unused: Sequence[str]) -> None:
    """Say that a recording has ECG leads beside the one that was taken by default."""
    log.info("%s has more ECG leads (%s); --channel all uses them too.", name, ", ".join(unused))


def describe(error: BaseException) -> str:
    """What went wrong, in words."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"Out of memory. {error}"
    if isinstance(error, USER_ERRORS) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}"


class _Printer(logging.Handler):
    """Prints the library's log, but no line twice in a row."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        line = record.getMessage()
        if record.levelno >= logging.WARNING:
            line = f"qrskit: {record.levelname.lower()}: {line}"
        if line != self.last:
            say(line)
        self.last = line


def log_warnings() -> None:
    """From now on, send Python's warnings to the log."""
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)


@contextmanager
def messages(*, quiet: bool) -> Iterator[None]:
    """Print the library's log and Python's warnings, a line each."""
    printer = _Printer(logging.WARNING if quiet else logging.INFO)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(printer)
    try:
        with warnings.catch_warnings():
            log_warnings()
            yield
    finally:
        log.removeHandler(printer)
        log.setLevel(level)


def _divert(record: logging.LogRecord) -> bool:
    notes = _notes.get()
    if notes is not None:
        notes.append((record.levelno, record.getMessage()))
    return notes is None


@contextmanager
def collected() -> Iterator[list[Note]]:
    """Collect what this thread logs, so that a worker can send it home."""
    notes: list[Note] = []
    log.setLevel(logging.INFO)
    log.addFilter(_divert)
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
