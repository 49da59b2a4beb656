"""The beats of a whole recording, grouped by shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from qrskit._analysis.shapes import beat_shapes
from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._leads.states import main_lead, quality_at, ranking
from qrskit._morphology.sampling import Floats
from qrskit._morphology.shapes import NO_SHAPE, shapes_of
from qrskit._morphology.windows import beat_windows
from qrskit._review.edits import CLASSES, Edits, Rows

_LEADS = 2  # that a card shows
_EXAMPLES = 12
_NEIGHBOURS = 200  # beats on either side of an added one, among which its shape is looked for
_MIXED = 24  # the most shapes, and the number of the beats that have none of those


class Shapes:
    """The shape of each row of `Edits`. ``heights`` is the usual beat's on each lead."""

    def __init__(self, source: Source, heights: Floats, beats: Beats) -> None:
        main = main_lead(source, beats)
        others = ranking(quality_at(source, beats.position)).tolist() if source.others else []
        shown = [main, *(number for number in others if number != main)][:_LEADS]
        self._leads = [(source.leads[number], heights[number]) for number in shown]
        self._position = beats.position
        shape = beat_shapes(source, beats)
        self._shape = np.where(shape == NO_SHAPE, _MIXED, shape.clip(max=_MIXED))
        self._drawn: dict[int, list[Any]] = {}

    def groups(self, edits: Edits) -> Rows:
        """Each beat's group: one number for its shape and its class together."""
        for position in edits.column("position")[len(self._shape) :]:
            self._shape = np.append(self._shape, self._shape_of_added(position))
        return self._shape[edits.rows] * len(CLASSES) + edits.classes

    def cards(self, edits: Edits) -> list[dict[str, Any]]:
        """What the page shows of each group: its size, and some of its beats on each lead."""
        groups, cards = self.groups(edits), []
        # A fixed shuffle, so that an edit seldom changes which beats are drawn.
        lot = edits.rows * 2654435761 % 2**32
        for group in by_size(groups).tolist():
            own = np.flatnonzero(groups == group)
            some = np.argpartition(lot[own], min(_EXAMPLES, len(own)) - 1)[:_EXAMPLES]
            shape, kind = divmod(group, len(CLASSES))
            name = "Mixed" if shape == _MIXED else f"Shape {shape + 1}"
            lines = [self._line(edits, row) for row in sorted(edits.rows[own[some]].tolist())]
            cards.append(
                {
                    "group": group,
                    "name": name,
                    "kind": CLASSES[kind],
                    "count": len(own),
                    "lines": lines,
                }
            )
        return cards

    def _line(self, edits: Edits, row: int) -> list[Any]:
        if row not in self._drawn:
            position = edits.column("position")[[row]]
            leads = np.vstack([beat_windows(lead, position) / unit for lead, unit in self._leads])
            leads -= np.median(leads, axis=1, keepdims=True)
            self._drawn[row] = np.rint(100 * leads.clip(-9, 9)).astype(int).tolist()
        return self._drawn[row]

    def _shape_of_added(self, position: float) -> int:
        """That of the beats nearby which it is grouped with."""
        index = int(self._position.searchsorted(position))
        near = np.arange(max(index - _NEIGHBOURS, 0), min(index + _NEIGHBOURS, len(self._position)))
        own = int(np.count_nonzero(near < index))
        main, _ = self._leads[0]
        local = shapes_of(main, np.insert(self._position[near], own, position))
        kin = near[np.delete(local, own) == local[own]]
        if local[own] == NO_SHAPE or not len(kin):
            return _MIXED
        return int(np.bincount(self._shape[kin]).argmax())


def by_size(groups: Rows) -> Rows:
    """The groups that have beats, the largest first."""
    numbers, counts = np.unique(groups, return_counts=True)
    return numbers[np.argsort(-counts, kind="stable")]
