"""Enhancers that are digital filters."""

from dataclasses import KW_ONLY
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._core.checks import FLAG, Number, seconds
from qrskit._core.recording import Recording
from qrskit._engine.filters import EDGE, windowed_band
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.published import (
    BASELINE,
    SMOOTHING,
    engelse_zeelenberg_slope,
    pan_tompkins_signals,
    saadi_feature,
)
from qrskit.enhancers._base import STEP, GraphEnhancer, stepped

_LENGTH = 0.2  # Of each of Dokur's filters, in seconds.


class EngelseZeelenberg(GraphEnhancer):
    """The magnitude of a difference, smoothed by a binomial filter (equations 12 and 13).

    Parameters
    ----------
    lag : float
        The span of the difference, in seconds: four samples at 250 Hz.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    lag: float = parameter(default=0.016, legal=seconds(0.002, 0.1))

    def _feature(self, ecg: Ecg) -> Feature:
        return abs(engelse_zeelenberg_slope(ecg, self.lag))


class Okada(GraphEnhancer):
    """Okada's squared high-pass filter, times its local energy squared (equations 14 to 17).

    Parameters
    ----------
    window : float
        The span of both moving sums, 2 m + 1 steps, in seconds. The review gives no m; the default
        is m = 6.
    step : float
        How long one sample of the equations lasts, in seconds. The filters are resampled to the
        recording's rate, and at ``1 / step`` hertz they are the equations to the letter.
    root : bool
        Take the sixth root, so that the feature is in the signal's unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    window: float = parameter(default=0.052, legal=seconds(0.005, 0.5))
    step: float = parameter(default=0.004, legal=STEP)
    root: bool = parameter(default=True, legal=FLAG)

    def _feature(self, ecg: Ecg) -> Feature:
        # The fourth root, which `_refine` undoes.
        m = max(round((self.window / self.step - 1) / 2), 1)
        high_pass = (np.arange(-m, m + 1) == 0) - 1 / (2 * m + 1)
        detail = stepped(ecg, np.convolve(high_pass, (0.25, 0.5, 0.25)), self.step)
        energy = detail.square().mean(2 * ecg.samples(m * self.step) + 1) * (2 * m + 1)
        return abs(detail).sqrt() * energy.sqrt()

    def _refine(self, feature: NDArray[np.float32], recording: Recording) -> NDArray[Any]:
        return feature ** (4 / 6) if self.root else feature.astype(np.float64) ** 4


class BackwardDifferences(GraphEnhancer):
    """The multiplication of backward differences, MOBD, in magnitude (equation 18).

    Parameters
    ----------
    order : int
        How many successive differences are multiplied.
    step : float
        The span of each difference, in seconds. It is rounded to whole samples. The review gives
        neither it nor the order; the defaults are ours.
    root : bool
        Take the root of that order, so that the feature is in the signal's unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    order: int = parameter(default=3, legal=Number(1, 4, whole=True))
    step: float = parameter(default=0.008, legal=STEP)
    root: bool = parameter(default=True, legal=FLAG)

    def _feature(self, ecg: Ecg) -> Feature:
        # The square root, which `_refine` undoes.
        lag = ecg.samples(self.step)
        root = abs(ecg.fir(np.r_[1, np.zeros(lag - 1), -1])).sqrt()
        product = reduce(Feature.__mul__, [root.shift(-k * lag) for k in range(self.order)])
        return product.shift(self.order * lag // 2 - lag // 2)

    def _refine(self, feature: NDArray[np.float32], recording: Recording) -> NDArray[Any]:
        return feature ** (2 / int(self.order)) if self.root else feature.astype(np.float64) ** 2


class Dokur(GraphEnhancer):
    """The product of two band-pass filters, in magnitude (equation 19).

    Parameters
    ----------
    low, middle, high : float
        The two bands run from ``low`` to ``middle`` and from ``middle`` to ``high``, in hertz. The
        review gives no bands; the defaults are ours.
    root : bool
        Take the square root, so that the feature is in the signal's unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    low: float = parameter(default=8.0, legal=EDGE)
    middle: float = parameter(default=16.0, legal=EDGE)
    high: float = parameter(default=32.0, legal=EDGE)
    root: bool = parameter(default=True, legal=FLAG)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if not self.low < self.middle < self.high:
            raise ValueError(
                f"low, middle and high must be in rising order, got {self.low:g}, {self.middle:g} "
                f"and {self.high:g} (in hertz)."
            )

    def _feature(self, ecg: Ecg) -> Feature:
        lower = windowed_band(ecg, self.low, self.middle, _LENGTH)
        product = abs(lower * windowed_band(ecg, self.middle, self.high, _LENGTH))
        return product.sqrt() if self.root else product


class PanTompkins(GraphEnhancer):
    """The magnitude of the slope of the band-passed signal (equations 20 to 22).

    Parameters
    ----------
    window : float
        The span over which the squared slope is averaged, in seconds. The review stops at the
        slope; the detector takes 0.15, which widens each peak to a plateau.
    root : bool
        Take the square root, so that the feature is in the signal's unit.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Equations 21 and 22 are misprinted. The filters are those of
    `qrskit.detectors.PanTompkinsDetector`, each with a gain of one.
    """

    _: KW_ONLY
    window: float = parameter(default=0.0, legal=seconds(0, 0.5))
    root: bool = parameter(default=True, legal=FLAG)

    def _feature(self, ecg: Ecg) -> Feature:
        _, power = pan_tompkins_signals(ecg, self.window, SMOOTHING, BASELINE)
        return power.sqrt() if self.root else power


class SaadiCascade(GraphEnhancer):
    """Saadi's two band-pass filters and low-pass filter, rectified and smoothed.

    Followed by `qrskit.decisions.SaadiSearchBack`, it gives exactly the beats of
    `qrskit.detectors.SaadiDetector`.

    Parameters
    ----------
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    def _feature(self, ecg: Ecg) -> Feature:
        return saadi_feature(ecg)
