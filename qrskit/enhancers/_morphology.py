"""The enhancer that uses mathematical morphology."""

from dataclasses import KW_ONLY

from qrskit._base.parameters import parameter
from qrskit._core.checks import OneOf, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit._features.morphology import trahanias, zhang_lian
from qrskit.enhancers._base import GraphEnhancer


class Morphology(GraphEnhancer):
    """The peaks and valleys that opening and closing remove, in magnitude (equations 23 to 26).

    Parameters
    ----------
    method : {"trahanias", "zhang-lian"}
        Trahanias takes the peaks and valleys at one scale (26). Zhang and Lian take them at
        several, and then their backward difference (4).
    window : float
        The width of the flat element that removes the complexes, in seconds.
    smoothing : float
        The width of the flat element that first removes noise (25), in seconds; 0 for none.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    A dilation is a maximum; equation 24 misprints it. The review gives no widths, so the defaults
    are ours. So are Zhang and Lian's scales: ``window`` and half of it, with equal weights.
    A thousandth of the feature's 20 ms average is added, so that each flat top has one peak.
    """

    _: KW_ONLY
    method: str = parameter(default="trahanias", legal=OneOf("trahanias", "zhang-lian"))
    window: float = parameter(default=0.06, legal=seconds(0.01, 0.5))
    smoothing: float = parameter(default=0.008, legal=seconds(0, 0.05))

    def _feature(self, ecg: Ecg) -> Feature:
        peaks = trahanias if self.method == "trahanias" else zhang_lian
        # A flat element leaves flat tops, on which rounding alone would choose the highest sample.
        size = abs(peaks(ecg, self.window, self.smoothing))
        return size + size.mean(2 * ecg.samples(0.01) + 1) * 0.001
