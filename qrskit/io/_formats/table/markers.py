"""The columns that mark events among a table's rows."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from qrskit.io._channels import bare
from qrskit.io._formats.table.cells import MISSING, PADDING, Cell, kind_of
from qrskit.io._formats.table.layout import Layout
from qrskit.io._lead import Floats

_MARKER = re.compile(r"\b(?:marker|event|trigger|stim|stimulus|annotation|comment|note)s?\b")
# These name a state, of which 0 is one like any other.
_STATE = re.compile(r"condition|phase|(?:sleep )?stage|task|activity|label|trial type")
_NO_MARK = ("0", "-1", "false")
_WHOLE = re.compile(r"([+-]?\d+)(?:[.,]0*)?")
_LABCHART_PREFIX = re.compile(r"^#(?:\*|\d+) ")  # Which channel a comment is about.
_MAX_COLUMNS = 4
_MAX_LABELS = 2**16


class Markers:
    """Turns a column's cells into codes, block after block, so that they travel with the samples.

    Code 0 is no mark.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._codes: dict[str, int] = {"": 0}
        self._labels = [""]
        self._zero_counts = bool(_STATE.fullmatch(bare(name)))

    def __call__(self, cells: Any) -> Floats:
        places, distinct = cells.factorize()
        # An empty cell has the place -1.
        codes = [self._code(str(cell)) for cell in distinct] + [0]
        return np.array(codes, np.float64)[places]

    def label_of(self, code: int) -> str:
        """The text that a code stands for."""
        if len(self._labels) > _MAX_LABELS:
            raise ValueError(f"column {self.name!r} has over {_MAX_LABELS:,} different marks")
        return self._labels[code]

    def _code(self, cell: str) -> int:
        label = _LABCHART_PREFIX.sub("", cell.strip(PADDING))
        if whole := _WHOLE.fullmatch(label):
            label = whole[1]
        if label in MISSING or (label.lower() in _NO_MARK and not self._zero_counts):
            return 0
        if label not in self._codes and len(self._labels) <= _MAX_LABELS:
            self._codes[label] = len(self._labels)
            self._labels.append(label)
        return self._codes.get(label, 0)


def find_markers(layout: Layout, taken: Collection[int]) -> dict[int, Markers]:
    """The columns, but for those ``taken``, that are named for events and hold text or codes."""
    found = [
        column
        for column, label in enumerate(layout.labels)
        if column not in taken
        and (_MARKER.search(bare(label)) or _STATE.fullmatch(bare(label)))
        and not any(map(_is_measurement, set(layout.columns[column])))
    ]
    return {column: Markers(layout.labels[column]) for column in found[:_MAX_COLUMNS]}


def _is_measurement(cell: str) -> bool:
    """Whether a cell has a fraction, as those of a trigger's voltage have."""
    return kind_of(cell) is Cell.NUMBER and not _WHOLE.fullmatch(cell)
