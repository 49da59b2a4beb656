"""The arguments of `Beats`, checked and in the form in which they are kept."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.checks import read_only, real_vector

PLACES = ("rejected", "flutter_waves")
SPANS = ("gaps", "excluded")
NO_PLACES = read_only(np.empty(0))

# The properties and methods of `Beats`. A caller's own column could be stored as nn, crop or
# extent before those existed, so they stay free.
_TAKEN = (
    "sample",
    "time",
    "rr",
    "after_rejection",
    "columns",
    "replace",
    "concatenate",
    "to_frame",
)


def as_positions(name: str, values: ArrayLike) -> NDArray[np.float64]:
    array = real_vector(name, values).astype(np.float64)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite sample positions; drop its NaN and infinities.")
    return array


def as_places(name: str, values: ArrayLike | None) -> NDArray[np.float64]:
    if values is None or not np.size(values):
        return NO_PLACES
    return read_only(np.sort(as_positions(name, values)))


def check_order(position: NDArray[np.float64]) -> None:
    unordered = np.flatnonzero(position[1:] <= position[:-1])
    if len(unordered):
        raise ValueError(
            f"position must be strictly increasing, but {position[unordered[0] + 1]:g} follows "
            f"{position[unordered[0]]:g}. Sort and merge it with numpy.unique."
        )


def as_extent(extent: ArrayLike | None) -> tuple[float, float] | None:
    if extent is None:
        return None
    ends = as_positions("extent", extent)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"extent must be (start, stop) in samples, in that order, got {ends}.")
    return float(ends[0]), float(ends[1])


def as_columns(columns: Mapping[str, ArrayLike], length: int) -> dict[str, NDArray[Any]]:
    return {name: _column(name, values, length) for name, values in columns.items()}


def _column(name: str, values: ArrayLike, length: int) -> NDArray[Any]:
    if name.startswith("_") or name in _TAKEN:
        raise ValueError(f"{name!r} cannot name a column of Beats; choose another name.")
    array = np.array(values)
    if array.shape != (length,):
        raise ValueError(
            f"Column {name!r} must have one value for each of {length} beats, "
            f"got shape {array.shape}."
        )
    if array.dtype.kind == "O" and all(isinstance(value, str) for value in array):
        array = array.astype(str)
    return read_only(array)
