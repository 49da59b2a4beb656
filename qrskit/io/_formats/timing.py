"""From the time of each row to an even grid with gaps.

Time stamps are rounded, jittered, or shared by a packet of samples. A gap is a step forward that
is larger than that noise, and that the following stamps do not take back.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.checks import HIGHEST_RATE, LOWEST_RATE
from qrskit.io._lead import Floats

Indices = NDArray[np.intp]

SECONDS = {
    name: length
    for length, names in [
        (1.0, "s sec secs second seconds sek sekunden"),
        (1e-3, "ms msec millis millisec millisecond milliseconds"),
        (1e-6, "us µs μs usec micros microsec microsecond microseconds"),
        (1e-9, "ns nsec nanos nanosecond nanoseconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hrs hour hours"),
    ]
    for name in names.split()
}

_WINDOW = 256  # Stamps that are late catch up within this many, or keep gaining.
_PIECE = 2**19  # How many rows are fitted at once,
_MARGIN = 2**15  # with so many more on each side.
_UNEVEN = "is not evenly spaced"


class Grid(NamedTuple):
    """Rows that are ``period`` apart, in the unit of their times, but for the gaps.

    Run ``i`` starts at row ``rows[i]``, after ``skipped[i]`` missing samples in all. ``precision``
    is the period's relative uncertainty, and ``noise`` the stamps' in periods. ``fault`` says what
    an even grid cannot explain, and ``origin`` is the first row's time.
    """

    period: float
    rows: Indices
    skipped: Floats
    precision: float
    noise: float
    fault: str | None
    origin: float

    @property
    def starts(self) -> Floats:
        """The sample that each run starts at."""
        return self.rows + self.skipped

    def runs(self, signal: NDArray[Any]) -> list[NDArray[Any]]:
        """A column, cut at the gaps."""
        return np.split(signal, self.rows[1:])

    def rate(self, unit: float) -> float:
        """The rate in hertz, of times in so many seconds."""
        return round_rate(1 / unit / self.period, self.precision)

    def likely_rate(self) -> float | None:
        """The rate in hertz of times whose unit is not stated, unless it is in doubt."""
        unit = self.likely_unit()
        return self.rate(unit) if unit else None

    def likely_unit(self) -> float | None:
        """That unit, in seconds."""
        # Steps of 1 are milliseconds or sample numbers, unless they count from 1970.
        if abs(self.period - 1) < 1e-6 and self.origin < 1e11:
            return None
        # Units, spreadsheets' days among them, are far apart, so one at most gives an ECG's rate.
        for unit in (1.0, 1e-3, 1e-6, 1e-9, 86_400.0):
            if 0.99 * LOWEST_RATE <= 1 / unit / self.period <= 1.01 * HIGHEST_RATE:
                return unit
        return None


UNBROKEN = Grid(1.0, np.zeros(1, np.intp), np.zeros(1), 0.0, 0.0, None, 0.0)


def fit_grid(times: Floats) -> Grid | None:
    """The grid that fits a column of times, or None if they do not advance."""
    if len(times) < 2 * _PIECE:
        return _fit(times, 0)
    edges = np.linspace(0, len(times), len(times) // _PIECE + 1).astype(int)
    grids, rows, pauses = [], [np.zeros(1, np.intp)], [np.zeros(1)]
    for start, stop in pairwise(edges):
        low = max(0, start - _MARGIN)
        if grid := _fit(times[low : stop + _MARGIN], low):
            breaks = grid.rows[1:] + low
            own = (breaks >= start) & (breaks < stop)
            grids.append(grid)
            rows.append(breaks[own])
            pauses.append(np.diff(grid.skipped)[own] * grid.period)
    if not grids:
        return None
    periods = np.array([grid.period for grid in grids])
    period, noise = float(periods.mean()), float(np.mean([grid.noise for grid in grids]))
    even = len(grids) == len(edges) - 1 and np.ptp(periods) < 0.01 * period
    fault = next((grid.fault for grid in grids if grid.fault), None if even else _UNEVEN)
    precision = float(np.mean([grid.precision for grid in grids])) / len(grids)
    skipped = np.cumsum(np.round(np.concatenate(pauses) / period))
    return Grid(period, np.concatenate(rows), skipped, precision, noise, fault, grids[0].origin)


def _fit(times: Floats, first_row: int) -> Grid | None:
    rows, times = _anchors(times)
    if len(rows) < 2:
        return None
    origin, times = times[0], times - times[0]
    steps, counts = np.diff(times), np.diff(rows)
    if not np.median(steps[:: 1 + len(steps) // 2**16]) > 0:
        return None
    window = int(np.clip(min(2 * _WINDOW / np.mean(counts), len(rows) / 8), 1, _WINDOW))
    period, tolerance = _estimate(rows, times, steps, counts, window)
    if not period > 0:
        return None
    backward = np.flatnonzero(steps < -4 * tolerance)
    if len(backward):
        # A step back that only undoes a delay is no fault.
        offsets = times - rows * period
        before = _floor(offsets[::-1], 32 * window)[::-1]
        backward = backward[offsets[backward + 1] < before[backward] - 4 * tolerance]
    if not len(backward):
        times, period, tolerance = _on_time(rows, times, period, tolerance, window)
        steps = np.diff(times)
    excess = steps - counts * period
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
        fault = f"goes backwards at row {first_row + rows[backward[0] + 1] + 1:,}"
    elif worst > max(20 * tolerance, period * max(100, reach / 500)) or _in_a_row(breaks[gaps]):
        fault = _UNEVEN
    runs = np.r_[0, rows[breaks[gaps]]], np.r_[0, np.cumsum(jumps[gaps])]
    origin += np.median((times - rows * period)[: min([window, *breaks[:1]])])
    precision = max(2 * scatter / period, 1e-4) / reach
    return Grid(period, *runs, precision, scatter / period, fault, float(origin))


def round_rate(rate: float, precision: float) -> float:
    """The roundest rate that the times allow, so that 360 Hz in milliseconds is 360 Hz again."""
    rounded = (round(rate, digits) for digits in range(7))
    return next((r for r in rounded if abs(r - rate) <= min(precision, 1e-3) * rate), rate)


def _anchors(times: Floats) -> tuple[Indices, Floats]:
    """The rows at which the time changes, and their times."""
    rows = np.flatnonzero(np.isfinite(times))
    times = times[rows]
    changes = np.r_[True, times[1:] != times[:-1]][: len(rows)]
    # A slow clock's first tick is cut short.
    if changes.sum() > 3 and changes.mean() < 0.5:
        changes[0] = False
    return rows[changes], times[changes]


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
        # Stamps that are counted back from a packet's arrival stray only from packet to packet.
        strays = _jitter(times - rows * period, period, window) if early > period else 0.0
        return period, max(0.5 * period, 1.5 * early, strays)
    lagged = (times[window:] - times[:-window]) / (rows[window:] - rows[:-window])
    period = float(np.median(lagged))
    return period, _jitter(times - rows * period, period, window)


def _jitter(offsets: Floats, period: float, window: int) -> float:
    """How far the stamps usually stray within a window, with some room to spare."""
    size = max(2, window)
    ranges = np.ptp(offsets[: len(offsets) // size * size].reshape(-1, size), axis=1)
    return max(0.5 * period, 1.5 * float(np.median(ranges)))


def _on_time(
    rows: Indices, times: Floats, period: float, tolerance: float, window: int
) -> tuple[Floats, float, float]:
    """The times, period and tolerance without the delays of a link that stalled and caught up."""
    offsets = times - rows * period
    jitter = _jitter(offsets, period, window)
    if np.ptp(offsets) <= 2 * jitter:
        return times, period, tolerance
    punctual = offsets - _floor(offsets, max(window, 2)) <= 2 * jitter
    if punctual.all():
        return times, period, tolerance
    # The first period was biased by the delays, and its error would grow over a long one.
    kept = rows[punctual], times[punctual]
    breaks = np.flatnonzero(abs(np.diff(offsets[punctual])) > 2 * jitter) + 1
    period = _regress(*kept, breaks, period)[0]
    following = np.flatnonzero(punctual)[np.cumsum(punctual) - punctual]
    level = _floor(times - rows * period, max(window, 2))[following]
    times = np.where(punctual, times, level + rows * period)
    period, tolerance = _estimate(rows, times, np.diff(times), np.diff(rows), window)
    return times, period, max(tolerance, jitter)


def _floor(offsets: Floats, window: int) -> Floats:
    """The least of each offset and those that follow it, ``window`` in all."""
    from scipy.ndimage import minimum_filter1d

    return minimum_filter1d(offsets, window, mode="nearest", origin=-(window // 2))


def _persist(offsets: Floats, steps: Indices, window: int, tolerance: float) -> NDArray[np.bool_]:
    """Whether the stamps stay late after each of the steps."""
    if not len(steps):
        return np.empty(0, bool)
    return _floor(offsets, window)[steps + 1] - offsets[steps] > tolerance / 2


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
