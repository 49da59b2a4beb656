"""Signal averaging on fractional positions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qrskit._core.beats import Beats
from qrskit._core.checks import seconds
from qrskit._core.moving import beats_of
from qrskit._core.public import Public
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._kernels.windows.snippets import Sampler
from qrskit._morphology.sampling import Floats, each_cut, sinc_table


class _Fields(NamedTuple):
    time: Floats
    mean: Floats
    std: Floats
    n_beats: int


class SignalAverage(_Fields, metaclass=Public):
    """The ``mean`` of ``n_beats`` beats and their ``std``, at each ``time`` (s) from the beat."""

    __slots__ = ()


def signal_average(
    recording: Recording,
    beats: Beats | ArrayLike | None = None,
    *,
    before: float = 0.25,
    after: float = 0.45,
) -> SignalAverage:
    """Average the signal around beats, each shifted by its fraction of a sample.

    Rounding the positions would blur the average as a low-pass filter does. Beats whose window
    reaches a missing sample or an end of the signal are left out.

    Parameters
    ----------
    recording : Recording
        The signal. Take out its baseline wander first, or that will be most of ``std``.
    beats : Beats or array-like, optional
        The beats to average, such as ``beats[beats.correlation > 0.95]``. By default, the
        recording's own.
    before, after : float
        The extent of the window in seconds, which is multiplied by ``recording.time_scale``.

    Returns
    -------
    SignalAverage
        ``time``, ``mean``, ``std`` and ``n_beats``, at the recording's rate and in its unit.
        With no beat to average, ``mean`` and ``std`` are NaN.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, fs=128, ectopic=0)
    >>> average = signal_average(recording, truth)
    >>> float(average.time[average.mean.argmax()])
    0.0
    """
    seconds(0, 60).check("before", before)
    seconds(0, 60).check("after", after)
    position = beats_of(recording, beats).position
    source = Source.of(recording)
    first, last = round(before * source.rate), round(after * source.rate)
    position = position[(position >= first) & (position + last <= source.n_samples - 1)]
    sampler = Sampler(sinc_table(256), 1, 1, first, first + last + 1)
    mean, squares, n_beats = np.zeros(sampler.count), np.zeros(sampler.count), 0
    for _, snippets in each_cut(source, sampler, position):
        whole = snippets.missing == 0
        rows = snippets.rows[whole] + snippets.level[whole, None]
        if len(rows):
            step, share = rows.mean(axis=0) - mean, len(rows) / (n_beats + len(rows))
            squares += len(rows) * rows.var(axis=0) + n_beats * share * step**2
            mean += share * step
            n_beats += len(rows)
    time = np.arange(-first, last + 1) / source.fs
    if not n_beats:
        return SignalAverage(time, mean + np.nan, squares + np.nan, 0)
    return SignalAverage(time, mean, np.sqrt(squares / n_beats), n_beats)
