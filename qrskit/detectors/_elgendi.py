"""The detector of Elgendi (2013)."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import Number
from qrskit._engine.filters import EDGE, butterworth_band, raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.hops import MovingAveragesRule
from qrskit.decisions._rules import MovingAveragesDecision


class ElgendiDetector(MovingAveragesDecision, Detector):
    """Two moving averages of the squared, band-passed signal: one a complex long, one a beat long.

    Wherever the first stays above the second, plus an offset, for as long as a complex lasts, there
    is one beat, at the largest value.

    Parameters
    ----------
    qrs_window : float
        The length of the short average (W1) and of the shortest block, in seconds.
    beat_window : float
        The length of the long average (W2), in seconds.
    beta : float
        The offset, as a share of the mean of the squared signal.
    low, high : float
        The edges of the Butterworth filter, in hertz.
    order : int
        Its order. It runs forward and backward.
    t_ref : float
        Of two beats within this many seconds, the larger is kept. Ours; 0 turns it off.
    window : float
        How many seconds the mean in the offset covers. Ours.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The constants are those that two independent implementations attribute to the paper, which tuned
    them on the MIT-BIH Arrhythmia Database. Departures:

    - The offset uses the mean over the ``window`` before or after each second, whichever is lower,
      and not over the whole recording, where one artefact would raise it everywhere.
    - The refractory period is added.
    - The filter is the impulse response of the analogue prototype, cut at 0.1 % of its peak.
    - The averages shrink at the ends of the signal, and a block there need be only half as long.
      A block ends after ``beat_window`` at the latest.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Elgendi, "Fast QRS detection with an optimized knowledge-based method: evaluation on 11 standard
    ECG databases", PLoS ONE 8(9):e73557, 2013.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> ElgendiDetector().score([recording], [truth])
    1.0
    """

    _: KW_ONLY
    low: float = parameter(default=8.0, legal=EDGE)
    high: float = parameter(default=20.0, legal=EDGE)
    order: int = parameter(default=3, legal=Number(1, 8, whole=True))

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [butterworth_band(ecg, self.low, self.high, self.order).square(), raw_slope(ecg)]

    def _rule(self, rate: float) -> MovingAveragesRule:
        return MovingAveragesRule(rate, self, 2)
