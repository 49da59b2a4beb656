"""The parameters of Elgendi's two moving averages, for the detector and the decision rule alike."""

from dataclasses import KW_ONLY

from qrskit._base.detector import Deciding
from qrskit._base.parameters import parameter
from qrskit._core.checks import Number, seconds
from qrskit._kernels.decisions.hops import MovingAveragesRule


class MovingAveragesDecision(Deciding):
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
        return MovingAveragesRule(
            rate, self.qrs_window, self.beat_window, self.beta, self.t_ref, self.window
        )
