"""The detector of Elgendi (2013)."""

from typing import ClassVar

from qrskit._base.detector import Detector
from qrskit._core.checks import Legal, Number
from qrskit._engine.graph import Ecg, Feature
from qrskit._features.band_pass import EDGE, butterworth_band
from qrskit._rules.moving_averages import MovingAveragesDecision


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

    _legal: ClassVar[dict[str, Legal]] = {
        "low": EDGE,
        "high": EDGE,
        "order": Number(1, 8, whole=True),
    }

    def __init__(
        self,
        qrs_window: float = 0.097,
        beat_window: float = 0.611,
        beta: float = 0.08,
        *,
        low: float = 8.0,
        high: float = 20.0,
        order: int = 3,
        t_ref: float = 0.2,
        window: float = 8.0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(
            qrs_window, beat_window, beta, t_ref=t_ref, window=window, fs=fs, n_jobs=n_jobs
        )
        self.low = low
        self.high = high
        self.order = order

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [butterworth_band(ecg, self.low, self.high, self.order).square()]
