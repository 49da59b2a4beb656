"""Shapes for beats that have only annotations, borrowed from like beats of people with a signal.

The days of annotations hold far more kinds of rhythm than the signals do. Without this, a network
that sees shapes would know deep sinus arrhythmia and most fibrillation only from made-up rhythms.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from qrskit.classifiers._learning import Series
from qrskit.classifiers._model import Output

SINUS, FIBRILLATING, SUPRAVENTRICULAR, VENTRICULAR, OTHER = range(5)

_LENGTH = 256  # beats
_FEWEST = {SINUS: 25, FIBRILLATING: 25, SUPRAVENTRICULAR: 4, VENTRICULAR: 4}


class Donors:
    """For each kind of beat, the series that have enough of them."""

    def __init__(self, with_shapes: Iterable[Series]) -> None:
        self._having = defaultdict(list)
        for series in with_shapes:
            kind = _kinds(series)
            for own, fewest in _FEWEST.items():
                if np.count_nonzero(kind == own) >= fewest:
                    self._having[own].append((series.shape, kind))

    def graft(self, rng: Generator, series: Series) -> Series:
        """A stretch of the series with shapes: of one donor, as far as that one has each kind."""
        start = int(rng.integers(len(series.rr) - _LENGTH))
        rr, targets = series.rr[start : start + _LENGTH], series.targets[start : start + _LENGTH]
        kind = _kinds(Series(rr, None, targets))
        kind[kind == OTHER] = VENTRICULAR
        shape, donor = None, None
        # The rarer kinds choose the donor, since the common ones will be there too.
        for own in (SUPRAVENTRICULAR, FIBRILLATING, SINUS, VENTRICULAR):
            rows = np.flatnonzero(kind == own)
            if not (len(rows) and self._having[own]):
                continue
            if donor is None or np.count_nonzero(donor[1] == own) < _FEWEST[own]:
                donor = self._having[own][rng.integers(len(self._having[own]))]
            if shape is None:
                shape = np.zeros((len(rr), donor[0].shape[1]), np.float32)
            # A beat is also compared with the one before it, so that should be of a like shape.
            for is_after_wide in (False, True):
                pool = np.flatnonzero((donor[1] == own) & (_after_wide(donor[1]) == is_after_wide))
                pool = pool if len(pool) else np.flatnonzero(donor[1] == own)
                taking = rows[_after_wide(kind)[rows] == is_after_wide]
                turn = rng.integers(len(pool)) + np.arange(len(taking))
                shape[taking] = donor[0][pool[turn % len(pool)]]
        return Series(rr, shape, targets)


def _kinds(series: Series) -> np.ndarray:
    abnormal, false, ventricular, fibrillation = (series.targets[:, output] for output in Output)
    conditions = [
        (ventricular == 1) & (abnormal == 1),
        (abnormal == 1) & (false == 0),
        (fibrillation == 1) & ~(abnormal > 0),
        abnormal == 0,
    ]
    return np.select(conditions, [VENTRICULAR, SUPRAVENTRICULAR, FIBRILLATING, SINUS], OTHER)


def _after_wide(kind: np.ndarray) -> np.ndarray:
    return np.roll(kind, 1) == VENTRICULAR
