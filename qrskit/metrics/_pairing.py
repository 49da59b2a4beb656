"""The beat-by-beat pairing of one recording."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.spans import touches
from qrskit._kernels.windows import match
from qrskit.metrics._labels import AAMI_CLASSES, class_numbers, without_marks

Indices = NDArray[np.intp]


class _Side(NamedTuple):
    """The events of one annotator that take part in pairing."""

    sample: NDArray[np.float64]
    # Each event's index among the beats, -1 for a flutter wave; None where events are the beats.
    beat: Indices | None

    def beats(self, events: Indices) -> Indices:
        return events if self.beat is None else self.beat[events]


class Outcome(NamedTuple):
    """Indices of the reference beats found, of their detections, and of each side's errors."""

    found: Indices
    finders: Indices
    missed: Indices
    false: Indices


# Pickles of 0.1.0 name this class and `_Side`, and hold their attributes.
class Pairing:
    """The counts of one recording, from which each beat's outcome is worked out on request."""

    escape_beats = "N"  # The class of e and j, which pickles of 0.1.0 do not state.

    def __init__(
        self,
        reference: Beats,
        detected: Beats,
        window: float,
        start: float,
        escape_beats: str = "N",
    ) -> None:
        self.escape_beats = escape_beats
        self._take(without_marks(reference), without_marks(detected))
        self._partner = np.empty(len(self._ours.sample), np.intp)
        self.tp, self._first_ours, self._first_theirs = match.pair(
            self._ours.sample,
            self._theirs.sample,
            math.floor(window * reference.fs + 0.5),
            math.floor(start * reference.fs + 0.5),
            self._partner,
        )
        self._count()

    def stored(self) -> dict[str, Any]:
        """Both sides, each reference event's partner or -1, and each side's first scored event."""
        return {
            "reference": self.reference,
            "detected": self.detected,
            "partner": self._partner,
            "first": (self._first_ours, self._first_theirs),
            "escape_beats": self.escape_beats,
        }

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Self:
        """The pairing that `stored` described."""
        self = cls.__new__(cls)
        self.escape_beats = stored.get("escape_beats", "N")
        self._take(stored["reference"], stored["detected"])
        self._partner, (self._first_ours, self._first_theirs) = stored["partner"], stored["first"]
        self.tp = int(np.count_nonzero(self._partner >= 0))
        self._count()
        return self

    def _take(self, reference: Beats, detected: Beats) -> None:
        self.reference, self.detected = reference, detected
        self._ours, self._theirs = _side(reference, reference.fs), _side(detected, reference.fs)

    def _count(self) -> None:
        if self._ours.beat is None and self._theirs.beat is None:
            self.fn = len(self.reference) - self._first_ours - self.tp
            self.fp = len(self.detected) - self._first_theirs - self.tp
        else:
            self.tp, _, self.fn, self.fp = map(len, self.outcome())

    def outcome(self) -> Outcome:
        """What became of each beat that was scored."""
        paired = np.flatnonzero(self._partner >= 0)
        partners = self._partner[paired]
        ours, theirs = self._ours.beats(paired), self._theirs.beats(partners)
        true = (ours >= 0) & (theirs >= 0)

        missed = np.arange(len(self._partner)) >= self._first_ours
        missed[paired[true]] = False
        sample = self._theirs.sample
        false = np.arange(len(sample)) >= self._first_theirs
        false &= ~touches(self.reference.excluded, sample, sample)
        false[partners] = ~true

        unfound = self._ours.beats(np.flatnonzero(missed))
        unfounded = self._theirs.beats(np.flatnonzero(false))
        return Outcome(ours[true], theirs[true], unfound[unfound >= 0], unfounded[unfounded >= 0])

    def confusion(self) -> NDArray[np.intp]:
        """Counts by reference class and detected class. The last of each stands for no beat."""
        ours = class_numbers(self.reference, "reference", self.escape_beats)
        theirs = class_numbers(self.detected, "detected", self.escape_beats)
        outcome, none = self.outcome(), len(AAMI_CLASSES)
        counts = np.zeros((none + 1, none + 1), np.intp)
        np.add.at(counts, (ours[outcome.found], theirs[outcome.finders]), 1)
        np.add.at(counts[:, none], ours[outcome.missed], 1)
        np.add.at(counts[none], theirs[outcome.false], 1)
        return counts

    def timing_error(self) -> NDArray[np.float64]:
        """Detected minus reference time of each pair, in seconds, from unrounded positions."""
        outcome = self.outcome()
        return self.detected.time[outcome.finders] - self.reference.time[outcome.found]


def _side(beats: Beats, fs: float) -> _Side:
    beats = beats._at_rate(fs)
    sample = np.floor(beats.position + 0.5)
    if not (len(beats.flutter_waves) or len(beats.excluded)):
        return _Side(sample, None)
    sample = np.concatenate([sample, np.floor(beats.flutter_waves + 0.5)])
    order = np.argsort(sample, kind="stable")
    order = order[~touches(beats.excluded, sample[order], sample[order])]
    return _Side(sample[order], np.where(order < len(beats), order, -1))
