"""The detector of Afonso, Tompkins, Nguyen and Luo (1999)."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._engine.filters import raw_slope
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import BANDWIDTH, LENGTH, bank_feature, subbands
from qrskit._kernels.decisions.maxima import AfonsoRule


class AfonsoDetector(Detector):
    """A filter bank, three one-channel detectors on sums of its bands, and six levels of decision.

    A value's detection strength is where it lies between a detector's noise level (0) and its
    signal level (1). The features F1, F2 and F3 sum the magnitudes of bands 1-3, 1-4 and 2-4.

    1. Every local maximum of F1 is an event.
    2. A sensitive and a strict detector judge it on F2.
    3. Where they disagree, the one that is farther from its threshold wins.
    4. A third detector gives a rejected event a second chance on F3.
    5. Within a long RR interval, a lower strength on F3 is enough.
    6. Of two beats within ``t_ref``, the one with the larger F2 is kept.

    Each beat's ``mode`` is the level that accepted it: 3, 4 or 5.

    Parameters
    ----------
    sensitive, strict : float
        The strengths that the two detectors of level 2 ask for.
    second_chance : float
        The strength that level 4 asks for.
    gap_strength : float
        The strength that level 5 asks for.
    rr_scale : float
        Level 5 applies to intervals longer than this many mean intervals.
    update : float
        The weight of each event in a signal or noise level.
    t_ref : float
        The refractory period, in seconds. Unconfirmed.
    bandwidth : float
        The width of each band, in hertz.
    length : float
        The length of each filter, in seconds. Unconfirmed.
    window : float
        The length of the moving average of each feature, in seconds. Ours.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The levels and their constants follow the description in BioSig's ``nqrsdetect``; the paper's
    own filter coefficients are not available. Departures:

    - The filters are Hamming-window FIR filters.
    - The bands are not decimated, so that the beats do not depend on the phase of a coarse grid. An
      event is a maximum over one decimated sample, ``1 / (2 * bandwidth)`` seconds, on either side,
      and ``window`` stands in for the mean of two decimated samples.
    - All levels run in one pass. Every signal and noise level adapts as those of level 4 do, and
      the mean RR interval is an exponential one with a memory of 100 beats.
    - A detector learns its levels from the next 8 s at the start, and whenever it has accepted
      nothing for 3 s.
    - Level 5 goes back at most 4 s.
    - The mark is the largest magnitude of the sum of the bands near the event.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Afonso, Tompkins, Nguyen and Luo, "ECG beat detection using filter banks", IEEE Trans Biomed Eng
    46(2):192-202, 1999.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> AfonsoDetector().score([recording], [truth])
    1.0
    """

    sensitive: float = parameter(default=0.08, legal=FRACTION)
    strict: float = parameter(default=0.7, legal=FRACTION)
    second_chance: float = parameter(default=0.3, legal=FRACTION)
    gap_strength: float = parameter(default=0.2, legal=FRACTION)
    _: KW_ONLY
    rr_scale: float = parameter(default=1.5, legal=Number(0, 10, above=True))
    update: float = parameter(default=0.2, legal=FRACTION)
    t_ref: float = parameter(default=0.24, legal=seconds(0.02, 1))
    bandwidth: float = parameter(default=BANDWIDTH, legal=Number(2, 20, unit="hertz"))
    length: float = parameter(default=LENGTH, legal=seconds(0.05, 2))
    window: float = parameter(default=0.1, legal=seconds(0, 0.5))
    _tag = ("mode", np.int8)

    def _features(self, ecg: Ecg) -> list[Feature]:
        bands = subbands(ecg, self.bandwidth, self.length)
        n = ecg.samples(self.window)
        sums = [bank_feature(bands, name).mean(n) for name in ("p2", "p1", "p3")]
        return [*sums, abs(bands[0] + bands[1] + bands[2] + bands[3]), raw_slope(ecg)]

    def _rule(self, rate: float) -> AfonsoRule:
        return AfonsoRule(rate, self)
