import numpy as np
from numpy.typing import NDArray

_Singles = NDArray[np.float32]
_Indices = NDArray[np.intp]

SLOTS: int

def double_rate(x: _Singles, taps: _Singles, gain: float, out: _Singles) -> None: ...
def cluster(
    signal: _Singles,
    trust: _Singles,
    order: _Indices,
    weight: _Singles,
    limit: _Singles,
    place: _Indices,
    shape: _Indices,
) -> None: ...
