"""What counts as a gap, and how samples reach the kernel that finds them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.spans import Spans, as_spans
from qrskit._kernels.blocks.gate import Gate

# In seconds. A quiet, coarsely quantized ECG can be level between two beats, but not for as long
# as FLAT. A dropout up to BRIDGE is too short to hide a whole complex. HOLD lets filters ring out.
FLAT = 1.0
BRIDGE = 0.1
HOLD = 0.5
# A mark this near a gap or an end is on the stump of a complex, or on the gap's edge.
EDGE = 0.02
# In less signal than this, a complex cannot be told from any other wave.
SHORTEST = 0.25

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.int16))


def is_native(signal: NDArray[Any]) -> bool:
    """Whether kernels can read ``signal`` where it is."""
    flags = signal.flags
    return signal.dtype in _NATIVE and flags.c_contiguous and flags.aligned


def native_blocks(signal: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """``signal`` in pieces that kernels can read: short enough for Ctrl-C, or for a small copy."""
    native = is_native(signal)
    size = 1 << 22 if native else 1 << 15
    for start in range(0, len(signal), size):
        block = signal[start : start + size]
        yield block if native else np.array(block, dtype=np.float64, order="C")


def make_gate(rate: float, factor: int = 1) -> Gate:
    """A gate for a signal at the design rate ``rate``, to be decimated by ``factor``."""
    return Gate(max(round(FLAT * rate), 2), round(BRIDGE * rate), round(HOLD * rate), factor)


def scan(gate: Gate, signal: NDArray[Any]) -> list[tuple[int, int, int, bool]]:
    """What ``gate`` reports of a whole signal."""
    for block in native_blocks(signal):
        gate.push(block)
    gate.finish()
    return gate.take_gaps()


def find_gaps(signal: NDArray[Any], rate: float) -> Spans:
    """The stretches of ``signal`` that are missing or flat."""
    return as_spans("gaps", [gap[:2] for gap in scan(make_gate(rate), signal)])


def bridged(signal: NDArray[Any], gaps: ArrayLike | None = None) -> NDArray[np.float64]:
    """A copy in which straight lines cross the spans ``gaps``, and whatever is not finite."""
    filled = np.array(signal, dtype=np.float64)
    missing = ~np.isfinite(filled)
    for start, stop in np.asarray([] if gaps is None else gaps, dtype=np.intp):
        missing[start:stop] = True
    if missing.all():
        filled[:] = 0
    elif missing.any():
        known = np.flatnonzero(~missing)
        filled[missing] = np.interp(np.flatnonzero(missing), known, filled[known])
    return filled
