"""The detector of Saadi et al. (2015)."""

from qrskit._base.detector import Detector
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import saadi_feature
from qrskit.decisions._rules import SaadiDecision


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
