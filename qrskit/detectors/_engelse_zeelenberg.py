"""The detector of Engelse and Zeelenberg (1979), with an adaptive threshold."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._engine.filters import raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import engelse_zeelenberg_slope
from qrskit._kernels.decisions.slopes import EngelseZeelenbergRule


class EngelseZeelenbergDetector(Detector):
    """A smoothed slope that must cross an adaptive threshold in alternating directions.

    One crossing is a shift of the baseline, two to four are a beat, and more are an artefact.

    A stream holds its first beats for 8.1 s. After that each beat comes within 0.7 s.

    Parameters
    ----------
    t_ref : float
        The refractory period, in seconds. The published method has none but ``window``.
    threshold : float
        The threshold, as a share of the running mean of the beats' steepest slopes.
    window : float
        How long to wait for the next crossing, in seconds; a quarter longer in an artefact.
    max_crossings : int
        The most crossings that a beat may have.
    weight : float
        The weight of a new beat in the running mean.
    decay : float
        Every 2 s without a beat, the threshold falls by this share, or in an artefact rises.
    lag : float
        The span of the difference that gives the slope, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    This is the adaptive form of WFDB's ``sqrs``, which descends from the authors' program and works
    with either polarity. The constants are those of ``sqrs``, and have not been checked against
    the paper. Departures from it:

    - The filter, made for 250 Hz, is scaled to the recording's rate.
    - The threshold has no bounds in millivolts. The median of the maxima of the first four windows
      of 2 s sets the running mean, which is learned anew when it is over twice, or under a third
      of, the maximum of each of the last three such windows.
    - Each beat enters the mean with its own steepest slope, not with the steepest so far.
    - A third or later crossing must also reach half of the group's steepest slope. Otherwise the
      P and T waves beside a complex make it an artefact.
    - The mark is that slope, and a refractory period starts there. A crossing in the first or
      last 25 ms opens no beat.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - So is one within 0.45 s that is under half as steep.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Engelse and Zeelenberg, "A single scan algorithm for QRS-detection and feature extraction",
    Computers in Cardiology 6:37-42, 1979.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0)
    >>> EngelseZeelenbergDetector().score([recording], [truth])
    1.0
    """

    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.25, legal=Number(0, 1, above=True))
    _: KW_ONLY
    window: float = parameter(default=0.16, legal=seconds(0.02, 0.5))
    max_crossings: int = parameter(default=4, legal=Number(2, 10, whole=True))
    weight: float = parameter(default=0.125, legal=FRACTION)
    decay: float = parameter(default=0.0625, legal=Number(0, 0.5))
    lag: float = parameter(default=0.02, legal=seconds(0.002, 0.05))
    _streams = True

    def _features(self, ecg: Ecg) -> list[Feature]:
        slope = engelse_zeelenberg_slope(ecg, self.lag)
        return [abs(slope), slope, raw_slope(ecg)]

    def _rule(self, rate: float) -> EngelseZeelenbergRule:
        return EngelseZeelenbergRule(rate, self)
