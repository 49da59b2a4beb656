"""NumPy's .npy files."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Request
from qrskit.io._lead import BLOCK_VALUES, Floats, Lead, blaming


def open_npy(path: Path, request: Request) -> list[Lead]:
    """Leads of a 1-D array, or of a 2-D array whose longer axis is time."""
    n_samples, n_channels = _mapped(path).shape
    picked = request.pick(dict.fromkeys(range(n_channels), ""))
    fs = request.given_rate("is a bare array, which holds no sampling rate")

    # A map that lasts for one block keeps only that block resident.
    def fill(index: int, _: int, start: int, out: Floats) -> None:
        out[:] = _mapped(path)[start : start + len(out), index]

    block = BLOCK_VALUES // n_channels
    return [Lead(path, str(i), fs, partial(fill, i), [n_samples], block=block) for i in picked]


def _mapped(path: Path) -> NDArray[Any]:
    with blaming(path, "is truncated, or is not a .npy file of numbers"), np.errstate(over="raise"):
        array: NDArray[Any] = np.lib.format.open_memmap(path, mode="r")
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"{path} must hold a 1-D or 2-D array of real numbers, got shape {array.shape} of "
            f"{array.dtype}."
        )
    array = array.reshape(len(array), -1)
    return array if array.shape[0] >= array.shape[1] else array.T
