import numpy as np
from numpy.typing import NDArray

def look_up(
    data: bytes,
    first: int,
    width: int,
    per_frame: int,
    skip: int,
    table: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
