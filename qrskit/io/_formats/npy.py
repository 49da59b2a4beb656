"""NumPy's .npy files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Channel, choose_channel
from qrskit.io._lead import BLOCK_VALUES, PASS_FS, Lead, blaming


def open_npy(path: Path, channel: Channel, fs: float | None) -> Lead:
    """One lead of a 1-D array, or of a 2-D array whose longer axis is time."""
    n_samples, n_channels = _mapped(path).shape
    index = choose_channel(path, dict.fromkeys(range(n_channels), ""), channel)
    if fs is None:
        raise ValueError(f"{path} is a bare array, which holds no sampling rate; {PASS_FS}.")

    # A map that lasts for one block keeps only that block resident.
    def fetch(_: int, start: int, stop: int) -> NDArray[Any]:
        return _mapped(path)[start:stop, index]

    return Lead(path, str(index), fs, fetch, [n_samples], block=BLOCK_VALUES // n_channels)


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
