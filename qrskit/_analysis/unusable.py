"""Which stretches of a recording are of no use, and why."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qrskit._analysis.inputs import open_source, scored
from qrskit._analysis.noise import noisy_spans
from qrskit._api import detect_opened
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import Number
from qrskit._core.recording import Recording
from qrskit._core.spans import NO_SPANS, Spans, as_spans, runs, without
from qrskit.io._lead import StrPath

if TYPE_CHECKING:
    import pandas as pd

THRESHOLD = 0.9
WINDOW = 10.0
_BLOCK = 1 << 20


def unusable_spans(
    source: Recording | StrPath,
    beats: Beats | ArrayLike | None = None,
    *,
    threshold: float = THRESHOLD,
    window: float = WINDOW,
    channel: str | int | None = None,
    fs: float | None = None,
    time_scale: float = 1.0,
) -> pd.DataFrame:
    """The stretches of a recording that are missing, flat or noisy.

    Parameters
    ----------
    source : Recording, Leads, str or path-like
        A recording, or a file, which is read block by block.
    beats : Beats or array-like, optional
        Its beats, from any detector. By default the recording's own, or else those that the
        default pipeline finds. Beats that have no ``correlation`` are scored first.
    threshold : float
        The signal is noisy where the beats' mean correlation with their templates falls below
        this, and on both sides until the mean is half way back to 1.
    window : float
        The time to take that mean over, in seconds of an adult human's heart.
    channel, fs, time_scale
        For a file, as in `qrskit.detect_file`.

    Returns
    -------
    pandas.DataFrame
        One row a span, in order and never overlapping: ``start`` and ``stop`` in seconds, and
        ``reason``, which is ``"missing"``, ``"flat"`` or ``"noisy"``.

    Notes
    -----
    A noisy span takes at least three poor beats within one window, and a rejected detection
    counts as a poor beat. A beat with a ``confidence`` of 0.99 counts as having a correlation of at
    least 0.9, so noise in which the beats were recovered is not listed. More than 3 s without a
    beat is noisy too, unless the signal is quiet beside the recording's beats, as in a true pause.
    Ventricular fibrillation looks the same as noise.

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
    found = classify(signal, scored(signal, origin, beats), threshold, window)
    start, stop = np.concatenate(list(found.values())).T / signal.fs
    reason = np.repeat(list(found), [len(spans) for spans in found.values()])
    table = pd.DataFrame({"start": start, "stop": stop, "reason": reason})
    return table.sort_values("start", ignore_index=True)


def classify(
    source: Source, beats: Beats, threshold: float = THRESHOLD, window: float = WINDOW
) -> dict[str, Spans]:
    """The unusable spans in samples, by reason, for beats that `scored` gave."""
    noisy = noisy_spans(source, beats, threshold, window * source.rate).clip(0, source.n_samples)
    return {**split_gaps(source, beats.gaps), "noisy": without(noisy, beats.gaps)}


def split_gaps(source: Source, gaps: Spans) -> dict[str, Spans]:
    """The parts of ``gaps`` that are missing and those that are flat. Only gaps are read."""
    found, done = [NO_SPANS], 0
    while (first := np.searchsorted(np.ceil(gaps[:, 1]), done, side="right")) < len(gaps):
        start = max(int(gaps[first, 0]), done)
        last = np.searchsorted(gaps[:, 0], start + _BLOCK) - 1
        done = min(int(np.ceil(gaps[last, 1])), start + _BLOCK)
        found.append(start + runs(~np.isfinite(source.read(start, done))))
    missing = as_spans("gaps", np.concatenate(found))
    flat = without(gaps, missing)
    # Gaps that were found at another rate overhang the missing samples a little.
    return {"missing": missing, "flat": flat[flat[:, 1] - flat[:, 0] > 1]}
