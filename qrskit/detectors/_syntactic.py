"""A syntactic detector: slope primitives, parsed by a regular grammar."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, seconds
from qrskit._engine.filters import EDGE, windowed_band
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.pairs import SyntacticRule


class SyntacticDetector(Detector):
    """Reads the signal as a string of rising, falling and flat pieces, and parses it for peaks.

    Each run of samples whose slope exceeds the threshold is a primitive, ``up`` or ``down``. The
    grammar is regular, and a finite automaton parses it::

        rise    = up (flat? up)*
        fall    = down (flat? down)*
        peak    = rise flat? fall | fall flat? rise
        complex = peak+

    Neighbouring peaks share a leg. A ``flat`` lasts at most ``t_flat``, and one leg of a peak must
    be steep. A peak's strength is the sum of its legs' steepest slopes. Peaks within ``t_ref`` form
    one complex, whose mark is the apex of the strongest. A step in the baseline has one leg, and is
    no beat.

    Parameters
    ----------
    threshold : float
        The least slope of a primitive, as a share of a typical beat's steepest.
    steep : float
        The least slope of a steep leg, as a share of the same.
    t_flat : float
        The longest flat piece within a peak, in seconds.
    t_stroke : float
        The longest primitive, in seconds. A longer run is divided.
    t_wave, t_wave_share : float
        A peak within ``t_wave`` seconds of a beat, with less than this share of its strength, is a
        T wave.
    t_ref : float
        The refractory period, in seconds.
    low, high : float
        The edges of the band-pass filter that comes before the slope, in hertz.
    length : float
        The length of that FIR filter, in seconds.
    window : float
        How many seconds before or after set the typical slope: the median of the maxima of four
        parts, on the side where that is lower, and at least half of the lower side's maximum.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    This is the syntactic technique of the review below, not any one paper's detector. The grammar
    and every constant are ours, checked on the MIT-BIH Arrhythmia Database, except that the T-wave
    test is that of Pan and Tompkins. The guards of the other detectors apply too:

    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Elgendi, Eskofier, Dokos and Abbott, "Revisiting QRS detection methodologies for portable,
    wearable, battery-operated, and wireless ECG systems", PLoS ONE 9(1):e84018, 2014.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> SyntacticDetector().score([recording], [truth])
    1.0
    """

    threshold: float = parameter(default=0.15, legal=FRACTION)
    steep: float = parameter(default=0.3, legal=FRACTION)
    _: KW_ONLY
    t_flat: float = parameter(default=0.06, legal=seconds(0, 0.5))
    t_stroke: float = parameter(default=0.15, legal=seconds(0.02, 0.5))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))
    t_wave_share: float = parameter(default=0.5, legal=FRACTION)
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    low: float = parameter(default=5.0, legal=EDGE)
    high: float = parameter(default=20.0, legal=EDGE)
    length: float = parameter(default=0.2, legal=seconds(0.02, 2))
    window: float = parameter(default=8.0, legal=seconds(2, 60))

    def _features(self, ecg: Ecg) -> list[Feature]:
        slope = windowed_band(ecg, self.low, self.high, self.length).fir([0.5, 0, -0.5])
        return [abs(slope), slope]

    def _rule(self, rate: float) -> SyntacticRule:
        return SyntacticRule(rate, self)
