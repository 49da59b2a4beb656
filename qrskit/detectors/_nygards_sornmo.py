"""The envelope detector after Nygårds and Sörnmo (1983)."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import LAG, WINDOW, nygards_sornmo
from qrskit.decisions._rules import AdaptiveDecision


class NygardsSornmoDetector(AdaptiveDecision, Detector):
    """The smoothed envelope of the differenced signal, and an adaptive threshold.

    It finds the beats that ``HilbertEnvelope`` followed by ``AdaptiveThreshold`` finds.

    Parameters
    ----------
    lag : float
        The span of the difference, in seconds. The default passes 11 to 34 Hz.
    window : float
        The base of the triangle that smooths the envelope, in seconds.
    threshold : float
        Where the threshold lies between the envelope's mean (0) and the beats' height (1).
    t_ref : float
        The refractory period, in seconds.
    adaptation : float
        The weight of each new beat in the beats' running height.
    search_back : float
        What ``threshold`` is multiplied by to look again for an overdue beat; 1 for no search.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper delineates complexes with the envelope, and was not available to us. The detector
    that goes by its name is BioSig's, whose 80 ms triangle is kept. No other default is published.
    Departures from that detector:

    - The difference spans 20 ms and is smoothed, which rejects muscle noise and 50 Hz mains, and
      the Hilbert transformer is long enough for that band.
    - One threshold for the whole record, its 90th percentile, suits neither extreme heart rates
      nor a changing amplitude. The rule is that of `qrskit.decisions.AdaptiveThreshold`.
    - A peak within 0.39 s of a beat that is much lower or much broader is a T wave.
    - Each beat is marked at the envelope's peak.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Nygårds and Sörnmo, "Delineation of the QRS complex using the envelope of the e.c.g.",
    Med Biol Eng Comput 21:538-547, 1983.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> NygardsSornmoDetector().score([recording], [truth])
    1.0
    """

    _: KW_ONLY
    lag: float = parameter(default=0.02, legal=LAG)
    window: float = parameter(default=0.08, legal=WINDOW)
    _streams = True

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [nygards_sornmo(ecg, self.lag, self.window)]
