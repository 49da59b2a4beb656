"""What the functions and stages that move beats share: their arguments, and keeping beats apart."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats, as_beats
from qrskit._core.recording import Recording

Floats = NDArray[np.float64]

MEETING = 0.01
"""Beats that land within this many seconds of each other are one beat."""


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
