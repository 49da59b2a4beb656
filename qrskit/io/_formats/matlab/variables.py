"""Load a MATLAB file: through SciPy, and from version 7.3 through pymatreader."""

import math
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._formats.extra import library
from qrskit.io._lead import blaming, peek
from qrskit.io._packed import check_deflated, check_unpacked

Variables = dict[str, Any]

_FAULT = "is truncated, or is not a MATLAB file"
_HDF5 = "a MATLAB 7.3 file"
_COMPRESSED = 15


def check_matlab(path: Path) -> bool:
    """Refuse a file that would take too much memory to load. Returns whether it is HDF5."""
    start = peek(path, 520)
    if start[512:].startswith(b"\x89HDF"):
        h5py, sizes = library("h5py", path, _HDF5), []
        with blaming(path, _FAULT), h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_unpacked(path, sum(sizes))
        return True
    if order := {b"IM": "<", b"MI": ">"}.get(start[126:128]):
        at, total = 128, 0
        while len(tag := peek(path, 8, at)) == 8 and any(tag):
            kind, size = struct.unpack(f"{order}II", tag)
            if at + 8 + size > path.stat().st_size:
                raise ValueError(f"{path} {_FAULT}.")
            if kind == _COMPRESSED:
                total = check_deflated(path, at + 8, size, total)
            at += 8 + size
    return False


def load(path: Path) -> Variables:
    """Every value that is no container, by its name in MATLAB."""
    hdf5 = check_matlab(path)
    # Both libraries warn of objects that they pass over, such as tables and function handles.
    with blaming(path, _FAULT), warnings.catch_warnings(action="ignore"):
        if hdf5:
            return dict(_flattened("", library("pymatreader", path, _HDF5).read_mat(path)))
        from scipy.io import loadmat, whosmat

        dense = (shape for _, shape, kind in whosmat(path) if kind != "sparse")
        check_unpacked(path, sum(map(math.prod, dense)))
        return dict(_flattened("", loadmat(path, simplify_cells=True)))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.ravel().tolist()
    if isinstance(value, dict):
        for key in (key for key in value if not key.startswith(("__", "#"))):
            yield from _flattened(f"{name}.{key}".lstrip("."), value[key])
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        for number, item in enumerate(value, start=1):
            yield from _flattened(f"{name}{{{number}}}", item)
    else:
        yield name, value


def texts(value: str | list[str]) -> list[str]:
    """The rows of a character array, or the cells of a cell array, without their padding."""
    return [text.strip() for text in ([value] if isinstance(value, str) else value)]
