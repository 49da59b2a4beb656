"""The statistical time-domain measures of the 1996 Task Force."""

import math
from typing import NamedTuple

import numpy as np

from qrskit._analysis.hrv.tachogram import ROUNDING, Floats, Indices, Tachogram

_LARGE_DIFFERENCE = 50.0 + ROUNDING  # milliseconds; exactly 50 is not above it
_SEGMENT = 300.0  # seconds, for SDANN and the SDNN index
_LEAST_USABLE = 0.5  # of such a segment


class Basic(NamedTuple):
    """The measures that every table has, with a value for each span."""

    heart_rate: Floats
    sdnn: Floats
    rmssd: Floats
    pnn50: Floats
    usable: Floats


class Statistical(NamedTuple):
    """In milliseconds, but for the count ``nn50``."""

    mean_nn: float
    sdsd: float
    nn50: float
    sdann: float
    sdnn_index: float


def basic(whole: Tachogram, start: Floats, stop: Floats) -> Basic:
    """The basic measures of many spans at once, which may overlap."""
    first, last = whole.indices(start, stop)

    # Sums of squares keep their precision if they are taken about a typical interval.
    typical = np.median(whole.known) if len(whole.known) else 0.0
    deviation = whole.nn - typical
    count = _sums(np.isfinite(deviation).astype(float), first, last)
    mean = _quotient(_sums(deviation, first, last), count)
    squares = _sums(deviation**2, first, last) - count * mean**2
    variance = _quotient(squares.clip(min=0), count - 1)

    # A span's first difference would reach back to an interval outside it.
    difference = np.abs(np.diff(whole.nn, prepend=np.nan))
    second = np.minimum(first + 1, last)
    n_differences = _sums(np.isfinite(difference).astype(float), second, last)
    n_large = _sums((difference > _LARGE_DIFFERENCE).astype(float), second, last)
    mean_square = _quotient(_sums(difference**2, second, last), n_differences)

    return Basic(
        heart_rate=60_000 / (typical + mean),
        sdnn=np.sqrt(variance),
        rmssd=np.sqrt(mean_square),
        pnn50=100 * _quotient(n_large, n_differences),
        usable=_usable(whole, start, stop),
    )


def statistical(span: Tachogram) -> Statistical:
    """The other statistical measures of one span."""
    differences = np.diff(span.successive(2)).ravel()
    n_large = np.sum(np.abs(differences) > _LARGE_DIFFERENCE)

    length = _SEGMENT * span.time_scale
    starts = np.arange(span.start, span.stop, length)
    segments = basic(span, starts, starts + length)
    counts = (segments.usable >= _LEAST_USABLE) & np.isfinite(segments.sdnn)

    return Statistical(
        mean_nn=span.known.mean() if len(span.known) else math.nan,
        sdsd=standard_deviation(differences),
        nn50=float(n_large) if len(differences) else math.nan,
        sdann=standard_deviation(60_000 / segments.heart_rate[counts]),
        sdnn_index=segments.sdnn[counts].mean() if counts.any() else math.nan,
    )


def standard_deviation(values: Floats) -> float:
    """That of a sample, or NaN if it has fewer than two values."""
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _usable(whole: Tachogram, start: Floats, stop: Floats) -> Floats:
    """The share of each span's time that lies in NN intervals."""
    if not len(whole.known):
        return np.zeros(len(start))
    seconds_so_far = np.nancumsum(whole.nn) / 1000
    before, after = np.interp([start, stop], whole.time, seconds_so_far)
    share = np.nan_to_num(_quotient(after - before, stop - start)).clip(0, 1)
    # The rounding of a long sum must not keep an unbroken span from being wholly usable.
    return np.where(share > 1 - 1e-9, 1.0, share)


def _sums(values: Floats, first: Indices, last: Indices) -> Floats:
    """The sum of each ``values[first:last]``, without its NaN."""
    # reduceat sums from each index to the next, and wants a value at the last index too.
    padded = np.append(np.nan_to_num(values), 0)
    sums = np.add.reduceat(padded, np.column_stack([first, last]).ravel())[::2]
    return np.where(first < last, sums, 0)


def _quotient(total: Floats, count: Floats) -> Floats:
    return total / np.where(count > 0, count, np.nan)
