import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

BINS: int
PER_UNIT: int

def posterior(
    time: _Floats,
    shape: _Indices,
    odds: _Floats,
    expected: _Floats,
    density: _Floats,
    pause: float,
    shortest: float,
    out: _Floats,
) -> float: ...
def suppress(
    time: _Floats, chance: _Floats, least: float, reach: float, apart: float, out: _Floats
) -> None: ...
def track_rate(
    time: _Floats,
    shape: _Indices,
    odds: _Floats,
    intervals: _Floats,
    density: _Floats,
    pause: float,
    shortest: float,
    edges: _Indices,
    stiffness: float,
    score: _Floats,
    out: _Indices,
) -> None: ...
