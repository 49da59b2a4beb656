from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.windows.snippets import Sampler

_Floats = NDArray[np.float64]

class TangentFinder:
    def __init__(
        self,
        sampler: Sampler,
        width: int,
        step: int,
        reach: int,
        span: int,
        stride: int,
        polarity: float,
    ) -> None: ...
    def recentre_all(self) -> None: ...
    def state(self) -> list[dict[str, Any]]: ...
    def restore(self, templates: list[dict[str, Any]]) -> None: ...
    def locate(
        self, window: NDArray[Any], start: int, marks: _Floats, fs: float, out: _Floats
    ) -> None: ...

def as_published(
    sampler: Sampler,
    width: int,
    step: int,
    window: NDArray[Any],
    start: int,
    fs: float,
    out: _Floats,
) -> None: ...
def main_peak_of(shape: NDArray[np.float32], reach: int) -> int: ...
