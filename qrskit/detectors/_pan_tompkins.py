"""The detector of Pan and Tompkins (1985)."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, design_rate, seconds
from qrskit._engine.filters import raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import BASELINE, SMOOTHING, pan_tompkins_signals
from qrskit._engine.run import Detection
from qrskit._kernels.decisions.peaks import PanTompkinsRule, PeakRule


class ThinnedDetector(Detector):
    """A detector that was published for 200 Hz, and so is decimated to as little as 180 Hz."""

    def _rule(self, rate: float) -> PeakRule:
        raise NotImplementedError

    def _start(self, fs: float, time_scale: float) -> Detection:
        rate = design_rate(fs, time_scale)
        factor = max(int(rate / 180), 1)
        program, rule = self._program(fs / factor, rate / factor), self._rule(rate / factor)
        rule.refines = factor > 1
        return Detection(program, rule, self._tag, fs, rate, factor)


class PanTompkinsDetector(ThinnedDetector):
    """Band-pass, derivative, square and integral, with two sets of thresholds and a search back.

    A beat must pass the thresholds of both the integrated and the band-passed signal. Its ``mode``
    says how it was found: 1 by the high thresholds, 2 by the search back.

    A stream holds its first beats for 8.3 s. After that a beat of mode 1 comes within 0.5 s, and
    one of mode 2 within 3.5 s.

    Parameters
    ----------
    t_ref : float
        The refractory period, in seconds.
    threshold : float
        Where each high threshold lies on the way from the noise level to the signal level.
    low_threshold : float
        The search back's thresholds, as a share of the high ones.
    rr_scale : float
        The search back starts after this many usual RR intervals.
    t_wave : float
        For this many seconds after a beat, a peak may be its T wave.
    t_slope : float
        Such a peak is a T wave if its steepest slope is under this share of the beat's.
    weight : float
        The weight of a new peak in the signal or the noise level.
    search_back_weight : float
        That of a beat found by the search back.
    memory : int
        How many RR intervals are averaged.
    rr_low, rr_high : float
        An interval is usual if it lies between these multiples of the mean usual interval.
    irregular_scale : float
        The factor on all thresholds while any of the last ``memory`` intervals is unusual.
    window : float
        The integrator's width, in seconds.
    smoothing : float
        Each of the low-pass filter's two moving averages, in seconds.
    baseline : float
        The moving average that the high-pass filter subtracts, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Departures from the paper, and choices where it is silent:

    - The filters, published for 200 Hz, are scaled to the recording's rate, after it is divided
      by a whole number to between 180 and 360 Hz if it was higher. The high-pass filter
      follows the paper's words, which its printed recursion does not.
    - Of peaks within ``t_ref`` of each other the tallest counts, not the first, unless it is the
      first one's T wave. A T wave that passes the high thresholds is left out of the noise levels.
    - A peak of the integrated signal is paired with the band-passed signal's largest swing in
      the integrator's window, whatever its sign. That swing is also the mark.
    - The T-wave test takes its slopes from the unfiltered signal, over 10 ms.
    - The median of the maxima of the first four windows of 2 s sets each signal level, the noise
      levels start at 0, and detection then begins at the first sample.
    - The levels are learned anew when the integrated signal's is over twice, or under a third of,
      the maximum of each of the last three such windows.
    - After ``memory`` unusual intervals in a row, those become the usual ones.
    - The search back starts within 3 s of the last beat.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Pan and Tompkins, "A real-time QRS detection algorithm", IEEE Trans Biomed Eng 32(3):230-236,
    1985.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0)
    >>> PanTompkinsDetector().score([recording], [truth])
    1.0
    """

    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.25, legal=Number(0, 1, above=True))
    _: KW_ONLY
    low_threshold: float = parameter(default=0.5, legal=Number(0, 1, above=True))
    rr_scale: float = parameter(default=1.66, legal=Number(0, 10, above=True))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))
    t_slope: float = parameter(default=0.5, legal=FRACTION)
    weight: float = parameter(default=0.125, legal=FRACTION)
    search_back_weight: float = parameter(default=0.25, legal=FRACTION)
    memory: int = parameter(default=8, legal=Number(1, 40, whole=True))
    rr_low: float = parameter(default=0.92, legal=FRACTION)
    rr_high: float = parameter(default=1.16, legal=Number(1, 10))
    irregular_scale: float = parameter(default=0.5, legal=Number(0, 1, above=True))
    window: float = parameter(default=0.15, legal=seconds(0.01, 0.5))
    smoothing: float = parameter(default=SMOOTHING, legal=seconds(0, 0.06))
    baseline: float = parameter(default=BASELINE, legal=seconds(0.04, 0.5))
    _streams = True
    _tag = ("mode", np.int8)

    def _features(self, ecg: Ecg) -> list[Feature]:
        band, integrated = pan_tompkins_signals(ecg, self.window, self.smoothing, self.baseline)
        return [integrated, abs(band), raw_slope(ecg)]

    def _rule(self, rate: float) -> PanTompkinsRule:
        return PanTompkinsRule(rate, self)
