"""The parameters of the steep-slope threshold, for the detector and the decision rule alike."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Deciding
from qrskit._base.parameters import parameter
from qrskit._core.checks import Number, seconds
from qrskit._kernels.decisions.slopes import SteepSlopeRule


class SteepSlopeDecision(Deciding):
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    threshold: float = parameter(default=0.6, legal=Number(0, 1, above=True))
    _: KW_ONLY
    limit: float = parameter(default=1.5, legal=Number(1, 100))
    decay: float = parameter(default=0.3, legal=Number(0, 10))
    floor: float = parameter(default=0.25, legal=Number(0, 1, above=True))
    t_wave: float = parameter(default=0.36, legal=seconds(0, 1))

    def _rule(self, rate: float) -> SteepSlopeRule:
        return SteepSlopeRule(
            rate, self.t_ref, self.threshold, self.limit, self.decay, self.floor, self.t_wave
        )
