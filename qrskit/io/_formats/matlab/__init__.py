"""MATLAB files: the layouts of LabChart and FieldTrip, or else any vectors and matrices."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Request
from qrskit.io._formats.matlab.fieldtrip import fieldtrip_leads, fieldtrip_structs
from qrskit.io._formats.matlab.labchart import is_labchart, labchart_leads
from qrskit.io._formats.matlab.variables import Variables, load
from qrskit.io._formats.timing import SECONDS, UNBROKEN, Grid, fit_grid
from qrskit.io._lead import Lead, blaming

_SHORTEST = 32
_MAX_CHANNELS = 1024
# Names are compared in lower case, without underscores.
_RATE = r"(?:fs|sf|sr|srate|sfreq|fsamp(?:le)?|samp(?:le|ling)?(?:rate|freq|frequency))(?:hz)?"
_RATES = re.compile(rf"{_RATE}|rate|freq|frequency|hz")
_LABELS = re.compile(r"(?:ch|chan|channel|lead|sig|signal)?(?:label|name|title)s?|channels|leads")
_TIME = re.compile(r"t|tm|ts|tt|.*time.*|secs?|seconds|ms")


def open_matlab(path: Path, request: Request) -> list[Lead]:
    """Leads of a .mat file."""
    variables = load(path)
    if is_labchart(variables):
        with blaming(path, "is not a whole export of LabChart"):
            return labchart_leads(request, variables)
    if fieldtrip_structs(variables):
        with blaming(path, "is not whole FieldTrip data"):
            return fieldtrip_leads(request, variables)
    return _array_leads(request, variables)


def _array_leads(request: Request, variables: Variables) -> list[Lead]:
    """Leads among a file's vectors and its matrices' columns, in structs and cells too."""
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
        runs = grid.runs(values)
        return Lead.of(request.path, label, fs, runs, starts=grid.starts, rate_source=source)

    return [lead(*places[index]) for index in picked]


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
