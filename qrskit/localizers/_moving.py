"""Take beats in, and give them new positions while they keep the rest of what they carry."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats, as_beats
from qrskit._core.recording import Recording
from qrskit.localizers._sampling import Floats

MEETING = 0.01
"""Beats that land within this many seconds of each other are one beat."""


def rebuilt(
    beats: Beats, position: Floats, keep: NDArray[np.bool_] | None, **columns: NDArray[Any]
) -> Beats:
    """The beats that ``keep`` picks, or all, at increasing positions, with more columns."""
    return beats._with(position, keep, **columns)


def apart(position: Floats, rate: float, last: float = -np.inf) -> NDArray[np.bool_]:
    """Which positions lie clear beyond all before them, and beyond ``last``."""
    furthest = np.maximum.accumulate(np.concatenate([[last], position]))
    return position > furthest[:-1] + MEETING * rate


def checked(recording: Recording) -> Recording:
    """``recording``, given to a public function, if it is one."""
    if not isinstance(recording, Recording):
        raise TypeError(
            f"recording must be a Recording, got {type(recording).__name__}. "
            "Wrap an array as Recording(signal, fs)."
        )
    return recording


def beats_of(recording: Recording, beats: Beats | ArrayLike | None) -> Beats:
    """``beats`` at the recording's rate, or else the recording's own."""
    checked(recording)
    found = recording.beats if beats is None else as_beats("beats", beats, recording.fs)
    if found is None:
        raise ValueError("beats is None, and the recording has none. Pass beats, or detect first.")
    return found
