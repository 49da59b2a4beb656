"""Enhancers that use the Hilbert transform, a filter bank or a wavelet."""

from dataclasses import KW_ONLY

from qrskit._base.parameters import parameter
from qrskit._core.checks import FLAG, Number, OneOf
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import (
    BANDWIDTH,
    FEATURES,
    LAG,
    WINDOW,
    bank_feature,
    nygards_sornmo,
    subbands,
    wavelet,
)
from qrskit.enhancers._base import GraphEnhancer, stepped


class HilbertEnvelope(GraphEnhancer):
    """The smoothed envelope of the differenced signal (equations 28 to 36).

    Parameters
    ----------
    method : {"exact", "cheap", "zhou"}
        The magnitude of the analytic signal (32), the sum of the magnitudes of its two parts (33),
        or Zhou's two short orthogonal filters in their place (34 to 36).
    lag : float
        The span of the difference, in seconds. Zhou's equation 35 spans six samples, so the default
        suits 300 Hz to the letter, and 0.024 suits 250 Hz.
    window : float
        The base of the smoothing triangle, in seconds. Zhou's form has its own average of four
        samples instead.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Equation 36 as printed passes an offset. Its last term is added here, which blocks the offset
    and makes the filter orthogonal to that of equation 35.
    """

    _: KW_ONLY
    method: str = parameter(default="exact", legal=OneOf("exact", "cheap", "zhou"))
    lag: float = parameter(default=0.02, legal=LAG)
    window: float = parameter(default=0.08, legal=WINDOW)

    def _feature(self, ecg: Ecg) -> Feature:
        if self.method == "zhou":
            step = self.lag / 6
            odd = stepped(ecg, (0, 1, 0, 0, 0, 0, 0, -1, 0), step)
            even = stepped(ecg, (1, 0, -1, 0, 0, 0, -1, 0, 1), step)
            return (abs(odd) + abs(even)).mean(ecg.samples(4 * step))
        return nygards_sornmo(ecg, self.lag, self.window, exact=self.method == "exact")


class FilterBank(GraphEnhancer):
    """A sum over the sub-bands of Afonso's filter bank (equations 39 and 40).

    Parameters
    ----------
    method : {"p1", "p2", "p3", "p4", "p5", "p6"}
        The sum of the magnitudes (p1 to p3) or squares (p4 to p6) of bands 1-3, 1-4 or 2-4.
    bandwidth : float
        Band k spans k to k + 1 times this, in hertz.
    root : bool
        Take the square root of p4 to p6, so that the feature is in the signal's unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The bands are not decimated, so that the feature has a value at every sample.
    """

    _: KW_ONLY
    method: str = parameter(default="p1", legal=OneOf(*FEATURES))
    bandwidth: float = parameter(default=BANDWIDTH, legal=Number(1, 20, unit="hertz"))
    root: bool = parameter(default=True, legal=FLAG)

    def _feature(self, ecg: Ecg) -> Feature:
        total = bank_feature(subbands(ecg, self.bandwidth), self.method)
        return total.sqrt() if self.root and self.method in FEATURES[3:] else total


class Wavelet(GraphEnhancer):
    """The magnitude of the dyadic wavelet transform at one scale (equations 41 to 45).

    Parameters
    ----------
    scale : int
        The exponent j of the scale. At any rate, 1 to 5 pass 62-125, 18-59, 8-27, 4-13 and 2-7 Hz.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The wavelet is the quadratic spline that Li et al. use, and the transform is not decimated.
    """

    _: KW_ONLY
    scale: int = parameter(default=3, legal=Number(1, 5, whole=True))

    def _feature(self, ecg: Ecg) -> Feature:
        return abs(wavelet(ecg, self.scale))
