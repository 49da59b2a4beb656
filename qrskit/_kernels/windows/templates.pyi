import numpy as np
from numpy.typing import NDArray

_Singles = NDArray[np.float32]

STANDS_ALONE: float

class Templates:
    def __init__(self, count: int, first: int, last: int, room: int) -> None: ...
    def match(
        self,
        rows: _Singles,
        time: NDArray[np.float64],
        number: NDArray[np.intp],
        correlation: _Singles,
        steep: _Singles,
        neighbour: _Singles,
    ) -> None: ...
