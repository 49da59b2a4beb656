"""MATLAB files: through SciPy, and from version 7.3 through pymatreader."""

import math
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.timing import SECONDS, UNBROKEN, Grid, fit_grid
from qrskit.io._lead import JOIN, Lead, blaming, peek
from qrskit.io._packed import check_deflated, check_unpacked

Variables = dict[str, Any]

_FAULT = "is truncated, or is not a MATLAB file"
_HDF5 = "a MATLAB 7.3 file"
_COMPRESSED = 15
_SHORTEST = 32
_MAX_CHANNELS = 1024
# Names are compared in lower case, without underscores.
_RATE = r"(?:fs|sf|sr|srate|sfreq|fsamp(?:le)?|samp(?:le|ling)?(?:rate|freq|frequency))(?:hz)?"
_RATES = re.compile(rf"{_RATE}|rate|freq|frequency|hz")
_LABELS = re.compile(r"(?:ch|chan|channel|lead|sig|signal)?(?:label|name|title)s?|channels|leads")
_TIME = re.compile(r"t|tm|ts|tt|.*time.*|secs?|seconds|ms")


def open_matlab(path: Path, request: Request) -> list[Lead]:
    """Leads among a file's vectors and its matrices' columns, in structs and cells too."""
    variables = _load(path)
    if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
        with blaming(path, "is not a whole export of LabChart"):
            return _labchart(request, variables)
    arrays = {name: _columns(value) for name, value in variables.items() if _is_long(value)}
    longest = max((array.shape[1] for array in arrays.values()), default=0)
    places = []
    clocks: dict[int, NDArray[Any]] = {}
    for name, array in arrays.items():
        if 100 * array.shape[1] < longest or len(array) > _MAX_CHANNELS:
            continue
        for label, values in zip(_labels(variables, name, len(array)), array, strict=True):
            # What only rises is times, or the places of beats.
            if not _rises(values):
                places.append((name, label, values))
            elif len(array) > 1 or _TIME.fullmatch(_leaf(name)):
                clocks.setdefault(len(values), values)
    picked = request.pick({index: label for index, (_, label, _) in enumerate(places)})

    def lead(name: str, label: str, values: NDArray[Any]) -> Lead:
        grid, (fs, source) = UNBROKEN, _stated_rate(variables, name)
        if len(values) in clocks:
            grid, measured = _grid(clocks[len(values)])
            fs, source = (fs, source) if fs else (measured, "the times")
        fs = fs or request.given_rate(f"gives no sampling rate beside {name!r}, such as 'fs'")
        return Lead.of(path, label, fs, grid.runs(values), starts=grid.starts, rate_source=source)

    return [lead(*places[index]) for index in picked]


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


def _load(path: Path) -> Variables:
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


def _is_long(value: Any) -> bool:
    real = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    return real and value.ndim in (1, 2) and value.size > 0 and max(value.shape) >= _SHORTEST


def _columns(array: NDArray[Any]) -> NDArray[Any]:
    """An array as ``(n_channels, n_times)``, where time is the longer axis."""
    array = np.atleast_2d(array)
    return array if array.shape[0] < array.shape[1] else array.T


def _rises(values: NDArray[Any]) -> bool:
    return bool(values[-1] > values[0] and np.all(values[1:] >= values[:-1]))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _labels(variables: Variables, name: str, count: int) -> list[str]:
    """The labels that stand beside a variable, or else its own name."""
    for other, value in variables.items():
        if other.rpartition(".")[0] == name.rpartition(".")[0] and _LABELS.fullmatch(_leaf(other)):
            texts = [value] if isinstance(value, str) else value
            # One text may as well be the subject's name, so the variable's stays in sight.
            if isinstance(texts, list) and len(texts) == count:
                return [text.strip() if count > 1 else f"{name} {text.strip()}" for text in texts]
    return [f"{name}(:,{column + 1})" for column in range(count)] if count > 1 else [name]


def _stated_rate(variables: Variables, name: str) -> tuple[float | None, str]:
    """The rate that stands nearest to a variable, unless two that are as near disagree."""
    found, scopes = [], name.split(".")[:-1]
    for other, value in variables.items():
        number = np.asarray(value)
        if number.size != 1 or number.dtype.kind not in "iuf" or not number.item() > 0:
            continue
        leaf, rate = _leaf(other), float(number.item())
        its_own = re.fullmatch(_RATE, leaf.replace(_leaf(name), "", 1)) and _leaf(name) in leaf
        if leaf in ("isi", "dt", "ts"):
            rate = round(1 / rate / SECONDS.get(str(variables.get(f"{other}_units")), 1.0), 9)
        elif not (its_own or _RATES.fullmatch(leaf)):
            continue
        theirs = other.split(".")[:-1]
        shared = sum(scopes[: i + 1] == theirs[: i + 1] for i in range(len(scopes)))
        found.append(
            ((bool(its_own), shared, -len(theirs), bool(re.match(_RATE, leaf))), rate, other)
        )
    nearest = {rate: other for rank, rate, other in found if rank == max(found)[0]}
    return (
        next((r, f"variable {n!r}") for r, n in nearest.items())
        if len(nearest) == 1
        else (None, "")
    )


def _grid(times: NDArray[Any]) -> tuple[Grid, float | None]:
    with np.errstate(all="ignore"):
        grid = fit_grid(times.astype(np.float64, copy=False))
    return (grid, grid.likely_rate()) if grid and not grid.fault else (UNBROKEN, None)


def _labchart(request: Request, variables: Variables) -> list[Lead]:
    """LabChart strings all blocks of all channels together in one vector."""
    titles = variables["titles"]
    labels = dict(enumerate(map(str.strip, [titles] if isinstance(titles, str) else titles)))
    starts, ends, rates = (
        np.reshape(variables[name], (len(labels), -1))
        for name in ("datastart", "dataend", "samplerate")
    )

    def lead(index: int) -> Lead:
        held = starts[index] > 0
        if len(own := np.unique(rates[index, held])) != 1:
            raise ValueError(f"channel {labels[index]!r} is empty, or changes its rate")
        spans = zip(starts[index], ends[index] * held, strict=True)
        runs = [variables["data"][int(start) - 1 : int(end)] for start, end in spans]
        lasting = np.max((ends - starts + 1) / np.where(starts > 0, rates, np.inf), axis=0)
        firsts = np.round(np.r_[0, np.cumsum(lasting + JOIN)[:-1]] * own[0])
        return Lead.of(request.path, labels[index], own[0], runs, starts=firsts)

    return list(map(lead, request.pick(labels)))
