from qrskit._kernels.decisions.base import Rule

class HopRule(Rule): ...

class MovingAveragesRule(HopRule):
    def __init__(
        self,
        rate: float,
        qrs_window: float,
        beat_window: float,
        beta: float,
        t_ref: float,
        window: float,
    ) -> None: ...

class ZeroCrossingRule(HopRule):
    def __init__(
        self,
        rate: float,
        gain: float,
        t_amplitude: float,
        t_count: float,
        t_threshold: float,
        margin: float,
        t_ref: float,
        window: float,
    ) -> None: ...
