"""The steep-slope detector of Christov and Stoyanov."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import OneOf, seconds
from qrskit._engine.filters import MAINS, comb, difference, mains_period, raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.slopes import SteepSlopeRule
from qrskit.decisions._rules import SteepSlopeDecision


class SteepSlopeDetector(SteepSlopeDecision, Detector):
    """The signal's change over one mains period, against a threshold that falls after each beat.

    That difference cancels mains and its harmonics, and leaves little of baseline wander, so no
    filter is needed before it.

    A stream holds its first beats for 8.1 s. After that each beat comes within 0.25 s.

    Parameters
    ----------
    t_ref : float
        The refractory period, which is also how far to look for a beat's peak, in seconds.
    threshold : float
        The threshold M after a beat, as a share of that beat's peak.
    limit : float
        A beat can raise M to at most this multiple of what the beat before set it to.
    decay : float
        The share of M that it loses each second after the refractory period.
    floor : float
        The share of M at which the fall stops.
    t_wave : float
        For this many seconds after a beat, ``limit`` does not apply. The paper has 0.
    mains : float
        The mains frequency in hertz. The default ``smoother`` cancels 50 Hz by itself, so the
        defaults serve both 50 and 60 Hz.
    smoother : {"average", "savgol", None}
        What smooths the difference against muscle noise: a moving average, a quadratic
        Savitzky-Golay filter, or nothing.
    window : float
        The length of the moving average, or half that of the Savitzky-Golay filter, in seconds.
        The paper does not give the latter's length or order.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Departures from the paper:

    - The sampling rate need not be a multiple of the mains frequency, only over twice as high:
      the difference is a filter with a zero at each harmonic.
    - The limit of "1.5 times the previous QRS" is read as 1.5 times the previous M.
    - The limit waits for ``t_wave``. Otherwise one T wave that is taken for a beat keeps M so low
      that all later ones are too.
    - The mark is the steepest slope within ``t_ref`` of the crossing, and the refractory period
      starts there. A crossing in the first or last 25 ms is ignored.
    - The median of the maxima of the first four windows of 2 s sets M, not the maximum of 3 s.
    - M is learned anew when the peak that it stands for is over twice, or under a third of, the
      maximum of each of the last three such windows.
    - With a ``time_scale`` of 0.5 or less, a mains period outlasts the complex. The difference is
      then scaled like every other duration, and does not cancel mains.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Christov and Stoyanov, "Steep slope method for real time QRS detection".

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0)
    >>> SteepSlopeDetector().score([recording], [truth])
    1.0
    """

    _: KW_ONLY
    mains: float = parameter(default=60.0, legal=MAINS)
    smoother: str | None = parameter(default="average", legal=OneOf(None, "average", "savgol"))
    window: float = parameter(default=0.02, legal=seconds(0.002, 0.06))
    _streams = True

    def _features(self, ecg: Ecg) -> list[Feature]:
        change = difference(ecg, mains_period(ecg, self.mains))
        if self.smoother == "average":
            change = change.fir(comb(self.window * ecg.rate))
        elif self.smoother == "savgol":
            from scipy.signal import savgol_coeffs

            change = change.fir(savgol_coeffs(2 * ecg.samples(self.window) + 1, 2))
        return [abs(change), raw_slope(ecg)]

    def _rule(self, rate: float) -> SteepSlopeRule:
        return SteepSlopeRule(rate, self, 2)
