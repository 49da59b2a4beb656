from typing import Any

from numpy.typing import NDArray

from qrskit._kernels.blocks.gate import Gate
from qrskit._kernels.decisions.base import Rule

class Engine:
    gate: Gate
    rule: Rule
    def __init__(
        self,
        gate: Gate,
        rule: Rule,
        steps: bytearray,
        taps: bytearray,
        n_registers: int,
        before: int,
        after: int,
    ) -> None: ...
    def push(self, x: NDArray[Any]) -> None: ...
    def finish(self) -> None: ...
