from typing import Any

import numpy as np
from numpy.typing import NDArray

_Singles = NDArray[np.float32]

BLOCK: int
AROUND: int

def differences(x: NDArray[Any], limit: float, out: _Singles) -> bool: ...
def resample(x: _Singles, table: _Singles, first: float, step: float, out: _Singles) -> None: ...
def level(x: _Singles, out: _Singles, peak: _Singles, height: _Singles) -> None: ...
def has_level_row(slopes: _Singles, size: int) -> bool: ...
