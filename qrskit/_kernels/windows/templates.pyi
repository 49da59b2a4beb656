from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.windows.snippets import Sampler

_Singles = NDArray[np.float32]

STANDS_ALONE: float

def describe(
    sampler: Sampler,
    window: NDArray[Any],
    start: int,
    position: NDArray[np.float64],
    stride: int,
    first: int,
    last: int,
    units: _Singles,
    steep: _Singles,
) -> None: ...
def padded(count: int) -> int: ...

class Templates:
    def __init__(self, count: int, room: int) -> None: ...
    def match(
        self,
        rows: _Singles,
        steep: _Singles,
        time: NDArray[np.float64],
        number: NDArray[np.intp],
        correlation: _Singles,
        neighbour: _Singles,
    ) -> None: ...
