"""Labels and episodes from the timing of beats alone."""

import reprlib

import numpy as np

from qrskit._core.beats import Beats
from qrskit._network.weights import shipped
from qrskit.classifiers._features import timing_features
from qrskit.classifiers._model import (
    FEWEST,
    RHYTHM,
    Output,
    judge,
    runs_of,
    symbols_of,
    with_labels,
)


def label_intervals(beats: Beats) -> Beats:
    """Label beats, and find atrial fibrillation, from their timing alone.

    Use it where there is no ECG, as for a chest strap's intervals. With an ECG, `BeatClassifier`
    does better.

    Parameters
    ----------
    beats : Beats
        From `read_intervals`, or from any detector as ``Beats(indices, fs)``. For an animal, give
        them their ``time_scale``.

    Returns
    -------
    Beats
        The same beats with the column ``symbol``, and so with `Beats.nn`, and with episodes of
        ``atrial_fibrillation``. A premature beat is ``S`` or ``V``, by the pause that follows it,
        which is little more than a guess. A likely false detection is ``Q``.

    Examples
    --------
    >>> intervals = np.tile([800, 810, 820, 810], 10)
    >>> intervals[20:22] = 520, 1100
    >>> beats = label_intervals(Beats(np.cumsum(intervals), fs=1000))
    >>> np.flatnonzero(beats.symbol != "N"), np.isfinite(beats.nn[19:23])
    (array([20]), array([ True, False, False,  True]))
    """
    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be Beats, got {reprlib.repr(beats)}. Wrap sample indices as "
            "qrskit.Beats(indices, fs), or read a file with qrskit.read_intervals."
        )
    if len(beats) < FEWEST:
        return beats._with(symbol=np.full(len(beats), "Q"))

    network = shipped().network(RHYTHM)
    rr = beats.rr / beats.time_scale
    rr[beats._after_omission] = np.nan
    parts = []
    for run in runs_of(len(beats)):
        timing = timing_features(rr[run.seen])
        parts.append(judge(network, timing)[run.inner])
    logits = np.concatenate(parts)
    return with_labels(beats, symbols_of(logits), logits[:, Output.FIBRILLATION])
