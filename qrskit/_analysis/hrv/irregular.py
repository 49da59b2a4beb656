"""Where the rhythm is too irregular for heart-rate variability."""

import math

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.normal import normal_intervals
from qrskit._core.spans import NO_SPANS, Spans, as_spans

_STRETCH = 48  # intervals that are judged together
_LAGS = 4  # how many earlier intervals may explain the next
# A rhythm is irregular where the error of that forecast is large twice over: its median as a share
# of the interval, and its RMS as a share of the intervals' own.
_SURPRISE, _UNEXPLAINED = 0.055, 0.83


def irregular_spans(beats: Beats) -> Spans:
    """The ``[start, stop)``, in seconds, of each stretch whose rhythm is irregular.

    There, as in atrial fibrillation, the NN intervals vary widely and the last few do not foretell
    the next, which they do in sinus arrhythmia. About 30 beats are needed to tell.
    """
    from scipy.ndimage import median_filter

    nn = normal_intervals(beats)
    known = np.flatnonzero(np.isfinite(nn))
    length = min(_STRETCH, len(known) - _LAGS)
    if length < _STRETCH // 2:
        return NO_SPANS
    count = math.ceil(len(known) / length)
    first = np.linspace(0, len(known) - _LAGS - length, count).astype(np.intp)
    stretch = known[first[:, None] + np.arange(length + _LAGS)]
    values = np.log(nn[stretch])
    values -= values.mean(axis=1, keepdims=True)
    lagged = np.lib.stride_tricks.sliding_window_view(values, _LAGS + 1, axis=1)
    past, present = lagged[..., :-1], lagged[..., -1:]
    across = past.swapaxes(1, 2)
    weights = np.linalg.solve(across @ past + 1e-9 * np.eye(_LAGS), across @ present)
    error = np.abs(present - past @ weights)[..., 0]
    share = np.linalg.norm(error, axis=1) / (np.linalg.norm(present, axis=(1, 2)) + 1e-12)
    size, unexplained = median_filter([np.median(error, axis=1), share], (1, 3), mode="mirror")
    irregular = stretch[(size > _SURPRISE) & (unexplained > _UNEXPLAINED)]
    time = beats.time
    return as_spans("spans", np.column_stack([time[irregular[:, 0] - 1], time[irregular[:, -1]]]))
