import numpy as np
from numpy.typing import NDArray

_Singles = NDArray[np.float32]
_Indices = NDArray[np.intp]

BEFORE: int
WIDTH: int
EDGE: int
MOST_LEADS: int
HOP: int

def subtract(signal: _Singles, templates: _Singles, place: _Indices, shape: _Indices) -> None: ...
def match(
    signal: _Singles,
    noise: _Singles,
    templates: _Singles,
    hops: _Indices,
    trust: _Singles,
    floor: float,
    clarity: _Singles,
    out: _Singles,
) -> int: ...
