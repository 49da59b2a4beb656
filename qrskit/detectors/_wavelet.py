"""The detector of Li, Zheng and Tai (1995) and Martínez et al. (2004)."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import POSITIVE, Number, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import wavelet
from qrskit._kernels.decisions.pairs import WaveletRule


class WaveletDetector(Detector):
    """Modulus maxima of the dyadic wavelet transform, followed across four scales.

    A steep slope leaves a line of maxima from scale 4 down to scale 1. Weak, redundant and isolated
    lines are dropped. A beat is the zero crossing at scale 1 between two lines of opposite sign.

    Parameters
    ----------
    epsilon1, epsilon2, epsilon3, epsilon4 : float
        The threshold at each scale, as a multiple of its RMS. The 2004 paper is recalled to use 1,
        1, 1 and 0.5, which is unconfirmed.
    dominance : float
        Among rival maxima or partners, the best wins if it is this many times every other.
        Otherwise the nearest does.
    weakness : float
        A line is dropped if the logarithm of its size at scale 3 is this far below the lines' mean.
    rr_scale : float
        An interval longer than this many times the median of the last three, or than 1.5 s, is
        searched again with half the thresholds (a quarter at scale 4) and twice the ``weakness``.
    t_follow : float
        How far a line may move from one scale to the next, in seconds.
    t_pair : float
        How far apart the two lines of a beat may be, in seconds.
    t_redundant : float
        A line is redundant within this many seconds of a stronger one of its sign; a third more in
        the second search.
    t_ref : float
        Of two beats within this many seconds, the one with the larger swing at scale 1 is kept. The
        default limits the heart rate to 218 a minute.
    window : float
        How many seconds each RMS covers. Ours.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The rules and constants follow the description of ``wavedet``, by Martínez's group, which has
    been revised since the paper. Departures:

    - The filters, published for 250 Hz, are resampled to the recording's rate. Below 100 Hz, where
      scale 1 is empty, scale 2 stands in for it. A line may always move by two samples.
    - ``wavedet`` takes its statistics from blocks of 262 s. To follow a change of gain, they are
      here renewed every 2 s: each RMS from the ``window`` before or after, whichever is calmer, and
      the lines' mean from the 4 s around.
    - Both signs are treated alike, so that polarity does not matter: each line that is not
      redundant chooses a partner, and one limit, ``t_pair``, defines isolation.
    - The second search goes back at most 4 s. It is also made before a round wave that follows
      no beat, since tall T waves lift the threshold at scale 4 over their complexes.
    - Li's beat-by-beat thresholds and regularity test are not used.
    - A wave within 0.42 s of a beat that bends under 0.27 as sharply is a T wave. So is one within
      0.36 s that is round, and rounder than the beat.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Li, Zheng and Tai, "Detection of ECG characteristic points using wavelet transforms", IEEE Trans
    Biomed Eng 42(1):21-28, 1995.

    Martínez, Almeida, Olmos, Rocha and Laguna, "A wavelet-based ECG delineator: evaluation on
    standard databases", IEEE Trans Biomed Eng 51(4):570-581, 2004.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> WaveletDetector().score([recording], [truth])
    1.0
    """

    epsilon1: float = parameter(default=0.5, legal=Number(0, 10))
    epsilon2: float = parameter(default=0.5, legal=Number(0, 10))
    epsilon3: float = parameter(default=0.5, legal=Number(0, 10))
    epsilon4: float = parameter(default=1.0, legal=Number(0, 10))
    _: KW_ONLY
    dominance: float = parameter(default=1.2, legal=Number(1))
    weakness: float = parameter(default=0.5, legal=POSITIVE)
    rr_scale: float = parameter(default=1.5, legal=Number(0, 10, above=True))
    t_follow: float = parameter(default=0.025, legal=seconds(0, 0.1))
    t_pair: float = parameter(default=0.12, legal=seconds(0.02, 0.3))
    t_redundant: float = parameter(default=0.18, legal=seconds(0, 0.3))
    t_ref: float = parameter(default=0.275, legal=seconds(0.02, 1))
    window: float = parameter(default=8.0, legal=seconds(2, 300))

    def _features(self, ecg: Ecg) -> list[Feature]:
        scales = [wavelet(ecg, scale) for scale in (1 if ecg.rate >= 100 else 2, 2, 3, 4)]
        return [abs(scales[-1]), *scales]

    def _rule(self, rate: float) -> WaveletRule:
        return WaveletRule(rate, self)
