"""Files of weights: a NumPy archive of a version and of named arrays, for any number of models.

A network has ``<model>.layer01.kernel``, ``<model>.layer01.bias`` and so on. A linear model has one
number for each feature, ``<model>.<feature>``. ``scripts/train.py`` writes the shipped file.
"""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qrskit._network.layers import Architecture
from qrskit._network.network import Network
from qrskit.io._atomic import write_atomically

SHIPPED = Path(__file__).with_name("weights.npz")
VERSION = 3

_Coefficients = TypeVar("_Coefficients", bound=tuple[float, ...])


class Weights:
    """The fitted parts of a pipeline."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.arrays = dict(arrays)
        self._built: dict[str, Any] = {}

    def network(self, architecture: Architecture) -> Network:
        if architecture.name not in self._built:
            self._built[architecture.name] = Network.from_arrays(architecture, self.arrays)
        return self._built[architecture.name]

    def coefficients(self, model: str, kind: type[_Coefficients]) -> _Coefficients:
        """Those of a linear model, as the named tuple ``kind``."""
        if model not in self._built:
            names = kind._fields  # type: ignore[attr-defined]
            values: list[Any] = [float(self.arrays[f"{model}.{name}"]) for name in names]
            self._built[model] = kind(*values)
        return self._built[model]

    def __or__(self, other: Weights) -> Weights:
        return Weights(self.arrays | other.arrays)

    @classmethod
    def of(cls, *networks: Network, **linear_models: Any) -> Weights:
        """From networks, and from named tuples of coefficients."""
        arrays: dict[str, Any] = {}
        for network in networks:
            arrays |= network.to_arrays()
        for model, coefficients in linear_models.items():
            for name, value in coefficients._asdict().items():
                arrays[f"{model}.{name}"] = np.float32(value)
        return cls(arrays)

    def save(self, path: Path) -> None:
        archive = io.BytesIO()
        np.savez(archive, version=VERSION, **self.arrays)
        write_atomically(path, archive.getvalue())

    @classmethod
    def load(cls, path: Path) -> Weights:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays.pop("version"))
        if version != VERSION:
            raise ValueError(f"{path} has weights of version {version}, not {VERSION}.")
        return cls(arrays)


_substitutes: list[Weights] = []


def shipped() -> Weights:
    """The weights that every stage uses, unless it has fitted its own."""
    return _substitutes[-1] if _substitutes else _packaged()


@contextlib.contextmanager
def substituted(weights: Weights) -> Iterator[None]:
    """Let the whole process use other weights, to train the next part or to score a fold."""
    _substitutes.append(weights)
    try:
        yield
    finally:
        _substitutes.pop()


@functools.cache
def _packaged() -> Weights:
    return Weights.load(SHIPPED)
