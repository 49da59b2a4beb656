"""A file of weights: a NumPy archive of a version, and each network's layers and weights."""

import functools
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qrskit._compat import upgrade_weights
from qrskit._core.checks import Finite, read_only
from qrskit.detectors._neural.layout import MAIN, SCREEN, Weights, n_weights

SHIPPED = Path(__file__).with_name("weights.npz")
_VERSION = 2
_ARCHITECTURES = {"main": MAIN, "screen": SCREEN}


class Pair(NamedTuple):
    """The weights of both networks. Without a screening one, the main one judges everything."""

    main: Weights
    screen: Weights | None = None


def save(path: Path, pair: Pair) -> None:
    from qrskit.io._atomic import write_atomically

    fields = {name: weights for name, weights in pair._asdict().items() if weights is not None}
    fields |= {f"{name}_layers": _ARCHITECTURES[name] for name in fields}
    archive = io.BytesIO()
    np.savez(archive, version=_VERSION, **fields)
    write_atomically(path, archive.getvalue())


def load(path: Path) -> Pair:
    with np.load(path, allow_pickle=False) as archive:
        fields = upgrade_weights(dict(archive))
    if fields["version"] > _VERSION:
        raise ValueError(
            f"{path} has weights of version {fields['version']}, but this qrskit reads up to "
            f"version {_VERSION}. Upgrade qrskit."
        )
    names = [name for name in _ARCHITECTURES if name in fields]
    for name in names:
        if not np.array_equal(fields.get(f"{name}_layers", []), _ARCHITECTURES[name]):
            raise ValueError(f"{path} has the weights of another architecture. Train them again.")
        Finite((n_weights(_ARCHITECTURES[name]),)).check(f"{name} in {path}", fields[name])
    return Pair(**{name: read_only(fields[name]) for name in names})


@functools.cache
def shipped() -> Pair:
    return load(SHIPPED)
