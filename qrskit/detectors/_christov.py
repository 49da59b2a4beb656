"""The combined adaptive threshold of Christov (2004)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.beats import Beats
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._core.source import Source
from qrskit._engine.filters import MAINS, comb, mains_period, raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.run import working_rate
from qrskit._kernels.decisions.slopes import ChristovRule
from qrskit._leads.combining import decide_combined


class ChristovDetector(Detector):
    """The smoothed slope, against a threshold that adds up beat height, noise and expectation.

    The threshold is M + F + R. A beat sets M, which then falls; F follows the recent noise; R
    lowers the threshold when a beat is due.

    A stream holds its first beats for 8.1 s. After that each beat comes within 0.3 s.

    Parameters
    ----------
    t_ref : float
        The refractory period, which is also how far to look for a beat's peak, in seconds.
    threshold : float
        M after a beat, as a share of the mean of the recent beats' peaks.
    limit, limited_rise : float
        A peak over ``limit`` times the one before counts as ``limited_rise`` times that one.
    decay : float
        The share of M that it loses each second after the refractory period.
    floor : float
        The share of M at which the fall stops.
    t_wave : float
        For this many seconds after a beat, M stands on that beat's own peak if that is higher
        than the mean. The paper has 0.
    memory : int
        How many peaks and RR intervals are averaged.
    noise_weight : float
        F, as a share of the feature's recent short-term maxima. The paper's recursion makes it
        0.002 times the sampling rate: 0.5 at 250 Hz, and 0.72 at 360 Hz.
    noise_window : float
        How far F looks back, in seconds.
    noise_peak : float
        The span of each of those maxima, in seconds.
    expectation : float
        How fast R falls, relative to M.
    expectation_start : float
        R falls from this share of the mean RR interval up to the whole of it.
    mains : float
        The mains frequency in hertz. The first moving average spans one period.
    smoothing : float
        The second moving average, against muscle noise, in seconds.
    window : float
        The moving average of the slope's size, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    This is the paper's Algorithm 1. On `Leads` it works on the paper's combined lead, the mean of
    the sizes of the leads' slopes. Its constants come from two other implementations, and have not
    been checked against the paper's text. Departures:

    - In that mean each lead is scaled to the height of its beats and weighted by its quality, so
      that units do not matter and a lead that is off or noisy does no harm.
    - F is the sum that the paper's recursion comes to, without the constant that its start adds.
      Its weight is that of 250 Hz at every rate; this was chosen on the MIT-BIH database.
    - The rule of ``t_wave`` is added. Otherwise one T wave that is taken for a beat keeps M so low
      that all later ones are too.
    - The mark is the feature's maximum within ``t_ref`` of the crossing, and the refractory period
      starts there. A crossing in the first or last 25 ms is ignored.
    - The median of the maxima of the first four windows of 2 s sets M, not the maximum of 5 s.
    - M is learned anew when the peak that it stands for is over twice, or under a third of, the
      maximum of each of the last three such windows.
    - An RR interval counts as at most 3 s.
    - With a ``time_scale`` of 0.5 or less, the first moving average is scaled like every other
      duration, and does not cancel mains.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Christov, "Real time electrocardiogram QRS detection using combined adaptive threshold",
    BioMed Eng OnLine 3:28, 2004.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0)
    >>> ChristovDetector().score([recording], [truth])
    1.0
    """

    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.6, legal=Number(0, 1, above=True))
    _: KW_ONLY
    limit: float = parameter(default=1.5, legal=Number(1, 100))
    limited_rise: float = parameter(default=1.1, legal=Number(1, 100))
    decay: float = parameter(default=0.4, legal=Number(0, 10))
    floor: float = parameter(default=0.6, legal=Number(0, 1, above=True))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))
    memory: int = parameter(default=5, legal=Number(1, 40, whole=True))
    noise_weight: float = parameter(default=0.5, legal=Number(0, 2))
    noise_window: float = parameter(default=0.35, legal=seconds(0.1, 2))
    noise_peak: float = parameter(default=0.05, legal=seconds(0.002, 0.1))
    expectation: float = parameter(default=1 / 1.4, legal=Number(0, 10))
    expectation_start: float = parameter(default=2 / 3, legal=FRACTION)
    mains: float = parameter(default=60.0, legal=MAINS)
    smoothing: float = parameter(default=0.028, legal=seconds(0, 0.06))
    window: float = parameter(default=0.04, legal=seconds(0.002, 0.2))
    _streams = True

    def _features(self, ecg: Ecg) -> list[Feature]:
        slope = ecg.slope.fir([1, 1]).fir(comb(mains_period(ecg, self.mains)))
        y = abs(slope.fir(comb(self.smoothing * ecg.rate))).mean(ecg.samples(self.window))
        peaks, span = ecg.samples(self.noise_peak), ecg.samples(self.noise_window - self.noise_peak)
        noise = y.running_max(peaks).mean(span).shift(1 - (peaks + span) // 2)
        return [y, y - noise * self.noise_weight, raw_slope(ecg)]

    def _rule(self, rate: float) -> ChristovRule:
        return ChristovRule(rate, self)

    def _from_leads(self, source: Source, found: Sequence[Beats]) -> Beats:
        return decide_combined(source, found, self._features, self._rule(working_rate(source.rate)))
