"""What files of beats hold beside the beats, as notes: a key, and text or a few numbers.

The keys are those of the beats' pickled state, without the underscore.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.episodes import KINDS

FIRST_KEYS = ("gaps", "excluded", "rejected", "flutter_waves")
"""The notes that version 1 of the table has."""

_SINGLE = ("start_time", "time_scale")
_RANGES = ("extent", "bounds")
_PLACES = ("rejected", "flutter_waves", "omitted", "doubted")
_SPANS = ("gaps", "excluded", *KINDS, *(f"inherited_{kind}" for kind in KINDS))
KEYS = (*_SINGLE, *_RANGES, *_PLACES, *_SPANS)


class Note(NamedTuple):
    """``at`` is the sample that it is about."""

    key: str
    value: str
    at: float = -np.inf


def notes_of(beats: Beats) -> Iterator[Note]:
    """All that ``beats`` hold but their positions, rate and columns."""
    state = beats.__getstate__()
    for name in (*FIRST_KEYS, *(name for name in state if name.startswith("_"))):
        key, value = name.removeprefix("_"), state[name]
        if key in _SINGLE:
            yield Note(key, str(value))
        elif key in _RANGES:
            yield Note(key, _joined(value.tolist()))
        else:
            for numbers in value.reshape(-1, 1 if key in _PLACES else 2).tolist():
                yield Note(key, _joined(numbers), numbers[0])


def state_of(notes: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """What `Beats._from_state` needs of the values that were noted under each key."""
    state: dict[str, Any] = {}
    for key, values in notes.items():
        name = key if key in FIRST_KEYS else f"_{key}"
        if not values:
            continue
        if key in _SINGLE:
            state[name] = values[0]
        elif key in _PLACES:
            state[name] = list(map(float, values))
        elif key in _SPANS:
            state[name] = _pairs(values)
        elif key in _RANGES:
            # A table that was written as a stream went has one for each part.
            state[name] = _pairs(values).min(), _pairs(values).max()
    return state


def _joined(numbers: Sequence[float]) -> str:
    return ":".join(map(repr, numbers))


def _pairs(values: Sequence[str]) -> Any:
    pairs = np.array([list(map(float, value.split(":"))) for value in values])
    if pairs.shape[1] != 2 or not np.all(pairs[:, 0] <= pairs[:, 1]):
        raise ValueError("a noted span is not START:STOP")
    return pairs
