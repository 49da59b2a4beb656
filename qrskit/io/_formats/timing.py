"""From the time of each row to an even grid with gaps.

Time stamps are rounded, jittered, or shared by a packet of samples. A gap is a step forward that
is larger than that noise, and that the following stamps do not take back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit.io._lead import Floats

Indices = NDArray[np.intp]

SECONDS = {
    name: length
    for length, names in [
        (1.0, "s sec secs second seconds sek sekunden"),
        (1e-3, "ms msec millis millisecond milliseconds"),
        (1e-6, "us µs μs usec micros microsecond microseconds"),
        (1e-9, "ns nsec nanos nanosecond nanoseconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hour hours"),
    ]
    for name in names.split()
}

_WINDOW = 256  # Stamps that are late catch up within this many.


class Grid(NamedTuple):
    """Rows that are ``period`` apart, in the unit of their times, but for the gaps.

    Run ``i`` starts at row ``rows[i]``, after ``skipped[i]`` missing samples in all. ``precision``
    is the period's relative uncertainty, and ``noise`` the stamps' in periods. ``fault`` says what
    an even grid cannot explain.
    """

    period: float
    rows: Indices
    skipped: Floats
    precision: float
    noise: float
    fault: str | None


def fit_grid(times: Floats) -> Grid | None:
    """The grid that fits a column of times, or None if they do not advance."""
    rows, times = _anchors(times)
    if len(rows) < 2:
        return None
    steps, counts = np.diff(times), np.diff(rows)
    if not np.median(steps[:: 1 + len(steps) // 2**16]) > 0:
        return None
    window = int(np.clip(min(2 * _WINDOW / np.mean(counts), len(rows) / 8), 1, _WINDOW))
    period, tolerance = _estimate(rows, times, steps, counts, window)
    if not period > 0:
        return None
    excess = steps - counts * period
    backward = np.flatnonzero(steps < -4 * tolerance)
    ahead = np.flatnonzero(excess > tolerance)
    if np.mean(counts == 1) > 0.9:
        # Where stamps run out of digits, they start to repeat, and lead by half of what they skip.
        ahead = ahead[excess[ahead] > period * (counts.take(ahead + 1, mode="clip") - 1)]
    del steps, counts, excess
    ahead = ahead[_persist(times - rows * period, ahead, window, tolerance)]
    breaks = np.union1d(ahead, backward) + 1

    period, scatter, worst, reach = _regress(rows, times, breaks, period)
    if not period > 0:
        return None
    jumps = np.round(_jumps(times - rows * period, breaks, window) / period)
    gaps = jumps > 0
    fault = None
    if len(backward):
        fault = f"goes backwards at row {rows[backward[0] + 1] + 1:,}"
    elif worst > max(20 * tolerance, period * max(100, reach / 500)) or _in_a_row(breaks[gaps]):
        fault = "is not evenly spaced"
    runs = np.r_[0, rows[breaks[gaps]]], np.r_[0, np.cumsum(jumps[gaps])]
    return Grid(period, *runs, max(2 * scatter / period, 1e-4) / reach, scatter / period, fault)


def round_rate(rate: float, precision: float) -> float:
    """The roundest rate that the times allow, so that 360 Hz in milliseconds is 360 Hz again."""
    rounded = (round(rate, digits) for digits in range(7))
    return next((r for r in rounded if abs(r - rate) <= min(precision, 1e-3) * rate), rate)


def _anchors(times: Floats) -> tuple[Indices, Floats]:
    """The rows at which the time changes, and their times from the first."""
    rows = np.flatnonzero(np.isfinite(times))
    times = times[rows]
    changes = np.r_[True, times[1:] != times[:-1]][: len(rows)]
    # A slow clock's first tick is cut short.
    if changes.sum() > 3 and changes.mean() < 0.5:
        changes[0] = False
    rows, times = rows[changes], times[changes]
    return rows, times - times[:1]


def _estimate(
    rows: Indices, times: Floats, steps: Floats, counts: Indices, window: int
) -> tuple[float, float]:
    """A first period, and the least excess of a step that may be a gap."""
    stride = 1 + len(steps) // 2**18
    some, spans = steps[::stride], counts[::stride]
    usual = float(np.quantile(some / spans, 0.5, method="lower"))
    # Stamps that are rounded to a power of ten are off by up to that much.
    powers = 10.0 ** (np.floor(np.log10(usual * 1.01)) - np.arange(3)) if usual > 0 else ()
    tick = next((p for p in powers if np.allclose(some / p, np.round(some / p), 0, 0.01)), 0.0)
    if usual > 1.5 * tick:
        multiple = np.maximum(np.round(some / usual), 1)
        steady = np.mean(abs(some - multiple * usual) <= 0.1 * usual + 1.01 * tick) > 0.95
    else:
        steady = np.mean(abs(some - usual) < 0.1 * usual) > 0.9
    if steady and np.mean(spans == 1) > 0.9:
        slack = 0.45 * usual if usual <= 1.5 * tick else max(0.45 * usual, 1.01 * tick)
        # At two ticks a period, three ticks are a lost sample if rounding goes the other way.
        if 1.5 * tick < usual < 2.5 * tick and np.mean(abs(some - 3 * tick) < tick / 2) < 0.02:
            short = np.mean(abs(some - tick) < tick / 2)
            period = usual - short * tick
            return period, 0.9 * tick
        period = float(np.mean(some[abs(some - usual) <= slack]))
        # No gap makes a step shorter, so the short steps measure the noise.
        rank = max(2, len(some) // 500)
        early = -np.partition(some - spans * period, rank)[rank] if len(some) > rank else 0.0
        return period, max(0.5 * period, 1.5 * early)
    lagged = (times[window:] - times[:-window]) / (rows[window:] - rows[:-window])
    period = float(np.median(lagged))
    size = max(2, window)
    offsets = (times - rows * period)[: len(rows) // size * size].reshape(-1, size)
    return period, max(0.5 * period, 1.5 * float(np.median(np.ptp(offsets, axis=1))))


def _persist(offsets: Floats, steps: Indices, window: int, tolerance: float) -> NDArray[np.bool_]:
    """Whether the stamps stay late after each of the steps."""
    if not len(steps):
        return np.empty(0, bool)
    from scipy.ndimage import minimum_filter1d

    floor = minimum_filter1d(offsets, window, mode="nearest", origin=-(window // 2))
    return floor[steps + 1] - offsets[steps] > tolerance / 2


def _regress(
    rows: Indices, times: Floats, breaks: Indices, period: float
) -> tuple[float, float, float, float]:
    """One slope for all runs, the usual and the worst residual, and the longest run in rows."""
    starts = np.r_[0, breaks]
    lengths = np.diff(starts, append=len(rows))
    x, y = rows.astype(np.float64), times - rows * period
    for values in (x, y):
        values -= np.repeat(np.add.reduceat(values, starts) / lengths, lengths)
    slope = float(x @ y / (x @ x)) if x.any() else 0.0
    reach = max(float(np.ptp(x)), 1.0)
    x *= slope
    y -= x
    return period + slope, float(np.sqrt(y @ y / len(y))), float(np.ptp(y)), reach


def _jumps(offsets: Floats, breaks: Indices, window: int) -> Floats:
    """How far the mean offset moves at each break, judged near it, since clocks drift."""
    if not len(breaks):
        return np.empty(0)
    low = np.maximum(breaks - window, np.r_[0, breaks[:-1]])
    high = np.minimum(breaks + window, np.r_[breaks[1:], len(offsets)])
    padded = np.append(offsets, 0)

    def mean(start: Indices, stop: Indices) -> Floats:
        return np.add.reduceat(padded, np.column_stack([start, stop]).ravel())[::2] / (stop - start)

    return mean(breaks, high) - mean(low, breaks)


def _in_a_row(breaks: Indices, count: int = 30) -> bool:
    """Whether so many steps in a row are gaps that the rate must have changed."""
    return bool(np.any(breaks[count:] - breaks[:-count] == count))
