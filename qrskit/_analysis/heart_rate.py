"""The heart rate at any moment, also where few beats are fit for heart-rate variability."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import real_array
from qrskit._core.episodes import episode_spans
from qrskit._core.normal import NORMAL_SYMBOLS, heartbeat_intervals, normal_intervals
from qrskit._core.rhythm import usual_interval
from qrskit._core.spans import overlaps, union

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_REACH = 5.0  # seconds on either side of an interval, over which the rate is averaged
_AGREEMENT = 0.12  # a doubtful interval within this share of the usual one is believed
_LEAST_SHARE = 0.6  # of the time within reach, that believed intervals must fill
_FEWEST = 4  # believed intervals within reach
_LONGEST_IN_RUN = 2.0  # seconds; a longer interval in a run is one without separable beats


def heart_rate(beats: Beats, at: ArrayLike) -> Any:
    """The heart rate in beats a minute at the times ``at``, or NaN where it is unknown.

    In sinus rhythm the rate follows every beat: it is interpolated between the middles of the NN
    intervals, so it has no delay. In a pause or a run of ectopic beats it is that of the present
    interval. Around single ectopic beats, and in atrial fibrillation, it is the mean of the 10 s
    around. So it is in noise, provided that most intervals there agree with one another.

    It is unknown before the first beat and after the last, where the signal is missing, flat,
    excluded or no ECG, and in noise whose intervals disagree.

    Parameters
    ----------
    beats : Beats
        With or without labels.
    at : array-like
        Times in seconds, of any shape and in any order.

    Returns
    -------
    numpy.ndarray
        Of the shape of ``at``.

    Examples
    --------
    >>> beats = Beats([0, 1000, 2000, 2750, 3500], fs=1000)
    >>> heart_rate(beats, [[0.5, 1.0], [3.0, 9.0]]).round()
    array([[60., 60.],
           [80., nan]])
    """
    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be Beats, such as qrskit.detect gives, got {reprlib.repr(beats)}."
        )
    times = real_array("at", at).astype(np.float64)
    if len(beats) < 2:
        return np.full(times.shape, np.nan)[()]
    if "symbol" not in beats.columns:
        beats = beats.replace(symbol=np.full(len(beats), "N"))

    rate, is_abrupt = _interval_rates(beats)
    return _interpolated(beats.time, rate, is_abrupt, times)[()]


def _interval_rates(beats: Beats) -> tuple[Floats, Mask]:
    """The rate in each interval, and whether that is one of a pause or a run."""
    found = episode_spans(beats)

    def within(*kinds: str) -> Mask:
        spans = union(*(found[kind] for kind in kinds))
        return overlaps(spans, beats.position[:-1], beats.position[1:])

    rr = beats.rr[1:]
    in_run = within("supraventricular_run", "ventricular_run")
    rr[in_run & (rr > _LONGEST_IN_RUN * beats.time_scale)] = np.nan
    rr[within("missing", "flat", "no_ecg", "excluded")] = np.nan

    # An interval that is not NN is still a true one if the rhythm accounts for it.
    is_nn = np.isfinite(normal_intervals(beats)[1:])
    is_unsure = beats.symbol == "Q"
    is_clear = np.isfinite(heartbeat_intervals(beats)[1:]) & ~(is_unsure[:-1] | is_unsure[1:])
    is_ectopic = ~np.isin(beats.symbol, list(NORMAL_SYMBOLS))
    is_explained = is_ectopic[:-1] | is_ectopic[1:] | within("atrial_fibrillation")
    is_abrupt = (in_run & is_clear) | within("pause")

    # Any other is believed if it is like its neighbours, unless a selection took a beat out of it.
    steady = np.where(is_abrupt, np.nan, rr)
    is_usual = np.abs(steady / usual_interval(steady) - 1) <= _AGREEMENT
    is_believed = is_nn | (is_explained & is_clear) | (is_usual & ~beats._after_omission[1:])
    mean = _mean_nearby(_middles(beats.time), steady, is_believed, _REACH * beats.time_scale)

    interval = np.where(is_nn | is_abrupt | np.isnan(rr), rr, mean)
    return 60 / interval, is_abrupt


def _mean_nearby(middle: Floats, rr: Floats, is_believed: Mask, reach: float) -> Floats:
    """The mean of the believed intervals around each, or NaN where they are too few."""
    first = np.searchsorted(middle, middle - reach)
    last = np.searchsorted(middle, middle + reach, side="right")

    def sum_nearby(values: NDArray[Any]) -> Floats:
        so_far = np.concatenate([[0], np.nancumsum(values)])
        return so_far[last] - so_far[first]

    is_believed = is_believed & np.isfinite(rr)
    count = sum_nearby(is_believed)
    believed_time = sum_nearby(np.where(is_believed, rr, 0))
    is_plain = (count >= _FEWEST) & (believed_time >= _LEAST_SHARE * sum_nearby(rr))
    return believed_time / np.where(is_plain, count, np.nan)


def _interpolated(time: Floats, rate: Floats, is_abrupt: Mask, at: Floats) -> Floats:
    """The rate at ``at``: on a line from the middle of its interval to that of the nearer one."""
    own = (np.searchsorted(time, at, side="right") - 1).clip(0, len(rate) - 1)
    blended = np.interp(at, _middles(time), np.where(is_abrupt, np.nan, rate))
    # Next to an unknown or abrupt interval there is nothing to draw a line to.
    value = np.where(np.isnan(blended), rate[own], blended)
    return np.where((at >= time[0]) & (at <= time[-1]), value, np.nan)


def _middles(time: Floats) -> Floats:
    return (time[:-1] + time[1:]) / 2
