import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def best_sequence(
    time: _Floats,
    evidence: _Floats,
    expected: _Floats,
    refractory: float,
    early: float,
    late: float,
) -> NDArray[np.bool_]: ...
