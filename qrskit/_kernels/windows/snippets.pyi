from typing import Any

import numpy as np
from numpy.typing import NDArray

_Singles = NDArray[np.float32]

class Sampler:
    before: int
    count: int
    margin: int
    spacing: float
    def __init__(self, table: _Singles, up: int, down: int, before: int, count: int) -> None: ...
    def cut(
        self,
        window: NDArray[Any],
        start: int,
        position: NDArray[np.float64],
        rows: _Singles,
        notes: NDArray[np.float64],
    ) -> None: ...

def standardize_rows(rows: _Singles) -> None: ...
def cross_correlate(rows: _Singles, template: _Singles, out: _Singles) -> None: ...
