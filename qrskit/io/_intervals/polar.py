"""Polar's .hrm files: sections of settings, and then one row a beat or a few seconds."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from qrskit.io._formats.table.cells import to_numbers
from qrskit.io._intervals.series import Series
from qrskit.io._intervals.table import load_text
from qrskit.io._lead import blaming
from qrskit.io._text import open_text

_EVERY_BEAT = "238"  # What stands for the seconds between rows, if the rows are intervals.
_SECTION = re.compile(r"^[ \t]*\[([^\]\n]+)\][ \t]*$", re.MULTILINE)
_SETTING = re.compile(r"^[ \t]*(\w+)[ \t]*=[ \t]*(\S+)", re.MULTILINE)


def is_polar(path: Path) -> bool:
    """Whether a file is named, or starts, as one of these."""
    if path.suffix.lower() == ".hrm":
        return True
    with suppress(ValueError), open_text(path) as stream:
        return stream.read(100).lstrip().startswith("[Params]")
    return False


def read_polar(path: Path) -> Series:
    """The intervals of a recording that was made beat by beat."""
    _, *parts = _SECTION.split(load_text(path))
    sections = dict(zip(map(str.lower, parts[::2]), parts[1::2], strict=True))
    if "params" not in sections or "hrdata" not in sections:
        raise ValueError(f"{path} is not a whole Polar file: it lacks [Params] or [HRData].")
    settings = {key.lower(): value for key, value in _SETTING.findall(sections["params"])}
    if (every := settings.get("interval", "?")) != _EVERY_BEAT:
        raise ValueError(
            f"{path} holds heart rates (Interval={every}), not intervals between beats "
            f"(Interval={_EVERY_BEAT}). Set the watch to record R-R data."
        )

    rows = [line.split() for line in sections["hrdata"].strip("\0\x1a").splitlines()]
    with blaming(path, "is not a valid Polar file"):
        milliseconds = to_numbers([row[0] for row in rows if row])
    return Series(np.divide(milliseconds, 1000), start_time=_start_time(settings))


def _start_time(settings: dict[str, str]) -> datetime | None:
    for layout in ("%Y%m%d %H:%M:%S.%f", "%Y%m%d %H:%M:%S"):
        with suppress(KeyError, ValueError):
            return datetime.strptime(f"{settings['date']} {settings['starttime']}", layout)
    return None
