"""The table of what each stretch of a recording was."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.episodes import KINDS, RHYTHMS, episode_spans
from qrskit._core.normal import heartbeat_intervals
from qrskit._core.timeline import clock_times

if TYPE_CHECKING:
    import pandas as pd


def episodes(beats: Beats) -> pd.DataFrame:
    """The stretches of a recording that are unusable, or whose rhythm is not normal.

    Episodes are a model's estimates, for research. They are no alarm and no diagnosis.

    Parameters
    ----------
    beats : Beats
        From `detect`, `read_beats` or `label_intervals`.

    Returns
    -------
    pandas.DataFrame
        One row an episode, in order of time.

        - ``start``, ``stop``: in seconds.
        - ``kind``: ``missing``, ``flat``, ``no_ecg``, ``noisy`` or ``excluded``, which are
          unusable and never overlap one another; or ``pause``, ``atrial_fibrillation``,
          ``supraventricular_run`` or ``ventricular_run``.
        - ``beats``: how many of ``beats`` lie in it.
        - ``heart_rate``: their mean rate, in beats a minute. It is NaN in unusable signal, and
          without two beats in a row.
        - ``start_time``, ``stop_time``: the times on the clock, if ``beats.start_time`` is known.

    Notes
    -----
    A pause is readable signal with no beat for over 2 s (times ``time_scale``), and for over 1.5
    times the usual interval. A run is three or more ectopic beats in a row, from the first to the
    last. No interval within an episode of any kind is in `Beats.nn`.

    A selection such as ``beats[mask]`` has the episodes of the whole. `Beats.crop` keeps only
    those of one stretch.

    Examples
    --------
    >>> time = [0, 1, 2, 2.5, 3, 3.5, 5, 6, 7, 11, 12]
    >>> episodes(Beats(np.multiply(time, 100), fs=100, symbol=list("NNNVVVNNNNN")))
       start  stop             kind  beats  heart_rate
    0    2.5   3.5  ventricular_run      3       120.0
    1    7.0  11.0            pause      0         NaN
    """
    import pandas as pd

    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be Beats, such as qrskit.detect gives, got {reprlib.repr(beats)}."
        )
    found = episode_spans(beats)
    kind = np.repeat(KINDS, [len(found[name]) for name in KINDS])
    start, stop = np.concatenate([found[name] for name in KINDS]).T
    # Annotations leave an episode open that lasts to the end.
    stop = np.where(np.isinf(stop), np.maximum(start, beats.extent[1]), stop)

    # A run ends on its last beat, and a pause starts on the beat before it.
    is_rhythm = np.isin(kind, RHYTHMS)
    first = beats.position.searchsorted(start)
    end = beats.position.searchsorted(np.where(is_rhythm, np.nextafter(stop, np.inf), stop))
    table = pd.DataFrame(
        {
            "start": start / beats.fs,
            "stop": stop / beats.fs,
            "kind": kind,
            "beats": np.where(kind == "pause", 0, end - first),
            "heart_rate": np.where(is_rhythm, mean_rate(beats, start, stop), np.nan),
        }
    )
    if beats.start_time is not None:
        table["start_time"] = clock_times(beats.start_time, table["start"])
        table["stop_time"] = clock_times(beats.start_time, table["stop"])
    return table.sort_values("start", kind="stable", ignore_index=True)


def mean_rate(
    beats: Beats, start: NDArray[np.float64], stop: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The rate from each ``start`` to its ``stop``, in samples, by the trusted intervals."""
    first = beats.position.searchsorted(start)
    end = beats.position.searchsorted(stop, side="right")
    intervals = np.append(heartbeat_intervals(beats), np.nan)
    seconds = np.nancumsum(intervals)
    count = np.cumsum(np.isfinite(intervals))
    last = np.maximum(end - 1, first)
    with np.errstate(invalid="ignore"):
        return 60 * (count[last] - count[first]) / (seconds[last] - seconds[first])
