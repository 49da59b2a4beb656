"""The parameters of the adaptive threshold, for the detector and the decision rule alike."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Deciding
from qrskit._base.parameters import parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._kernels.decisions.adaptive import AdaptiveRule


class AdaptiveDecision(Deciding):
    _: KW_ONLY
    threshold: float = parameter(default=0.3, legal=Number(0, 1, above=True))
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 1))
    adaptation: float = parameter(default=0.125, legal=FRACTION)
    search_back: float = parameter(default=0.4, legal=FRACTION)

    def _rule(self, rate: float) -> AdaptiveRule:
        return AdaptiveRule(rate, self.threshold, self.t_ref, self.adaptation, self.search_back)
