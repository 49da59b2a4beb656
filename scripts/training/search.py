"""Coordinate descent, for a count of errors, which has no gradient."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any


def coordinate_search(errors: Callable[[Any], int], start: Any, steps: Iterable[Sequence[float]]):
    """Move each field of the named tuple ``start`` while that helps, by each row of ``steps``."""
    best, least = start, errors(start)
    for row in steps:
        for name, size in zip(best._fields, row, strict=True):
            for step in (size, -size):
                has_moved = False
                while True:
                    trial = best._replace(**{name: getattr(best, name) + step})
                    if (count := errors(trial)) >= least:
                        break
                    best, least, has_moved = trial, count, True
                if has_moved:
                    break
    return best
