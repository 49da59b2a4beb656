"""Cut and join the rows of a few beats, without the checks that would cost more than the beats."""

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.spans import NO_SPANS


def rows_of(beats: Beats, start: int, stop: int | None = None) -> Beats:
    """Only their positions and columns."""
    if start == 0 and stop in (None, len(beats)) and not len(beats.gaps):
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
