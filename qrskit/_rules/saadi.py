"""The parameters of Saadi's search back, for the detector and the decision rule alike."""

from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.detector import Deciding
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._kernels.decisions.saadi import SaadiRule


class SaadiDecision(Deciding):
    t_ref: float = parameter(default=0.25, legal=seconds(0.02, 1))
    rr_scale: float = parameter(default=1.2, legal=Number(0, 10, above=True))
    alpha: float = parameter(default=0.8, legal=Number(0, 2, above=True))
    beta: float = parameter(default=0.4, legal=FRACTION)
    _: KW_ONLY
    window: float = parameter(default=2.0, legal=seconds(0.5, 10))
    t_theta: float = parameter(default=35 / 512, legal=seconds(0, 10))
    _tag = ("mode", np.int8)

    def _rule(self, rate: float) -> SaadiRule:
        return SaadiRule(
            rate, self.t_ref, self.rr_scale, self.alpha, self.beta, self.window, self.t_theta
        )
