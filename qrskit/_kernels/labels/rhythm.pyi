import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Indices = NDArray[np.intp]

N_FEATURES: int
N_SEQUENCE: int
NORMAL_STEP: int

def log_intervals(rr: NDArray[np.float64], unit: float, out: _Floats) -> None: ...

class Rhythm:
    def __init__(self, interval: _Floats, usual: _Floats, timely: NDArray[np.bool_]) -> None: ...
    def describe(self, picks: _Indices, out: _Floats) -> None: ...
    def describe_sequence(
        self, odds: _Floats, number: _Indices, picks: _Indices, out: _Floats
    ) -> None: ...
