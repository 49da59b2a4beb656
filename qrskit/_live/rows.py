"""Cut and join the rows of a few beats, without the checks that would cost more than the beats."""

from collections.abc import Sequence

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.spans import NO_SPANS


def rows_of(beats: Beats, start: int, stop: int | None = None) -> Beats:
    """Only their positions and columns."""
    is_whole = start == 0 and stop in (None, len(beats))
    if is_whole and not len(beats.gaps):
        return beats
    columns = {name: values[start:stop] for name, values in beats.columns.items()}
    return Beats._trusted(beats.position[start:stop], beats.fs, NO_SPANS, **columns)


def appended(first: Beats, second: Beats) -> Beats:
    """Only their positions and columns."""
    if not (len(first) and len(second)):
        return rows_of(first if len(first) else second, 0)
    columns = {
        name: np.concatenate([values, second.columns[name]])
        for name, values in first.columns.items()
    }
    position = np.concatenate([first.position, second.position])
    return Beats._trusted(position, first.fs, NO_SPANS, **columns)


def joined(parts: Sequence[Beats], nothing: Beats) -> Beats:
    """The parts as one, with their gaps and episodes; or ``nothing`` if there are none."""
    if len(parts) > 1:
        return Beats.concatenate(parts)
    return parts[0] if parts else nothing
