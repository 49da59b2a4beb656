"""The envelope detector after Nygårds and Sörnmo (1983)."""

from typing import ClassVar

from qrskit._base.detector import Detector
from qrskit._core.checks import Legal
from qrskit._engine.graph import Ecg, Feature
from qrskit._features.envelope import LAG, WINDOW, nygards_sornmo
from qrskit._rules.adaptive import AdaptiveDecision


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
    - Each beat is marked at the envelope's peak.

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

    _legal: ClassVar[dict[str, Legal]] = {"lag": LAG, "window": WINDOW}
    _streams = True

    def __init__(
        self,
        *,
        lag: float = 0.02,
        window: float = 0.08,
        threshold: float = 0.3,
        t_ref: float = 0.2,
        adaptation: float = 0.125,
        search_back: float = 0.4,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(
            threshold=threshold,
            t_ref=t_ref,
            adaptation=adaptation,
            search_back=search_back,
            fs=fs,
            n_jobs=n_jobs,
        )
        self.lag = lag
        self.window = window

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [nygards_sornmo(ecg, self.lag, self.window)]
