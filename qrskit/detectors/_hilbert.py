"""The detector of Benitez et al. (2000), with the changes of Arzeno et al. (2008)."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Detector
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._engine.filters import EDGE, butterworth_band, hilbert
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.decisions.maxima import HilbertRule


class HilbertDetector(Detector):
    """The Hilbert transform of the band-passed signal's slope, with a threshold for each window.

    The slope crosses zero at the R wave, and the transform turns that crossing into a peak.

    Parameters
    ----------
    peak_share : float
        The threshold in a noisy window, as a share of its maximum.
    rms_scale : float
        The threshold in a clean window, as a multiple of its RMS.
    noise_ratio : float
        A window is noisy if its RMS is at least this share of its maximum.
    jump : float
        A noisy window whose maximum is more than this many times the previous window's uses that
        one.
    window : float
        The length of a window, in seconds.
    rr_scale : float
        An interval longer than this many times the previous one is searched again.
    search_share : float
        The share of the threshold that the second search asks for.
    floor : float
        The least threshold, as a share of the maximum of the 8 s before or after the window,
        whichever is lower. Ours; 0 turns it off.
    t_ref : float
        Of two peaks within this many seconds, the taller is kept.
    t_mark : float
        The mark moves to the band-passed signal's largest magnitude within this many seconds.
        Unconfirmed.
    low, high : float
        The edges of the band-pass filter, in hertz.
    order : int
        The order of that Butterworth filter, which runs forward and backward. Unconfirmed.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The constants come from two independent implementations of the papers. Departures:

    - The band-pass is a Butterworth filter's truncated impulse response; the papers probably use a
      Kaiser-window filter. The transform is an FIR filter, not an FFT of each window.
    - Peaks are sought in the transform's magnitude, so that polarity does not matter.
    - Windows follow each other at fixed steps, where Arzeno starts each at the last beat.
    - ``floor`` is added. Without it, a window that falls within a pause finds beats in the noise.
    - Close peaks are judged by height alone, and the second search goes back at most 4 s.
    - Faint noise in an asystole is not marked, and under 0.25 s of signal gives no beat.

    References
    ----------
    Benitez, Gaydecki, Zaidi and Fitzpatrick, "A new QRS detection algorithm based on the Hilbert
    transform", Computers in Cardiology 27:379-382, 2000.

    Arzeno, Deng and Poon, "Analysis of first-derivative based QRS detection algorithms", IEEE Trans
    Biomed Eng 55(2):478-484, 2008.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> HilbertDetector().score([recording], [truth])
    1.0
    """

    peak_share: float = parameter(default=0.39, legal=FRACTION)
    rms_scale: float = parameter(default=1.6, legal=Number(0, 10, above=True))
    noise_ratio: float = parameter(default=0.18, legal=FRACTION)
    _: KW_ONLY
    jump: float = parameter(default=2.0, legal=Number(1))
    window: float = parameter(default=1024 / 360, legal=seconds(1, 30))
    rr_scale: float = parameter(default=1.5, legal=Number(0, 10, above=True))
    search_share: float = parameter(default=0.5, legal=FRACTION)
    floor: float = parameter(default=0.1, legal=FRACTION)
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    t_mark: float = parameter(default=0.04, legal=seconds(0, 0.1))
    low: float = parameter(default=8.0, legal=EDGE)
    high: float = parameter(default=20.0, legal=EDGE)
    order: int = parameter(default=4, legal=Number(1, 8, whole=True))

    def _features(self, ecg: Ecg) -> list[Feature]:
        band = butterworth_band(ecg, self.low, self.high, self.order)
        transform = hilbert(band.fir([0.5, 0, -0.5]), ecg.samples(1 / self.low))
        return [abs(transform), abs(band)]

    def _rule(self, rate: float) -> HilbertRule:
        return HilbertRule(rate, self)
