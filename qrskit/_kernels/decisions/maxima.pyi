from qrskit._kernels.decisions.hops import HopRule

class AfonsoRule(HopRule):
    def __init__(
        self,
        rate: float,
        step: float,
        sensitive: float,
        strict: float,
        second_chance: float,
        gap_strength: float,
        rr_scale: float,
        update: float,
        t_ref: float,
    ) -> None: ...

class HilbertRule(HopRule):
    def __init__(
        self,
        rate: float,
        window: float,
        noise_ratio: float,
        peak_share: float,
        rms_scale: float,
        jump: float,
        rr_scale: float,
        search_share: float,
        floor: float,
        t_mark: float,
        t_ref: float,
    ) -> None: ...
