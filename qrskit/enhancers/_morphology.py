"""The enhancer that uses mathematical morphology."""

from collections.abc import Callable
from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.parameters import parameter
from qrskit._core.checks import OneOf, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit.enhancers._base import GraphEnhancer

_Pick = Callable[[Feature, Feature], Feature]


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
        operators = _Operators(ecg)
        clean = operators.smooth(operators.signal, round(self.smoothing / 2 * ecg.rate))
        coarse = operators.smooth(clean, ecg.samples(self.window / 2))
        if self.method == "trahanias":
            size = abs(clean - coarse)
        else:
            fine = operators.smooth(clean, ecg.samples(self.window / 4))
            size = abs((clean - (fine + coarse) * 0.5).fir((1, -1), ecg.samples(0.004)))
        # A flat element leaves flat tops, on which rounding alone would choose the highest sample.
        return size + size.mean(2 * ecg.samples(0.01) + 1) * 0.001


class _Operators:
    """The operators for one graph. ``signal`` is the ECG itself.

    The engine keeps only the signal's differences. So each signal here is held as its distance from
    the ECG at the same instant, which no offset can reach. A radius r spans 2 r + 1 samples.
    """

    def __init__(self, ecg: Ecg) -> None:
        self.signal = ecg.fir(np.zeros(3))
        self._ecg = ecg
        self._rises: dict[int, Feature] = {}

    def smooth(self, x: Feature, radius: int) -> Feature:
        """The mean of the opening's closing and the closing's opening (equation 25)."""
        low, high = Feature.minimum, Feature.maximum
        # Two dilations or two erosions in a row are one of twice the radius.
        opened_first, closed_first = (
            self._extreme(self._extreme(self._extreme(x, a, radius), b, 2 * radius), a, radius)
            for a, b in ((low, high), (high, low))
        )
        return (opened_first + closed_first) * 0.5

    def _extreme(self, x: Feature, pick: _Pick, radius: int) -> Feature:
        """The erosion or dilation. Three windows side by side make one up to thrice as wide."""
        reached = 0
        while reached < radius:
            lag = min(2 * reached + 1, radius - reached)
            rise = self._rise(lag)
            x = pick(pick(x, x.shift(lag) + rise), (x - rise).shift(-lag))
            reached += lag
        return x

    def _rise(self, lag: int) -> Feature:
        """The ECG at n + lag, less the ECG at n."""
        if lag not in self._rises:
            difference = self._ecg.fir(np.r_[1, np.zeros(lag - 1), -1])
            self._rises[lag] = difference.shift((lag + 1) // 2)
        return self._rises[lag]
