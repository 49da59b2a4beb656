"""The detector of Hamilton and Tompkins (1986), in Hamilton's form of 2002."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, OneOf, seconds
from qrskit._engine.filters import band_pass, difference
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.peaks import HamiltonRule
from qrskit.detectors._pan_tompkins import ThinnedDetector


class HamiltonDetector(ThinnedDetector):
    """The smoothed slope of a band-passed signal, with a threshold between beat and noise peaks.

    Each beat's ``mode`` says how it was found: 1 by the threshold, 2 by the search back.

    A stream holds its first beats for 8.2 s. After that a beat of mode 1 comes within 0.4 s, and
    one of mode 2 within 3.5 s.

    Parameters
    ----------
    t_ref : float
        How long a peak is held, in seconds. A taller one in that time takes its place.
    threshold : float
        Where the threshold lies on the way from the noise peaks' height to the beats'. Hamilton
        pairs 0.3125 with means, and 0.475 with medians.
    low_threshold : float
        The search back's threshold, as a share of the usual one.
    rr_scale : float
        The search back starts after this many average RR intervals.
    t_wave : float
        For this many seconds after a beat, a peak may be its T wave. The search back skips them.
    t_slope : float
        Such a peak is a T wave if its steepest slope is under this share of the beat's.
    average : {"mean", "median"}
        How the recent beat peaks, noise peaks and RR intervals are averaged.
    memory : int
        How many of each are kept.
    window : float
        The moving average of the rectified slope, in seconds.
    smoothing : float
        Each of the low-pass filter's two moving averages, in seconds.
    baseline : float
        The moving average that the high-pass filter subtracts, in seconds.
    lag : float
        The span of the difference that gives a slope, in seconds.
    shift_ratio : float
        A peak is a shift of the baseline, and is dropped, unless the lesser of its steepest rise
        and fall exceeds this share of the greater. 0 turns the test off.
    shift_span : float
        It is dropped too if that rise and fall are this many seconds apart.
    slope_window : float
        The span around a peak in which slopes are measured, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The constants are those of Hamilton's open-source detector of 2002 (``qrsdet2``), not of the
    paper of 1986, which squares the slope. Departures from it:

    - From 360 Hz up, the rate is first divided by a whole number to between 180 and 360 Hz.
    - There is no smallest amplitude, so the unit of the signal does not matter.
    - The T-wave test is applied. Hamilton documents it, but his program leaves it out, and then
      takes tall T waves for beats; ``t_slope=0`` does the same.
    - Every local maximum is a peak, without first waiting for the feature to fall to half.
    - A peak that is held never gives way to its own T wave.
    - The median of the maxima of the first four windows of 2 s sets the beats' height, and
      detection then begins at the first sample.
    - In place of the reset after 8 s without a beat, the heights are learned anew when the beats'
      is over twice, or under a third of, the maximum of each of the last three such windows.
    - The noise peaks count as at most half as high as the beats.
    - The search back starts within 3 s of the last beat, and tries each peak once.
    - The mark is the band-passed signal's largest swing within 50 ms of the peak.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Hamilton and Tompkins, "Quantitative investigation of QRS detection rules using the MIT/BIH
    arrhythmia database", IEEE Trans Biomed Eng 33(12):1157-1165, 1986.

    Hamilton, "Open Source ECG Analysis Software Documentation", E.P. Limited, 2002.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0)
    >>> HamiltonDetector().score([recording], [truth])
    1.0
    """

    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.3125, legal=Number(0, 1, above=True))
    _: KW_ONLY
    low_threshold: float = parameter(default=0.5, legal=Number(0, 1, above=True))
    rr_scale: float = parameter(default=1.5, legal=Number(0, 10, above=True))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))
    t_slope: float = parameter(default=0.5, legal=FRACTION)
    average: str = parameter(default="mean", legal=OneOf("mean", "median"))
    memory: int = parameter(default=8, legal=Number(1, 40, whole=True))
    window: float = parameter(default=0.08, legal=seconds(0.01, 0.5))
    smoothing: float = parameter(default=0.025, legal=seconds(0, 0.06))
    baseline: float = parameter(default=0.125, legal=seconds(0.04, 0.5))
    lag: float = parameter(default=0.01, legal=seconds(0.002, 0.05))
    shift_ratio: float = parameter(default=0.125, legal=FRACTION)
    shift_span: float = parameter(default=0.15, legal=seconds(0.02, 0.5))
    slope_window: float = parameter(default=0.22, legal=seconds(0.1, 0.5))
    _streams = True
    _tag = ("mode", np.int8)

    def _features(self, ecg: Ecg) -> list[Feature]:
        band = band_pass(ecg, self.smoothing, self.baseline)
        lag = ecg.samples(self.lag)
        change = band.fir(np.array([1, -1]) * self.lag * ecg.rate / lag, dilation=lag)
        slope = difference(ecg, lag)
        return [abs(change).mean(ecg.samples(self.window)), abs(band), slope, slope * -1]

    def _rule(self, rate: float) -> HamiltonRule:
        return HamiltonRule(rate, self)
