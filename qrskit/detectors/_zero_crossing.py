"""The detector of Köhler, Hennig and Orglmeister (2003)."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, POSITIVE, seconds
from qrskit._engine.filters import EDGE, windowed_band
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.hops import ZeroCrossingRule


class ZeroCrossingDetector(Detector):
    """Counts zero crossings after a fast, alternating sequence is added to the filtered signal.

    Between beats the sequence outweighs the signed square of the band-passed signal, and the sum
    changes sign at every step. During a complex it does not. A dip in the running count is a beat.

    Parameters
    ----------
    gain : float
        The sequence's amplitude, as a multiple of the running mean of the squared signal.
    margin : float
        How far the count must fall below its own running mean. The count runs from 0 to 1. Ours.
    t_amplitude, t_count, t_threshold : float
        The time constants of the amplitude, the count and the count's mean, in seconds. Ours.
    t_ref : float
        Dips whose peaks are within this many seconds merge into the larger. Unconfirmed.
    low, high : float
        The edges of the band-pass filter, in hertz.
    length : float
        The length of that FIR filter, in seconds. Unconfirmed.
    window : float
        How many seconds the mean that bounds the amplitude covers. Ours.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    None of the constants has been checked against the paper: ``gain``, the band and ``t_ref`` come
    from one unofficial implementation. The band leaves little of a wide ventricular beat, and those
    make up most misses. Departures from the method as it is usually described:

    - The sequence takes both signs within each sample. Crossings of the signal itself, whose share
      would grow as the sampling rate falls, are therefore not counted.
    - ``margin`` is added, since the count and its mean both approach 1 between beats.
    - Each second, the amplitude is held to between a quarter and twice of what the ``window``
      before or after would give, whichever is calmer. That also sets its first value.
    - The mark is the largest magnitude of either sign, from 60 ms before the dip to its end.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Köhler, Hennig and Orglmeister, "QRS detection using zero crossing counts", Progress in
    Biomedical Research 8(3):138-145, 2003.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> ZeroCrossingDetector().score([recording], [truth])
    1.0
    """

    gain: float = parameter(default=4.0, legal=POSITIVE)
    margin: float = parameter(default=0.1, legal=FRACTION)
    _: KW_ONLY
    t_amplitude: float = parameter(default=1.0, legal=seconds(0.01, 10))
    t_count: float = parameter(default=0.05, legal=seconds(0.001, 1))
    t_threshold: float = parameter(default=0.5, legal=seconds(0.01, 10))
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    low: float = parameter(default=18.0, legal=EDGE)
    high: float = parameter(default=35.0, legal=EDGE)
    length: float = parameter(default=27 / 360, legal=seconds(0.02, 2))
    window: float = parameter(default=8.0, legal=seconds(1, 60))

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [windowed_band(ecg, self.low, self.high, self.length).square()]

    def _rule(self, rate: float) -> ZeroCrossingRule:
        return ZeroCrossingRule(rate, self)
