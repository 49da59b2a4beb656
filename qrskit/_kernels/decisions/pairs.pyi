from collections.abc import Sequence

from qrskit._kernels.decisions.hops import HopRule

class WaveletRule(HopRule):
    def __init__(
        self,
        rate: float,
        multipliers: Sequence[float],
        dominance: float,
        weakness: float,
        rr_scale: float,
        t_follow: float,
        t_pair: float,
        t_redundant: float,
        t_ref: float,
        window: float,
    ) -> None: ...

class SyntacticRule(HopRule):
    def __init__(
        self,
        rate: float,
        threshold: float,
        steep: float,
        t_flat: float,
        t_stroke: float,
        t_wave: float,
        t_wave_share: float,
        t_ref: float,
        window: float,
    ) -> None: ...
