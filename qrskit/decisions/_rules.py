"""The parameters and kernels of the rules that a named detector is built on."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.detector import Deciding
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._kernels.decisions.adaptive import AdaptiveRule
from qrskit._kernels.decisions.hops import MovingAveragesRule
from qrskit._kernels.decisions.saadi import SaadiRule
from qrskit._kernels.decisions.slopes import SteepSlopeRule


class AdaptiveDecision(Deciding):
    """What `AdaptiveThreshold` shares with `qrskit.detectors.NygardsSornmoDetector`."""

    _: KW_ONLY
    threshold: float = parameter(default=0.3, legal=Number(0, 1, above=True))
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    adaptation: float = parameter(default=0.125, legal=FRACTION)
    search_back: float = parameter(default=0.4, legal=FRACTION)

    def _rule(self, rate: float) -> AdaptiveRule:
        return AdaptiveRule(rate, self)


class SaadiDecision(Deciding):
    """What `SaadiSearchBack` shares with `qrskit.detectors.SaadiDetector`."""

    t_ref: float = parameter(default=0.25, legal=seconds(0.02, 1))
    rr_scale: float = parameter(default=1.2, legal=Number(0, 10, above=True))
    alpha: float = parameter(default=0.8, legal=Number(0, 2, above=True))
    beta: float = parameter(default=0.4, legal=FRACTION)
    _: KW_ONLY
    window: float = parameter(default=2.0, legal=seconds(0.5, 10))
    t_theta: float = parameter(default=35 / 512, legal=seconds(0, 10))
    _tag = ("mode", np.int8)

    def _rule(self, rate: float) -> SaadiRule:
        return SaadiRule(rate, self)


class SteepSlopeDecision(Deciding):
    """What `SteepSlopeThreshold` shares with `qrskit.detectors.SteepSlopeDetector`."""

    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.6, legal=Number(0, 1, above=True))
    _: KW_ONLY
    limit: float = parameter(default=1.5, legal=Number(1, 100))
    decay: float = parameter(default=0.3, legal=Number(0, 10))
    floor: float = parameter(default=0.25, legal=Number(0, 1, above=True))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))

    def _rule(self, rate: float) -> SteepSlopeRule:
        return SteepSlopeRule(rate, self)


class MovingAveragesDecision(Deciding):
    """What `TwoMovingAverages` shares with `qrskit.detectors.ElgendiDetector`."""

    qrs_window: float = parameter(default=0.097, legal=seconds(0.01, 0.5))
    beat_window: float = parameter(default=0.611, legal=seconds(0.1, 5))
    beta: float = parameter(default=0.08, legal=Number(0, 10))
    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0, 1))
    window: float = parameter(default=8.0, legal=seconds(1, 60))

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.qrs_window >= self.beat_window:
            raise ValueError(
                f"qrs_window must be shorter than beat_window, got {self.qrs_window:g} and "
                f"{self.beat_window:g} (in seconds)."
            )

    def _rule(self, rate: float) -> MovingAveragesRule:
        return MovingAveragesRule(rate, self)
