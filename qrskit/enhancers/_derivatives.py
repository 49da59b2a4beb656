"""Enhancers that take the signal's amplitude or its derivatives."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, OneOf, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit.enhancers._base import STEP, GraphEnhancer, stepped

_DERIVATIVES = {"menrad": (2, 1, 0, -1, -2), "central": (1, 0, -1), "backward": (1, -1)}


class Amplitude(GraphEnhancer):
    """The signal's distance from its baseline, with what is small set to zero (equation 1).

    Parameters
    ----------
    threshold : float
        The share of the maximum below which the feature is zero: 0.3 for Moriet-Mahoudeaux, 0.4 for
        Fraden and Neuman.
    window : float
        The span of that maximum, in seconds.
    baseline : float
        The span of the moving average that is taken for the baseline, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The equation compares the raw signal with its maximum over the whole record, so an offset, an
    inverted lead or one spike defeats it. The baseline, the magnitude and the moving maximum are
    our additions.
    """

    _: KW_ONLY
    threshold: float = parameter(default=0.3, legal=FRACTION)
    window: float = parameter(default=2.0, legal=seconds(0.1, 20))
    baseline: float = parameter(default=0.12, legal=seconds(0.04, 2))

    def _feature(self, ecg: Ecg) -> Feature:
        half = ecg.samples(self.baseline / 2)
        size = abs(ecg.fir(np.arange(-half, half + 1) == 0))
        top = size.running_max(2 * ecg.samples(self.window / 2) + 1)
        return size.where_positive(size - top * self.threshold)


class FirstDerivative(GraphEnhancer):
    """The magnitude of the signal's slope (equations 2 to 4).

    Parameters
    ----------
    method : {"menrad", "central", "backward"}
        Menrad's five-point slope (2), Holsinger's central difference (3), or Okada's backward
        difference (4).
    step : float
        How long one sample of the equations lasts, in seconds. The filters are resampled to the
        recording's rate, and at ``1 / step`` hertz they are the equations to the letter.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    method: str = parameter(default="menrad", legal=OneOf(*_DERIVATIVES))
    step: float = parameter(default=0.004, legal=STEP)

    def _feature(self, ecg: Ecg) -> Feature:
        return abs(stepped(ecg, _DERIVATIVES[self.method], self.step))


class FirstSecondDerivative(GraphEnhancer):
    """A sum of the magnitudes of the first and second derivatives (equations 5 to 11).

    Parameters
    ----------
    method : {"ahlstrom-tompkins", "balda"}
        Ahlstrom and Tompkins smooth the first derivative (8 to 11); Balda et al. weigh the two by
        1.3 and 1.1 (5 to 7).
    step : float
        How long one sample of the equations lasts, in seconds. The filters are resampled to the
        recording's rate, and at ``1 / step`` hertz they are the equations to the letter.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    method: str = parameter(default="ahlstrom-tompkins", legal=OneOf("ahlstrom-tompkins", "balda"))
    step: float = parameter(default=0.004, legal=STEP)

    def _feature(self, ecg: Ecg) -> Feature:
        # Filters of one length are resampled onto one grid, so their outputs line up.
        first = abs(stepped(ecg, (0, 1, 0, -1, 0), self.step))
        second = abs(stepped(ecg, (1, 0, -2, 0, 1), self.step))
        if self.method == "balda":
            return first * 1.3 + second * 1.1
        return first.fir((0.25, 0.5, 0.25), ecg.samples(self.step)) + second
