"""Clock times and dates as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, time, timedelta, timezone
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit.io._formats.table.cells import MISSING, PADDING, BadCell, Cell, kind_of, plain_spaces
from qrskit.io._lead import log

_DAY = 86_400
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
# The seconds, between all that changes only once a minute.
_SECONDS = re.compile(r"^(?:(.*?\d:(?:\d\d?:)?)(\d\d?(?:[.,:]\d+)?))?(.*)$", re.MULTILINE)
_MINUTE = re.compile(
    r"\[?(?:(?P<days>\d+) days? |(?P<before>.+?)(?:t|,? +(?:at )?))??"
    r"(?:(?P<hour>\d+):)?(?P<minute>\d+): ?(?P<half>[ap]m)? ?(?P<utc>z|utc|gmt)?"
    r" ?(?:(?P<sign>[+-])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
    r"(?: ?(?P<after>[^\]]+))?\]?"
)
# How the months' names start in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "ma[iyg]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)


class StampReader:
    """Reads one column, a block at a time, as seconds from an arbitrary origin."""

    def __init__(self) -> None:
        self._wraps, self._last = 0.0, np.nan
        self._date, self._days = "", 0

    def __call__(self, cells: Sequence[str]) -> NDArray[np.float64]:
        import pandas as pd

        if not len(cells):
            return np.empty(0)
        if _ISO.match(next(filter(None, cells), "")):
            with suppress(ValueError, OverflowError):
                stamps = pd.to_datetime(cells, format="ISO8601", utc=True)
                return np.asarray((stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1))
        parts = _SECONDS.findall(plain_spaces("\n".join(cells)))
        if len(parts) != len(cells):
            raise BadCell(next(cell for cell in cells if "\n" in cell), "a time")
        codes, minutes = pd.factorize(np.array([f"{a}\n{b}" for a, _, b in parts], object))
        starts, cycles = np.array([self._minute(text) for text in minutes]).T
        text = " ".join([seconds or "nan" for _, seconds, _ in parts])
        seconds = np.array(text.replace(",", ".").replace(":", ".").split(), np.float64)
        return self._unwrapped(starts[codes] + seconds, cycles.max())

    def _minute(self, text: str) -> tuple[float, float]:
        """When a minute starts, and after how long a clock of its kind starts again."""
        before, after = text.split("\n")
        cell = (f"{before}00{after}" if before else after).strip(PADDING)
        if cell in MISSING:
            return np.nan, 0
        found = _MINUTE.fullmatch((before + after).strip(PADDING).lower())
        if not found or kind_of(cell) is not Cell.STAMP:
            raise BadCell((before or after).strip(PADDING), "a time")
        minute = 60 * _hour(found) + int(found["minute"]) - _zone_minutes(found)
        if day := _date_text(found):
            return _DAY * self._day(day) + 60 * minute, 0
        cycle = _DAY if found["hour"] else 3600
        return _DAY * float(found["days"] or 0) + 60 * minute, cycle

    def _day(self, text: str) -> int:
        """Days since the first date. Of 01/02's two meanings, the one that moves least is taken."""
        if self._date and text != self._date:
            pairs = zip(_readings(self._date), _readings(text), strict=True)
            steps = [(new - old).days for old, new in pairs if old and new]
            if not steps:
                raise BadCell(text, "a date")
            self._days += min(steps, key=abs)
        self._date = text
        return self._days

    def _unwrapped(self, times: NDArray[np.float64], cycle: float) -> NDArray[np.float64]:
        known = np.flatnonzero(~np.isnan(times))
        if cycle and len(known):
            steps = np.diff(times[known], prepend=self._last)
            wraps = self._wraps + cycle * np.cumsum(steps < -cycle / 2)
            self._last, self._wraps = times[known[-1]], wraps[-1]
            times[known] += wraps
        return times


class Stamp(NamedTuple):
    """A time of day, and the text of its date, which may be empty."""

    time: time
    day: str


def read_stamp(cell: str) -> Stamp | None:
    """What a cell says, unless it is no time of day."""
    if kind_of(cell) is not Cell.STAMP:
        return None
    before, seconds, after = _SECONDS.findall(plain_spaces(cell))[0]
    if not (found := _MINUTE.fullmatch((before + after).lower())) or found["days"]:
        return None
    second = float(re.sub("[,:]", ".", seconds))
    if found["hour"]:
        hour, minute = _hour(found), int(found["minute"])
    elif _date_text(found) and seconds.isdecimal():
        # After a date, 10:30 is hours and minutes.
        hour, minute, second = _hour(found, "minute"), int(seconds), 0.0
    else:
        return None
    if hour > 23:
        return None
    zone = UTC if found["utc"] else None
    zone = timezone(timedelta(minutes=_zone_minutes(found))) if found["sign"] else zone
    whole, microsecond = divmod(min(round(second * 1e6), 59_999_999), 10**6)
    return Stamp(time(hour, minute, whole, microsecond, zone), _date_text(found))


def read_date(text: str) -> date | None:
    """A date, unless it has no year or, like 01/02/2024, more than one meaning."""
    year_first, day_first, month_first = _readings(text.lower())
    n_numbers = len(re.findall(r"\d+", text))
    if n_numbers < 2:
        return None
    if re.match(r"\d{4}", text):
        return year_first
    # With a month's name, or with points, the day comes first everywhere.
    if n_numbers == 2 or "." in text:
        return day_first
    meanings = {year_first, day_first, month_first} - {None}
    if len(meanings) > 1:
        log.info("The date %r has several meanings, so it gives no start time.", text)
    return meanings.pop() if len(meanings) == 1 else None


def _hour(found: re.Match[str], group: str = "hour") -> int:
    hour = int(found[group] or 0)
    return hour % 12 + 12 * (found["half"] == "pm") if found["half"] else hour


def _zone_minutes(found: re.Match[str]) -> int:
    minutes = 60 * int(found["zone"] or 0) + int(found["zone_minute"] or 0)
    return -minutes if found["sign"] == "-" else minutes


def _date_text(found: re.Match[str]) -> str:
    return " ".join(filter(None, [found["before"], found["after"]]))


def _readings(text: str) -> list[date | None]:
    """A date read as year first, as day first and as month first, where each is possible."""
    numbers = list(map(int, re.findall(r"\d+", text)))
    # A weekday comes before the month, and may start as one does.
    words = re.findall(r"[^\W\d_]{3,}", text)
    months = [n for word in words for n, name in enumerate(_MONTHS, 1) if re.match(name, word)]
    if months:
        numbers = [*numbers[:1], months[-1], *(numbers[1:] or [2000])]
    readings: list[date | None] = [None] * 3
    for index, order in enumerate([(0, 1, 2), (2, 1, 0), (2, 0, 1)][: 2 if months else 3]):
        with suppress(ValueError, IndexError, OverflowError):
            year, month, day = (numbers[place] for place in order)
            readings[index] = date(year + 2000 * (year < 100), month, day)
    return readings
