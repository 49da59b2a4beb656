"""Times and durations in words, and the ticks of an axis of time."""

import math
from collections.abc import Sequence
from datetime import datetime

from qrskit._core.timeline import later

HOUR, _DAY = 3600, 86400
_STEPS = [digit / 10**places for places in (6, 5, 4, 3, 2, 1) for digit in (1, 2, 5)]
_STEPS += [unit * count for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)]
_STEPS += [HOUR * count for count in (1, 2, 3, 4, 6, 12)]


def clock(seconds: float, decimals: int = 0, start_time: datetime | None = None) -> str:
    """The time of day as hh:mm:ss, or without a ``start_time`` the time from the start."""
    if moment := later(start_time, seconds):
        whole, fraction = _rounded(_since_midnight(moment), decimals)
        hours = f"{whole // 3600 % 24:02}"
    else:
        whole, fraction = _rounded(abs(seconds), decimals)
        sign = "−" if seconds < 0 and (whole or fraction) else ""
        hours = f"{sign}{whole // 3600}"
    text = f"{hours}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def day(seconds: float, start_time: datetime | None) -> str:
    """The date, as in ``3 Mar``, or nothing without a ``start_time``."""
    # A tick at midnight may fall short of it by a rounding error.
    moment = later(start_time, seconds + 1e-5)
    if moment is None:
        return ""
    return f"{moment.day} {moment:%b}"


def moment_text(seconds: float, start_time: datetime | None, decimals: int = 0) -> str:
    """As `clock`, with the date if that is no longer the first."""
    text = clock(seconds, decimals, start_time)
    date = day(round(seconds, decimals), start_time)
    return text if date == day(0, start_time) else f"{date} {text}"


def start_text(start_time: datetime) -> str:
    """A recording's start in full, with its time zone if it has one."""
    text = f"{day(0, start_time)} {start_time.year} {start_time:%H:%M:%S %Z}"
    return text.strip()


def tick_step(length: float, room: int) -> float:
    """The least round number of seconds that divides ``length`` into at most ``room`` parts."""
    least = length / room
    return next((step for step in _STEPS if step >= least), _DAY * math.ceil(least / _DAY))


def round_times(start: float, stop: float, step: float, start_time: datetime | None) -> list[float]:
    """The seconds from ``start`` to ``stop`` at which the clock shows a multiple of ``step``."""
    moment = later(start_time, start)
    ahead = _since_midnight(moment) - start if moment else 0
    first = math.ceil((start + ahead) / step - 1e-9)
    last = math.floor((stop + ahead) / step + 1e-9)
    return [count * step - ahead for count in range(first, last + 1)]


def tick_labels(ticks: Sequence[float], start_time: datetime | None) -> list[tuple[str, str]]:
    """The time at each of some even ticks, and the date at the first and wherever it changes."""
    step = abs(ticks[1] - ticks[0]) if len(ticks) > 1 else 1
    decimals = max(math.ceil(-math.log10(step or 1) - 1e-3), 0)
    labels, last_date = [], ""
    for tick in ticks:
        time = clock(tick, decimals, start_time)
        if start_time and step > 59:
            time = time.removesuffix(":00")
        date = day(tick, start_time)
        labels.append((time, "" if date == last_date else date))
        last_date = date
    return labels


def duration_text(seconds: float) -> str:
    """A length of time in words, to about three figures."""
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms" if seconds else "0 s"
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    if round(seconds) < 3600:
        large, small, units = *divmod(round(seconds), 60), ("min", "s")
    else:
        large, small, units = *divmod(round(seconds / 60), 60), ("h", "min")
    return f"{large} {units[0]}" + (f" {small} {units[1]}" if small else "")


def _since_midnight(moment: datetime) -> float:
    return HOUR * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def _rounded(seconds: float, decimals: int) -> tuple[int, int]:
    """The whole seconds, and the digits after the point."""
    return divmod(round(seconds * 10**decimals), 10**decimals)
