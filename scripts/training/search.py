"""Coordinate descent, for a count of errors, which has no gradient."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any


def coordinate_search(
    errors: Callable[[Any], int], start: Any, steps: Iterable[Sequence[float]], margin: float
):
    """Move each field of the named tuple ``start`` by each row of ``steps``.

    A move must save more than ``margin`` errors, since a smaller gain would not hold on new data.
    """
    best, least = start, errors(start)
    for row in steps:
        for name, size in zip(best._fields, row, strict=True):
            for step in (size, -size):
                has_moved = False
                while True:
                    trial = best._replace(**{name: getattr(best, name) + step})
                    if (count := errors(trial)) >= least - margin:
                        break
                    best, least, has_moved = trial, count, True
                if has_moved:
                    break
    return best
