"""Localization at the largest sample."""

from __future__ import annotations

from qrskit._base.parameters import parameter
from qrskit._base.refiner import Refiner
from qrskit._core.beats import Beats
from qrskit._core.checks import OneOf, seconds
from qrskit._core.moving import apart
from qrskit._core.source import Source
from qrskit.localizers._slope import SIGNS, Row, SlopeLocalizer


class PeakLocalizer(Refiner):
    """Move each beat to the largest sample near it: the baseline that the others improve on.

    Positions are whole samples, so their jitter is at least 0.29 of a sample. It adds the column
    ``polarity``: 1 where the peak points up and -1 where it points down.

    Parameters
    ----------
    qrs_width : float
        The length of the window that is searched, in seconds.
    polarity : {"auto", "positive", "negative"}
        Which way the peak points. ``"auto"`` chooses as `SlopeLocalizer` does, and centres the
        window on the wave that it chose; otherwise the window is centred on the given mark.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from qrskit import Recording
    >>> recording = Recording([0, 0, 1, 5, 2, 0, 0, 0], fs=100, beats=[5])
    >>> PeakLocalizer(polarity="positive").predict([recording])[0].sample
    array([3])
    """

    qrs_width: float = parameter(default=0.08, legal=seconds(0.01, 0.3))
    polarity: str = parameter(default="auto", legal=OneOf(*SIGNS))

    _times_beats = True

    def _refine(self, source: Source, beats: Beats) -> Beats:
        slope = SlopeLocalizer(self.qrs_width / 4, self.qrs_width, self.polarity, interpolate=False)
        table = slope._table(source, beats.position)
        position, polarity = table[Row.PEAK].copy(), table[Row.POLARITY].astype("int8")
        return beats._with(position, apart(position, source.rate), polarity=polarity)
