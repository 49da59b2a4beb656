"""The beats of a whole recording, grouped by shape."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.source import Source
from qrskit._kernels.windows.snippets import Sampler, standardize_rows
from qrskit._review.edits import CLASSES, Edits, Rows
from qrskit.localizers._sampling import Floats, batches, cut, smoothing_table

_GRID, _CUTOFF = 100.0, 35.0  # Hz: the least rate of the points, and the band that they keep
_COMPARED, _DRAWN = (0.1, 0.16), (0.25, 0.4)  # seconds before and after a beat
_LEADS = 2
_ALIKE = 0.9  # the correlation that puts a beat with a template
_FEWEST, _SAMPLE, _BATCH, _EXAMPLES = 3, 400, 2048, 12
NO_SHAPE = 24
"""The most shapes, and the number of the beats that have none."""


class Shapes:
    """Templates for the whole recording, and the shape of each row of `Edits`.

    A rejector's templates follow the signal and forget. These stay, so that one group holds a
    shape from the first hour to the last. ``heights`` is the usual beat's on each lead.
    """

    def __init__(self, source: Source, heights: Floats, position: Floats) -> None:
        self._leads = list(zip(source.leads[:_LEADS], heights, strict=False))
        self._drawn: dict[int, list[Any]] = {}
        parts = [self._features(position[run]) for run in batches(len(position), _BATCH)]
        features = np.concatenate(parts or [self._features(position)])
        self._templates = _templates(features)
        self._shape = self._nearest(features)

    def groups(self, edits: Edits) -> Rows:
        """Each beat's group: one number for its shape and its class together."""
        added = edits.column("position")[len(self._shape) :]
        if len(added):
            self._shape = np.append(self._shape, self._nearest(self._features(added)))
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
            name = "Mixed" if shape == NO_SHAPE else f"Shape {shape + 1}"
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
            leads = np.concatenate(self._cut(edits.column("position")[[row]], *_DRAWN))
            leads -= np.median(leads, axis=1, keepdims=True)
            self._drawn[row] = np.rint(100 * leads.clip(-9, 9)).astype(int).tolist()
        return self._drawn[row]

    def _cut(self, position: Floats, before: float, after: float) -> list[NDArray[np.float32]]:
        rate = self._leads[0][0].rate
        up, down = math.ceil(_GRID / rate), max(int(rate / (2.5 * _GRID)), 1)
        stride = max(int(rate * up / down / _GRID), 1)
        first, count = (
            stride * round(t * rate * up / down / stride) for t in (before, before + after)
        )
        sampler = Sampler(smoothing_table(32 * up, rate / down, _CUTOFF), up, down, first, count)
        return [
            np.nan_to_num(cut(lead, sampler, position, stride).rows / np.float32(height))
            for lead, height in self._leads
        ]

    def _features(self, position: Floats) -> NDArray[np.int8]:
        """Rows of length 127, less each lead's trend. A byte a point keeps a week small."""
        leads = self._cut(position, *_COMPARED)
        line = np.linalg.qr(np.vander(np.arange(leads[0].shape[1]), 2))[0].astype(np.float32)
        rows = np.hstack([lead - lead @ line @ line.T for lead in leads])
        standardize_rows(rows)
        return np.rint(127 * rows).astype(np.int8)

    def _nearest(self, features: NDArray[np.int8]) -> Rows:
        shape = np.full(len(features), NO_SHAPE)
        for run in batches(len(features) if len(self._templates) else 0, _BATCH):
            alike = features[run] @ self._templates.T / 127
            shape[run] = np.where(alike.max(axis=1) >= _ALIKE, alike.argmax(axis=1), NO_SHAPE)
        return shape


def by_size(groups: Rows) -> Rows:
    """The groups that have beats, the largest first."""
    numbers, counts = np.unique(groups, return_counts=True)
    return numbers[np.argsort(-counts, kind="stable")]


def _templates(features: NDArray[np.int8]) -> NDArray[np.float32]:
    """The commonest shape, then the commonest among the beats that are left, and so on."""
    left = np.random.default_rng(0).permutation(len(features))
    templates: list[Any] = []
    while len(templates) < NO_SHAPE and len(left):
        sample = features[left[:_SAMPLE]] / np.float32(127)
        alike = sample @ sample.T >= _ALIKE
        kin = alike[alike.sum(axis=1).argmax()]
        if kin.sum() < _FEWEST:
            break
        mean = sample[kin].mean(axis=0)
        templates.append(mean / np.linalg.norm(mean))
        parts = [features[left[run]] @ templates[-1] for run in batches(len(left), _BATCH)]
        left = left[np.concatenate(parts) < 127 * _ALIKE]
    return np.array(templates, np.float32).reshape(-1, features.shape[1])
