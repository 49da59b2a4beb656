"""The features of the beats that are not plainly normal, a bounded number of beats at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._kernels.labels import rhythm, shapes
from qrskit.classifiers._leads import Lead, second_lead
from qrskit.localizers._sampling import Floats, Rows, batches
from qrskit.localizers._slope import Row, SlopeLocalizer

FEWEST = 4
"""With fewer beats than this, there is no usual beat to go by."""

_RHYTHM = slice(0, rhythm.N_FEATURES)
_FIRST = slice(_RHYTHM.stop, _RHYTHM.stop + shapes.N_FEATURES)
_SECOND = slice(_FIRST.stop, _FIRST.stop + shapes.N_FEATURES)
N_OWN = _SECOND.stop
N_FEATURES = N_OWN + rhythm.N_SEQUENCE

_BATCH, _OVERLAP = 4096, 16  # beats
_UNEVEN, _STEADY = 0.12, 0.45  # a share of the interval, and a correlation
_NOISIER = 0.25  # by how much a lead's noise may exceed the other's, for it to be used


class Evidence:
    """A run of beats, of which ``picks`` are in doubt and have a row of ``features`` each.

    A row describes the rhythm, the beat's shape in a first and a second lead, and a first opinion
    of its neighbours, which `consider` fills in. The main lead comes first unless it is much the
    noisier, and a lead that is absent or much the noisier is replaced by the other. ``noise`` is
    that of each beat's first lead. ``also`` picks beats even though they are plainly normal.
    """

    def __init__(
        self, source: Source, position: Floats, rr: Floats, also: NDArray[np.bool_] | None = None
    ) -> None:
        interval, timely = np.empty(len(rr), np.float32), np.empty(len(rr), bool)
        rhythm.log_intervals(rr, source.time_scale, interval)
        main = Lead(source, position, interval, np.zeros_like(interval))
        usual, plain, self.noise, self._number = main.usual, main.plain, main.noise, main.number
        other = None
        if (second := second_lead(source, position)) is not None:
            other = Lead(second, position, interval, main.usual)
            no_main = main.noise > other.noise + _NOISIER
            no_other = other.noise > main.noise + _NOISIER
            plain = (main.plain | no_main) & (other.plain | no_other)
            usual = np.where(no_main, other.usual, main.usual)
            self.noise = np.where(no_main, other.noise, main.noise)
        self._rhythm = rhythm.Rhythm(interval, usual, timely)
        self.plain = plain & timely
        self.picks = np.flatnonzero(~self.plain if also is None else ~self.plain | also)

        self.features = features = np.empty((len(self.picks), N_FEATURES), np.float32)
        self._rhythm.describe(self.picks, features[:, _RHYTHM])
        first, next_ = features[:, _FIRST], features[:, _SECOND]
        main.shapes.describe(self.picks, first)
        if other is None:
            next_[:] = first
        else:
            other.shapes.describe(self.picks, next_)
            np.copyto(first, next_, where=no_main[self.picks, None])
            np.copyto(next_, first, where=no_other[self.picks, None])

    def consider(self, opinion: Rows) -> None:
        """Complete the features, given each pick's probabilities of N, S, V and Q."""
        odds = np.zeros((len(self.plain), 4), np.float32)
        odds[self.picks] = opinion
        odds[self.plain] = 1, 0, 0, 0
        self._rhythm.describe_sequence(odds, self._number, self.picks, self.features[:, N_OWN:])

    def fibrillating(self) -> NDArray[np.bool_]:
        """Whether, around each pick, normal beats come unevenly and have no steady P wave."""
        uneven = self.features[:, N_OWN + rhythm.NORMAL_STEP] > np.log(_UNEVEN)
        return uneven & (self.features[:, _FIRST.start + shapes.P_STEADINESS] < _STEADY)


def runs(source: Source, beats: Beats) -> Iterator[tuple[slice, slice, Floats, Floats]]:
    """Yield a run of beats, the same with a few more on either side, and their peaks and ``rr``."""
    if len(beats) < FEWEST:
        return
    position, rr = beats.position, beats.rr
    if "upslope" not in beats.columns:
        # Another detector's marks may lie anywhere on the complex.
        position = np.maximum.accumulate(SlopeLocalizer()._table(source, position)[Row.POSITION])
        rr[1:] += np.diff(position - beats.position) / beats.fs
    for run in batches(len(beats), _BATCH):
        wider = slice(max(run.start - _OVERLAP, 0), min(run.stop + _OVERLAP, len(beats)))
        yield run, wider, position[wider], rr[wider]
