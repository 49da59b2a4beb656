"""The decision rules that compare the feature with a threshold."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._core.checks import FLAG, POSITIVE, OneOf, seconds
from qrskit._core.recording import Recording
from qrskit.decisions._base import Decision, DecisionRule, within_float32
from qrskit.decisions._rules import (
    AdaptiveDecision,
    MovingAveragesDecision,
    SaadiDecision,
    SteepSlopeDecision,
)
from qrskit.decisions._windows import maxima


class FixedThreshold(DecisionRule):
    """Every peak above one threshold for the whole recording, unless a higher one is near.

    It cannot follow a change of amplitude.

    Parameters
    ----------
    threshold : float
        The threshold, as a share of what ``relative_to`` names.
    t_ref : float
        The least distance between two beats, in seconds.
    relative_to : {"typical", "max", None}
        The median of the feature's maxima over each 2 s, which a spike does not move; its overall
        maximum, as in the early detectors; or nothing, so that ``threshold`` is in its own unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    threshold: float = parameter(default=0.4, legal=POSITIVE)
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    _: KW_ONLY
    relative_to: str | None = parameter(default="typical", legal=OneOf("typical", "max", None))

    def _feature(self, recording: Recording) -> NDArray[Any]:
        if self.relative_to is None:
            return self._given_feature(recording)
        return super()._feature(recording)

    def decide(self, feature: NDArray[np.float32], rate: float) -> NDArray[np.intp]:
        """The indices of the beats in a finite ``feature`` with ``rate`` values a second."""
        from scipy.signal import find_peaks

        distance = max(round(self.t_ref * rate), 1)
        return find_peaks(feature, height=self._level(feature, rate), distance=distance)[0]

    def _level(self, feature: NDArray[np.float32], rate: float) -> float:
        if self.relative_to is None:
            return self.threshold
        tops = maxima(feature, 2 * rate)
        tops = tops[tops > 0]
        if not len(tops):
            return np.inf
        height = np.median(tops) if self.relative_to == "typical" else tops.max()
        return self.threshold * float(height)


class AdaptiveThreshold(AdaptiveDecision, Decision):
    """A threshold that follows the height of the beats, and looks again for one that is overdue.

    Parameters
    ----------
    threshold : float
        Where the threshold lies between the feature's mean (0) and the beats' running height (1).
    t_ref : float
        The refractory period, which is also how far to look for a higher peak, in seconds.
    adaptation : float
        The weight of each new beat in the running height.
    search_back : float
        What ``threshold`` is multiplied by to look again, once no beat has come for 1.6 times the
        median of the last five intervals. With 1 there is no search.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The running height is the textbook form. The constants and these guards are ours:

    - The first 8 s set the height, and detection then begins at the first sample.
    - A peak within 0.39 s of a beat and under 0.6 of its height, or under 0.7 as sharp for its
      height, is a T wave.
    - A beat counts for at most twice the running height. That height is learned anew when it is
      over twice, or under a third of, each of the last three 2 s maxima, unless those are the faint
      noise of an asystole.
    """


class SaadiSearchBack(SaadiDecision, Decision):
    """Saadi's two adaptive thresholds, and a search back timed by the rhythm.

    It is the rule of `qrskit.detectors.SaadiDetector`, which describes the ``mode`` column and the
    departures from the paper. Its low threshold is a multiple of the feature's mean, so it can let
    T waves through on a feature that is nearly zero between the waves, such as `Morphology`.

    Parameters
    ----------
    t_ref : float
        The refractory period, in seconds.
    rr_scale : float
        After how many expected RR intervals to search back.
    alpha, beta : float
        The high threshold as a share of the recent maxima, and the most that the low one may be as
        a share of the high one.
    window : float
        The time between two renewals of the thresholds, in seconds.
    t_theta : float
        The rhythm is variable if the RR intervals spread by more seconds than this.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """


class SteepSlopeThreshold(SteepSlopeDecision, Decision):
    """Christov and Stoyanov's threshold, which each beat renews and which then falls.

    It is the rule of `qrskit.detectors.SteepSlopeDetector`, which lists the departures from the
    paper.

    Parameters
    ----------
    t_ref : float
        The refractory period, in seconds.
    threshold : float
        The renewed threshold, as a share of the beat's height.
    limit : float
        The most that one beat can multiply it by.
    decay, floor : float
        The share of it that is lost each second after the refractory period, and the share that
        always remains.
    t_wave : float
        For how many seconds after a beat a much lower peak is taken for its T wave.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """


class TwoMovingAverages(MovingAveragesDecision, Decision):
    """Elgendi's rule: a beat is where a short average stays above a long one.

    It is the rule of `qrskit.detectors.ElgendiDetector`, which lists the departures from the paper.

    Parameters
    ----------
    qrs_window, beat_window : float
        The lengths of the short and the long average, in seconds.
    beta : float
        By how much the short one must be higher, as a share of the feature's mean.
    t_ref : float
        The least distance between two beats, in seconds.
    window : float
        The span of that mean, in seconds.
    square : bool
        Square the feature first, as the method does; without that, tall T waves pass for beats.
        Turn it off for a feature that is already a power.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    square: bool = parameter(default=True, legal=FLAG)

    def _feature(self, recording: Recording) -> NDArray[Any]:
        feature = super()._feature(recording)
        return within_float32(np.square(feature, dtype=np.float64)) if self.square else feature
