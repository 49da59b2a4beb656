"""The lead in which a live pipeline times its beats, and the localizer's work in it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._leads.states import is_usable
from qrskit._live.recent import Recent

_OPENING = 10.0  # seconds of earlier beats, from which a localizer learns a lead's shapes


class Placer:
    """It keeps to one lead for as long as that will do, since every change costs an interval."""

    def __init__(self, localizer: Any, recent: Recent) -> None:
        self._localizer, self._recent = localizer, recent
        self._lead = 0
        self._tracker = self._new_tracker()

    def place(self, marks: Beats, earlier: NDArray[np.float64]) -> Beats:
        """The marks that follow some ``earlier`` beats: with their lead, and localized in it."""
        if self._recent.n_leads > 1:
            if len(marks):
                self._choose_lead(marks.position[-1], is_first=not len(earlier))
            lead = np.full(len(marks), self._lead, np.int16)
            marks = marks._with(lead=lead)
        if self._tracker is None:
            return marks
        if not len(marks):
            return self._tracker.push(np.zeros(1), 0, marks)

        if self._tracker.is_opening:
            lately = earlier[earlier > self._recent.stop - _OPENING * self._recent.rate]
            opening = np.sort(np.concatenate([lately, marks.position]))
            self._tracker.open_with(*self._around(opening), opening)
        placed = self._tracker.push(*self._around(marks.position), marks)
        if not len(earlier):
            return placed
        # A new lead's peak may lie before the last one's.
        return placed._with(keep=placed.position > earlier[-1])

    def state(self) -> dict[str, Any]:
        return {"lead": self._lead, "localizer": self._tracker and self._tracker.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._lead = range(self._recent.n_leads)[state["lead"]]
        if self._tracker:
            self._tracker.restore(state["localizer"])

    def _choose_lead(self, position: float, is_first: bool) -> None:
        qualities = self._recent.qualities(position)
        if is_first or not is_usable(qualities)[self._lead]:
            self._lead = int(qualities.argmax())
            self._tracker = self._new_tracker()

    def _around(self, position: NDArray[np.float64]) -> tuple[NDArray[Any], int]:
        """The lead's samples around some beats, and the index of the first."""
        lead = self._recent.cleaned().leads[self._lead]
        margin = self._tracker.margin
        start = max(int(position[0]) - margin, self._recent.origin)
        stop = min(int(position[-1]) + margin + 2, lead.n_samples)
        return lead.read(start, stop), start

    def _new_tracker(self) -> Any:
        return self._localizer and self._localizer._tracker(
            self._recent.fs, self._recent.time_scale
        )
