"""WFDB headers, as the manual page header(5) defines them.

The wfdb package is not used: it refuses or misreads several forms that the manual allows.
"""

import re
from datetime import date, datetime, timedelta
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from qrskit.io._text import open_text
from qrskit.io._timeline import clock_time

NOTHING = "~"  # In place of the name of a segment or of a signal file.
MAX_SIGNALS = 1024
MAX_SEGMENTS = 20_000
_MAX_BYTES = 2**24
_MAX_LINE = 1024  # The manual's own limit is 255.

_REAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_WHOLE = r"[-+]?\d{1,18}(?!\S)"
_CONTENT = re.compile(r"^[ \t\0\x1a]*+([^#\s].*)", re.MULTILINE)
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_REAL})(?:/\S+)?(?:\s+(?P<length>\d{{1,18}})(?P<base>\s.*)?)?)?"
)
_BASE_TIME = re.compile(
    r"(?:(?:(?P<hours>\d+):)?(?P<minutes>\d+):)?(?P<seconds>\d+(?:\.\d*)?)"
    r"(?:\s+(?P<day>\d+)/(?P<month>\d+)/(?P<year>\d+))?(?!\S)"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<storage>\d+)"
    r"(?:x(?P<per_frame>\d{1,18})|:(?P<skew>\d{1,18})|\+(?P<offset>\d{1,18}))*(?!\S)"
    rf"(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>{_REAL})\))?(?:/(?P<unit>\S*))?(?!\S)"
    rf"(?P<numbers>(?:\s+{_WHOLE}){{0,5}})|(?!\s+[-+.\d]))(?P<label>.*)"
)
_SEGMENT = re.compile(r"(\S+)\s+(\d{1,18})(?:\s.*)?")


class Signal(NamedTuple):
    """A signal line, with the defaults filled in."""

    file: str
    storage: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    initial: int
    label: str


class Header(NamedTuple):
    """A record's frames a second, its length in frames (0 if unstated), and what it consists of."""

    path: Path
    fs: float
    length: int
    signals: list[Signal]
    segments: list[tuple[str, int]]
    base_time: str = ""

    def start_time(self) -> datetime | None:
        """The base time on the base date, if the header has them."""
        if not self.base_time:
            return None
        if not (found := _BASE_TIME.match(self.base_time)):
            raise ValueError(f"{self.base_time!r} is not 'HH:MM:SS DD/MM/YYYY'")
        clock = {unit: float(found[unit] or 0) for unit in ("hours", "minutes", "seconds")}
        if (elapsed := timedelta(**clock)).days:
            raise ValueError(f"{self.base_time!r} has no time of day")
        # Some writers fill an unknown date with zeros.
        year, month, day = (int(found[field] or 0) for field in ("year", "month", "day"))
        return clock_time(date(year, month, day) if year else None, (datetime.min + elapsed).time())

    @property
    def sig_name(self) -> list[str]:
        """The signals' labels."""
        return [signal.label for signal in self.signals]


def read_header(path: Path) -> Header:
    """The header at ``path``."""
    lines = _lines(path)
    if not (record := _RECORD.fullmatch(lines[0]) if lines else None):
        raise ValueError(f"{path} is not a WFDB header: it lacks 'name signals rate length'.")
    kind, limit = ("segments", MAX_SEGMENTS) if record["segments"] else ("signals", MAX_SIGNALS)
    count = int(record[kind])
    if count > limit:
        raise ValueError(f"{path} is past the limit of {limit:,} {kind}.")
    if count >= len(lines):
        raise ValueError(
            f"{path} is truncated or corrupt: it promises {count} {kind} and describes "
            f"{len(lines) - 1}."
        )
    fs, length = float(record["fs"] or 250), int(record["length"] or 0)
    header = Header(path, fs, length, [], [], base_time=(record["base"] or "").strip())
    for line in lines[1 : 1 + count]:
        if not (found := (_SEGMENT if record["segments"] else _SIGNAL).fullmatch(line)):
            raise ValueError(f"{path} is not a valid WFDB header: see its line {line[:60]!r}.")
        if (name := PureWindowsPath(found[1])).anchor or ".." in name.parts:
            raise ValueError(f"{path} names {found[1]}, which is outside the record's folder.")
        if record["segments"]:
            header.segments.append((found[1], int(found[2])))
        else:
            header.signals.append(_signal(found))
    return header


def named_files(path: Path) -> list[Path]:
    """The signal files, or the segments' headers, that a header names. It may be malformed."""
    first, *lines = _lines(path) or ["?"]
    suffix = ".hea" if "/" in first.split()[0] else ""
    if record := _RECORD.fullmatch(first):
        del lines[int(record["segments"] or record["signals"]) :]
    names = dict.fromkeys(line.split()[0] for line in lines)
    return [path.parent / f"{name}{suffix}" for name in names if name != NOTHING]


def _signal(found: re.Match[str]) -> Signal:
    _, zero, initial, *_ = str(found["numbers"] or "").split() + [""] * 3
    return Signal(
        found["file"],
        found["storage"],
        int(found["per_frame"] or 1),
        int(found["skew"] or 0),
        int(found["offset"] or 0),
        float(found["gain"] or 0) or 200.0,
        float(found["baseline"] or zero or 0),
        found["unit"] or "mV",
        int(initial or zero or 0),
        found["label"].strip(),
    )


def _lines(path: Path) -> list[str]:
    """The lines that are neither blank nor comments."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is not a WFDB header: it is over {_MAX_BYTES:,} bytes.")
    with open_text(path) as stream:
        text = stream.read(_MAX_BYTES)
    lines = [match[1].strip() for match in islice(_CONTENT.finditer(text), 1 + MAX_SEGMENTS)]
    if max(map(len, lines), default=0) > _MAX_LINE:
        raise ValueError(f"{path} has a line past the limit of {_MAX_LINE:,} characters.")
    return lines
