"""Times and durations in words."""

from datetime import datetime

from qrskit._core.timeline import later


def clock(seconds: float, decimals: int = 0, start_time: datetime | None = None) -> str:
    """The time of day as hh:mm:ss, or without a ``start_time`` the time from the start."""
    if moment := later(start_time, seconds):
        whole, fraction = _rounded(since_midnight(moment), decimals)
        hours = f"{whole // 3600 % 24:02}"
    else:
        whole, fraction = _rounded(abs(seconds), decimals)
        sign = "−" if seconds < 0 and (whole or fraction) else ""
        hours = f"{sign}{whole // 3600}"
    text = f"{hours}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def day(seconds: float, start_time: datetime | None, *, year: bool = False) -> str:
    """The date, as in ``3 Mar``, or nothing without a ``start_time``."""
    moment = later(start_time, seconds)
    if moment is None:
        return ""
    return f"{moment.day} {moment:%b}" + (f" {moment.year}" if year else "")


def moment_text(seconds: float, start_time: datetime | None, decimals: int = 0) -> str:
    """As `clock`, with the date if that is no longer the first."""
    text = clock(seconds, decimals, start_time)
    date = day(round(seconds, decimals), start_time)
    return text if date == day(0, start_time) else f"{date} {text}"


def since_midnight(moment: datetime | None) -> float:
    """The seconds that a clock shows at ``moment``. Without one, time counts from zero."""
    if moment is None:
        return 0.0
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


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


def _rounded(seconds: float, decimals: int) -> tuple[int, int]:
    """The whole seconds, and the digits after the point."""
    return divmod(round(seconds * 10**decimals), 10**decimals)
