import numpy as np
from numpy.typing import NDArray

BEFORE: int
WIDTH: int
EDGE: int
HOP: int
MOST_LEADS: int

def double_rate(
    x: NDArray[np.float32], taps: NDArray[np.float32], gain: float, out: NDArray[np.float32]
) -> None: ...
def cut_windows(
    signal: NDArray[np.float32], start: NDArray[np.intp], out: NDArray[np.float32]
) -> None: ...
def subtract(
    signal: NDArray[np.float32],
    templates: NDArray[np.float32],
    place: NDArray[np.intp],
    shape: NDArray[np.intp],
) -> None: ...
def match(
    signal: NDArray[np.float32],
    noise: NDArray[np.float32],
    templates: NDArray[np.float32],
    hops: NDArray[np.intp],
    lead_weight: NDArray[np.float32],
    out: NDArray[np.float32],
) -> int: ...
