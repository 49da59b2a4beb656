from qrskit._kernels.decisions.base import Rule

class SteepSlopeRule(Rule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        threshold: float,
        limit: float,
        decay: float,
        floor: float,
        t_wave: float,
        n_features: int = 1,
    ) -> None: ...

class ChristovRule(SteepSlopeRule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        threshold: float,
        limit: float,
        decay: float,
        floor: float,
        t_wave: float,
        limited_rise: float,
        memory: int,
        expectation: float,
        expectation_start: float,
    ) -> None: ...

class EngelseZeelenbergRule(Rule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        threshold: float,
        window: float,
        max_crossings: int,
        weight: float,
        decay: float,
    ) -> None: ...
