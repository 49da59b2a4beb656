"""The detector of Saadi et al. (2015)."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.detector import Deciding, Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.saadi import SaadiRule
from qrskit.detectors._filters import resample_taps

_RATE = 512


def saadi_feature(ecg: Ecg) -> Feature:
    """Two band-pass filters and a low-pass filter (equations 1 to 3), rectified and smoothed."""
    first, second = ([-1, -1, *[0] * n, 1, 1, 1, 1, *[0] * n, -1, -1] for n in (6, 10))
    taps = np.convolve(np.convolve(first, second), np.full(16, 1 / 16))
    return abs(ecg.fir(resample_taps(taps, _RATE, ecg.rate))).mean(ecg.samples(8 / _RATE))


class SaadiDecision(Deciding):
    """What the detector shares with `qrskit.decisions.SaadiSearchBack`."""

    t_ref: float = parameter(default=0.25, legal=seconds(0.02, 1))
    rr_scale: float = parameter(default=1.2, legal=Number(0, 10, above=True))
    alpha: float = parameter(default=0.8, legal=Number(0, 2, above=True))
    beta: float = parameter(default=0.4, legal=FRACTION)
    _: KW_ONLY
    window: float = parameter(default=2.0, legal=seconds(0.5, 10))
    t_theta: float = parameter(default=35 / 512, legal=seconds(0, 10))
    _tag = ("mode", np.int8)

    def _rule(self, rate: float) -> SaadiRule:
        return SaadiRule(rate, self)


class SaadiDetector(SaadiDecision, Detector):
    """A cascade of FIR filters, two adaptive thresholds, and a search back timed by the rhythm.

    Each beat's ``mode`` says how it was found: 1 by the high threshold, 2 by the search back,
    3 by the low threshold after a search back that found nothing.

    Parameters
    ----------
    t_ref : float
        The refractory period, which is also how far to look for a beat's peak, in seconds.
    rr_scale : float
        The search back starts after this many expected RR intervals.
    alpha : float
        The high threshold, as a share of the median of the last eight windows' maxima.
    beta : float
        The low threshold's ceiling, as a share of the high one.
    window : float
        How often the thresholds are renewed, in seconds.
    t_theta : float
        The spread of the RR intervals, in seconds, above which the rhythm counts as variable.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Departures from the paper:

    - The filters, published for 512 Hz, are resampled to the recording's rate.
    - The paper gives no initial state. The first four windows set the thresholds, every RR
      interval starts at 1 s, and detection then begins at the first sample, in mode 3.
    - The state is learned anew when the median of the maxima is over twice, or under a third of,
      each of the last three.
    - The search back starts within 3 s of the last beat, and runs once more at the signal's end.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Saadi et al., "Automatic real-time embedded QRS complex detection for a novel patch-type
    electrocardiogram recorder", IEEE J Transl Eng Health Med 3:1900112, 2015.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> SaadiDetector().score([recording], [truth])
    1.0
    """

    _streams = True

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [saadi_feature(ecg)]
