"""What ``X`` and ``y`` may be, and recordings that are made only when they are needed."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.recording import Recording


class Recipe(NamedTuple):
    """A recording or a file, and the steps still to be done to it. Workers are sent this."""

    source: Recording | str
    fs: float | None = None
    steps: tuple[Callable[[Recording], Recording], ...] = ()
    n_jobs: int | None = None

    def then(self, step: Callable[[Recording], Recording], n_jobs: int | None) -> Recipe:
        return Recipe(self.source, self.fs, (*self.steps, step), n_jobs or self.n_jobs)

    def make(self) -> Recording:
        recording = self.source
        if isinstance(recording, str):
            from qrskit.io import read

            recording = read(recording, fs=self.fs)
        for step in self.steps:
            recording = step(recording)
        return recording


class DeferredRecording(Recording):
    """A recording that is made when it is first looked at.

    A later stage takes the recipe instead, so a pipeline holds one file in memory at a time, and
    fitting it does no work for stages that learn nothing.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.__dict__["_recipe"] = recipe

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "_recipe" not in self.__dict__:
            raise AttributeError(f"A Recording has no attribute {name!r}.")
        self.__dict__.update(self.__dict__["_recipe"].make().__dict__)
        self.__dict__.pop("_recipe", None)
        return getattr(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        # What is pickled is whole, and does not depend on the file.
        return Recording.__new__, (Recording,), self.__getstate__()


def as_recipes(X: Any, fs: float | None) -> list[Recipe]:
    """Check ``X`` without reading any file. ``fs`` is the rate of what has none of its own."""
    if type(X) is list:
        return [_as_recipe(item, fs) for item in X]
    if isinstance(X, Recording | str | os.PathLike):
        raise TypeError(
            f"X must be a sequence of recordings, got a single {type(X).__name__}. "
            "Pass [recording], or use qrskit.detect(recording)."
        )
    if not isinstance(X, Iterable) or isinstance(X, Mapping):
        raise TypeError(
            f"X must be a sequence of Recordings, paths or arrays, got {reprlib.repr(X)}."
        )
    items = np.asarray(X) if getattr(X, "ndim", 1) == 2 else X
    return [_as_recipe(item, fs) for item in items]


def _as_recipe(item: Any, fs: float | None) -> Recipe:
    if isinstance(item, Recording):
        return item.__dict__.get("_recipe") or Recipe(item)
    if isinstance(item, np.ndarray) and fs is not None:
        return Recipe(Recording(item, fs))
    if isinstance(item, str | os.PathLike):
        path = os.path.abspath(item)
        if not (os.path.exists(path) or os.path.exists(path + ".hea")):
            raise FileNotFoundError(
                f"X names {os.fspath(item)!r}, which is no file or WFDB record."
            )
        return Recipe(path, fs)
    if np.isscalar(item):
        raise ValueError(
            "X must be a sequence of recordings, got one 1-D signal. "
            "Use qrskit.detect(signal, fs), or pass [signal]."
        )
    if fs is None:
        raise ValueError(
            "X holds plain arrays, but fs is None. Give the first stage fs=, "
            "or wrap each array as Recording(signal, fs)."
        )
    return Recipe(Recording(item, fs))


def as_references(y: Any, n_recordings: int) -> list[Any]:
    """Check that ``y`` has reference beats for each recording."""
    references = None if isinstance(y, Beats) or not isinstance(y, Iterable) else list(y)
    if references is None or any(item is None or np.isscalar(item) for item in references):
        raise TypeError(
            "y must be a sequence with one Beats, or one array of sample indices, for each "
            f"recording, got {reprlib.repr(y)}."
        )
    if len(references) != n_recordings:
        raise ValueError(
            f"y must have beats for each of the {n_recordings} recordings in X, "
            f"got {len(references)}."
        )
    return references
