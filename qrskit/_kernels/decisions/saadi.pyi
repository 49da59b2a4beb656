from qrskit._kernels.decisions.base import Rule

class SaadiRule(Rule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        rr_scale: float,
        alpha: float,
        beta: float,
        window: float,
        t_theta: float,
    ) -> None: ...
