"""One run of the training: its seed, its size, and the folder that holds its finished steps."""

import functools
import operator
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qrskit._network.weights import Weights

from .people import fold_of

WORK = Path(__file__).parents[2] / "build" / "training"


class Run(NamedTuple):
    work: Path = WORK
    seed: int = 0
    is_toy: bool = False

    @property
    def most(self) -> int | None:
        """How many records of each database to use."""
        return 3 if self.is_toy else None

    def steps(self, count: int) -> int:
        return 3 if self.is_toy else count

    def path(self, part: str, held_out: int | None = None) -> Path:
        return self.work / f"{part}-{'all' if held_out is None else held_out}.npz"

    def load(self, part: str, held_out: int | None = None) -> Weights:
        return Weights.load(self.path(part, held_out))

    def load_all(self, parts: Iterable[str], held_out: int | None) -> Weights:
        return functools.reduce(operator.or_, (self.load(part, held_out) for part in parts))

    def unseen_by(self, header: Path, *parts: str) -> Weights:
        """These parts together, as they were made without the person of a record."""
        return self.load_all(parts, fold_of(header))

    def rng(self, name: str) -> np.random.Generator:
        """Each step has a stream of its own, so that no other step's being skipped changes it."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])
