"""The doubtful places of a recording, worst first."""

from __future__ import annotations

import numpy as np

from qrskit._core.episodes import unusable
from qrskit._core.spans import touches, union, without
from qrskit._review.edits import Edits, Rows
from qrskit._review.suspects import LEAST, Suspects

VIEW = 4.0
"""The seconds, of an adult human's heart, that the page shows of a place."""
_MARGIN = 0.4  # the seconds at either side of the view in which a suspect does not count as shown


class Queue:
    """Views that between them show every suspect, each placed to take in as much as it can.

    Each has a ``centre``, and a ``weight``: the number of errors that it is expected to show. They
    are chosen once, so that the order does not shift under the user's hands.
    """

    def __init__(
        self, suspects: Suspects, rate: float, view: float = VIEW, least: float = LEAST
    ) -> None:
        order = np.argsort(suspects.position, kind="stable")
        order = order[suspects.chance[order] >= least]
        self.suspects = Suspects._make(part[order] for part in suspects)
        middle, chance = self.suspects.position, self.suspects.chance
        self._place = np.full(len(middle), -1)
        reach = (view - 2 * _MARGIN) * rate
        lowest, beyond = np.searchsorted(middle, [middle - reach, middle + reach])
        places: list[tuple[float, float]] = []
        for worst in np.argsort(-chance, kind="stable").tolist():
            if self._place[worst] < 0:
                near = np.arange(lowest[worst], beyond[worst])
                near = near[self._place[near] < 0]
                first = near[near <= worst, None]
                shown = (near >= first) & (middle[near] < middle[first] + reach)
                own = near[shown[(shown @ chance[near]).argmax()]]
                self._place[own] = len(places)
                places.append((chance[own].sum(), (middle[own[0]] + middle[own[-1]]) / 2))
        weight, centre = np.reshape(places, (-1, 2)).T
        order = np.argsort(-weight, kind="stable")
        self.centre, self.weight = centre[order], weight[order]
        self._place = np.argsort(order)[self._place]

    def waiting(self, edits: Edits, seen: list[float]) -> Rows:
        """The places still to visit. A suspect ends with its beat, or once marked unusable."""
        row, position = self.suspects.row, self.suspects.position
        marked = without(unusable(edits.beats), unusable(edits.start))
        stands = ~touches(union(marked, edits.beats.excluded), position, position)
        stands[row >= 0] &= edits.column("_kept")[row[row >= 0]]
        places = np.unique(self._place[stands])
        return places[~np.isin(self.centre[places], seen)]

    def at(self, centre: float) -> Suspects:
        """The chief suspects of the place with that centre, worst first."""
        own = np.flatnonzero(self.centre[self._place] == centre)
        own = own[np.argsort(-self.suspects.chance[own], kind="stable")]
        own = own[self.suspects.chance[own] >= self.suspects.chance[own[:1]].sum() / 4]
        return Suspects._make(part[own] for part in self.suspects)
