"""Results that go to standard output, which ``-`` names wherever a file could be named."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

STDOUT = "-"


def beside(place: str | None) -> TextIO:
    """Where to print for a person, given the ``place`` that a command's file goes to."""
    return sys.stderr if place == STDOUT else sys.stdout


def captured(write: Callable[[Path], object]) -> bytes:
    """What a function that can only write to a file would put there."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result")
        write(path)
        return path.read_bytes()


def print_bytes(data: bytes) -> None:
    """Print UTF-8 as it is, since a page or a pipeline states that encoding for itself."""
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(data)
    else:  # as in a notebook
        sys.stdout.write(data.decode())
