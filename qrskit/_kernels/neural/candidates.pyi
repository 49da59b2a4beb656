import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]

def find_peaks(
    logits: _Singles,
    floor: float,
    frame_length: float,
    apart: float,
    place: _Floats,
    pooled: _Singles,
) -> int: ...
def mark_doubts(logits: _Singles, sure: float, is_doubted: NDArray[np.uint8]) -> bool: ...
def move_to_deflection(band: _Singles, reach: float, place: _Floats) -> None: ...
