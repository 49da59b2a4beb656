"""A file of weights: a NumPy archive of a version, the network's layers and one float32 vector."""

import functools
import io
from pathlib import Path

import numpy as np

from qrskit._core.checks import Finite, read_only
from qrskit.detectors._neural.layout import LAYERS, N_WEIGHTS, Weights

SHIPPED = Path(__file__).with_name("weights.npz")
LEGAL = Finite((N_WEIGHTS + 529, N_WEIGHTS))
_VERSION = 2


def save(path: Path, weights: Weights) -> None:
    from qrskit.io._atomic import write_atomically

    archive = io.BytesIO()
    np.savez(archive, version=_VERSION, architecture=LAYERS, weights=weights)
    write_atomically(path, archive.getvalue())


def load(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as archive:
        if archive["version"] > _VERSION:
            raise ValueError(
                f"{path} has weights of version {archive['version']}, but this qrskit reads up to "
                f"version {_VERSION}. Upgrade qrskit."
            )
        if archive["version"] > 1 and not np.array_equal(archive["architecture"], LAYERS):
            raise ValueError(f"{path} has the weights of another architecture. Train them again.")
        LEGAL.check(f"The weights in {path}", archive["weights"])
        return read_only(archive["weights"])


@functools.cache
def shipped() -> Weights:
    return load(SHIPPED)
