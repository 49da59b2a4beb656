from qrskit._kernels.decisions.base import Rule

class AdaptiveRule(Rule):
    def __init__(
        self, rate: float, threshold: float, t_ref: float, adaptation: float, search_back: float
    ) -> None: ...
