import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]

def find_peaks(
    logits: _Singles, floor: float, apart: float, place: _Floats, pooled: _Singles
) -> int: ...
def move_to_deflection(band: _Singles, reach: float, place: _Floats) -> None: ...
