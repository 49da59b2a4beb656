"""Which stretches of a recording are of no use, and why."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from qrskit._analysis.inputs import open_source, with_gaps
from qrskit._api import detect_opened
from qrskit._core.beats import Beats
from qrskit._core.checks import Number
from qrskit._core.episodes import UNUSABLE, episode_spans, joined
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import NO_SPANS, clipped
from qrskit._leads.episodes import JOINED, NOISY, signal_episodes
from qrskit.io._lead import StrPath

if TYPE_CHECKING:
    import pandas as pd

THRESHOLD = 0.9
WINDOW = 10.0


def unusable_spans(
    source: Recording | Leads | StrPath,
    beats: Beats | ArrayLike | None = None,
    *,
    threshold: float = THRESHOLD,
    window: float = WINDOW,
    channel: str | int | None = None,
    fs: float | None = None,
    time_scale: float = 1.0,
) -> pd.DataFrame:
    """The stretches of a recording that are missing, flat, no ECG, noisy or excluded.

    By default these are the unusable ones among its `episodes`.

    Parameters
    ----------
    source : Recording, Leads, str or path-like
        A recording, or a file, which is read block by block.
    beats : Beats or array-like, optional
        Its beats, from any detector. By default the recording's own, or else those that the
        default pipeline finds.
    threshold : float
        How strict to be, up to 1. A higher one calls more of the signal noisy, and with 0
        nothing is noisy or no ECG.
    window : float
        Noisy stretches that are less than a fifth of this apart are joined. It is in seconds of an
        adult human's heart.
    channel, fs, time_scale
        For a file, as in `qrskit.detect_file`.

    Returns
    -------
    pandas.DataFrame
        One row a span, in order and never overlapping: ``start`` and ``stop`` in seconds, and
        ``reason``, which is ``"missing"``, ``"flat"``, ``"no_ecg"``, ``"noisy"`` or ``"excluded"``.

    Notes
    -----
    A network judges each 0.64 s of each lead, and one readable lead is enough. A pause and a
    ventricular tachyarrhythmia are usable signal.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> signal = simulate(60, fs=250)[0].signal.copy()
    >>> signal[2500:5000], signal[10000:11000] = np.nan, 0
    >>> unusable_spans(Recording(signal, 250))
       start  stop   reason
    0   10.0  20.0  missing
    1   40.0  44.0     flat
    """
    import pandas as pd

    Number(-1, 1).check("threshold", threshold)
    Number(0, unit="seconds", above=True).check("window", window)
    signal, origin = open_source(source, channel, fs, time_scale)
    if beats is None:
        beats = getattr(origin, "beats", None)
    if beats is None:
        beats = detect_opened(signal, origin)
    beats = with_gaps(signal, origin, beats)

    odds = logit(np.clip(threshold, 1e-9, 1 - 1e-9)) - logit(THRESHOLD)
    found = signal_episodes(signal, beats, NOISY - odds, JOINED * window / WINDOW)
    if (threshold, window) == (THRESHOLD, WINDOW):
        found = dict(joined(beats.episodes, found))
    elif threshold <= 0:
        found = {"flat": found.get("flat", NO_SPANS)}
    judged_anew = {"no_ecg": NO_SPANS, "noisy": NO_SPANS} | found
    spans = episode_spans(beats._with_episodes(judged_anew))

    by_reason = [clipped(spans[reason], 0, signal.n_samples) for reason in UNUSABLE]
    start, stop = np.concatenate(by_reason).T / signal.fs
    reason = np.repeat(UNUSABLE, [len(each) for each in by_reason])
    table = pd.DataFrame({"start": start, "stop": stop, "reason": reason})
    return table.sort_values("start", ignore_index=True)
