from qrskit._kernels.decisions.base import Rule

class PanTompkinsRule(Rule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        threshold: float,
        low_threshold: float,
        rr_scale: float,
        t_wave: float,
        t_slope: float,
        memory: int,
        window: float,
        weight: float,
        search_back_weight: float,
        rr_low: float,
        rr_high: float,
        irregular_scale: float,
    ) -> None: ...

class HamiltonRule(Rule):
    def __init__(
        self,
        rate: float,
        t_ref: float,
        threshold: float,
        low_threshold: float,
        rr_scale: float,
        t_wave: float,
        t_slope: float,
        memory: int,
        medians: bool,
        shift_ratio: float,
        shift_span: float,
        slope_window: float,
    ) -> None: ...
