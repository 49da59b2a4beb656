"""Tell what qrskit wrote, and may replace, from the data that a user cannot make again."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from qrskit.io._formats import BINARY
from qrskit.io._formats.wfdb import named_files
from qrskit.io._lead import StrPath, as_path, peek
from qrskit.io._text import is_our_table, open_text

# A file of intervals has no room for a note that every program would pass over, so those of
# reviewed beats are known by one decimal more, which changes no value.
REVIEW_MARK = "0"

_PRECIOUS = (".atr", ".dat", ".gz", ".eeg", ".vmrk", ".fdt", *BINARY)
_SIGNED = b"\0X\n\xfc# qrskit 1"  # The note that starts our WFDB annotations.
_PEEK = 2**16
_NUMBER_CELL = re.compile(r"(?<![^\s,;|\"])[-+.]*\d[\d.eE+-]*(?![^\s,;|\"])")


def refuse_recording(path: StrPath) -> None:
    """Raise if writing to ``path`` would destroy a recording or reference beats."""
    file = Path(os.path.realpath(as_path(path)))
    if file.is_file() and _is_precious(file):
        raise FileExistsError(
            f"{path} looks like a recording or reference beats, which qrskit never overwrites. "
            "Choose another name, or delete the file first."
        )


def is_our_output(file: Path) -> bool:
    """Whether a file holds beats or intervals as `write_beats` writes them."""
    start = peek(file, _PEEK)
    if is_our_table(start) or (start.startswith(b"\0X") and _SIGNED in start[:400]):
        return True
    return _holds_our_intervals(file, mark="") or holds_reviewed_intervals(file)


def holds_reviewed_intervals(file: Path) -> bool:
    """Whether a file holds the intervals between beats that a person has reviewed."""
    return _holds_our_intervals(file, REVIEW_MARK)


def _holds_our_intervals(file: Path, mark: str) -> bool:
    """Whether a file starts with intervals as `write_beats` writes them, ending in ``mark``."""
    start = peek(file, _PEEK)
    lines = start.decode("latin-1").splitlines()[: -1 if len(start) == _PEEK else None]
    if not lines:
        return False

    seconds = rf"\d+\.\d{{6}}{mark}"
    if all(re.fullmatch(f"{seconds}\t{seconds}", line) for line in lines):
        # For Kubios: each time is at least an interval after the last, as no signal's are.
        time, interval = np.array([line.split() for line in lines], float).T
        slack = np.diff(time) - interval[1:]
        return bool(np.all(slack > -2e-6) and np.any(slack < 2e-6))

    if not all(re.fullmatch(rf"[1-9]\d+\.\d{{3}}{mark}", line) for line in lines):
        return False
    # A column of samples can look the same. Positive ones are nearly always whole counts.
    are_whole = all(float(line).is_integer() for line in lines)
    suffix = file.suffix.lower()
    return suffix in (".rr", ".nn", ".ibi") or (suffix == ".txt" and not are_whole)


def _is_precious(file: Path) -> bool:
    if file.suffix.lower() in _PRECIOUS:
        return True
    if not file.stat().st_size or is_our_output(file):
        return False
    with suppress(OSError, ValueError):
        if file in named_files(file.with_suffix(".hea")):
            return True
    try:
        with open_text(file) as stream:
            text = stream.read(_PEEK)
    except ValueError:
        return True
    if text.lstrip().startswith(("{", "<")):
        return False
    # Short annotation files can pass for text, but for their end mark.
    return "\0" in text or len(_NUMBER_CELL.findall(text)) > 1
