"""Beats and episodes under correction, with undo and redo."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import read_only
from qrskit._core.spans import NO_SPANS, Spans, as_spans, touches
from qrskit.metrics._comparison import MATCH_WINDOW
from qrskit.metrics._labels import AAMI_CLASSES, aami_class

Rows = NDArray[np.intp]
CLASSES = list(AAMI_CLASSES)
_CLASS_OF_CODE = np.array([CLASSES.index(aami_class(chr(code))) for code in range(128)])


@dataclass(frozen=True)
class Edit:
    """One step, in plain values, so that a journal can repeat it without the signal."""

    title: str
    at: float  # the position to show when it is undone or redone
    rows: list[int] = field(default_factory=list)
    symbol: str | list[str] | None = None  # the rows' label or labels; None deletes them
    new: dict[str, Any] | None = None  # the position and the columns of a beat to add
    episodes: dict[str, Any] = field(default_factory=dict)  # all that some kinds store from now on


@dataclass
class _Swap:
    """The values that an edit has displaced, or those that it will put back."""

    title: str
    at: float
    rows: Rows
    values: dict[str, Any]
    episodes: dict[str, Spans]


class Edits:
    """A table with a row for each beat that there ever was, so that a row's number never changes.

    ``start`` must have the columns ``symbol`` and ``edited``. ``revision`` counts the changes,
    undoing included.
    """

    def __init__(self, start: Beats) -> None:
        self.start, self.revision = start, 0
        self._same = MATCH_WINDOW * start.fs * start.time_scale
        self._table = {name: values.copy() for name, values in start.columns.items()}
        self._table |= {"position": start.position, "_kept": np.ones(len(start), bool)}
        self._episodes = {**start.episodes, "excluded": start.excluded}
        self._done: list[_Swap] = []
        self._undone: list[_Swap] = []
        self._saved: _Swap | None = None

    def __len__(self) -> int:
        return len(self._done)

    def do(self, edit: Edit) -> None:
        """Make an edit. What was undone before can no longer be redone."""
        rows = np.array(edit.rows, np.intp)
        symbol = self._table["symbol"][rows]
        kept = np.full(len(rows), edit.symbol is not None)
        if edit.symbol:
            symbol = np.full(len(rows), edit.symbol)
        if edit.new:
            rows, kept = np.append(rows, len(self._table["position"])), np.append(kept, True)
            symbol = np.append(symbol, edit.new["symbol"])
            for name, values in self._table.items():
                last = np.zeros(1, values.dtype)
                last[0] = edit.new.get(name, np.nan if values.dtype.kind == "f" else last[0])
                self._table[name] = np.concatenate([values, last])
        changed = {kind: as_spans(kind, spans) for kind, spans in edit.episodes.items()}
        fields = {"_kept": kept, "symbol": symbol, "edited": True}
        self._undone = [_Swap(edit.title, edit.at, rows, fields, self._episodes | changed)]
        self.redo()

    def undo(self) -> _Swap:
        """Take back the last edit."""
        return self._swap(self._done, self._undone)

    def redo(self) -> _Swap:
        """Repeat the edit that was last taken back."""
        return self._swap(self._undone, self._done)

    def can(self, step: str) -> bool:
        """Whether there is anything to ``"undo"``, or to ``"redo"``."""
        return bool(self._done if step == "undo" else self._undone)

    def mark_saved(self) -> None:
        """Note that the beats as they stand are safe elsewhere."""
        self._saved = self._done[-1] if self._done else None

    @property
    def unsaved(self) -> bool:
        """Whether the beats differ from those last saved, or else from the start."""
        return self._saved is not (self._done[-1] if self._done else None)

    def column(self, name: str) -> NDArray[Any]:
        """A column by row, with the rows of deleted beats."""
        return self._table[name]

    def stored(self, kind: str) -> Spans:
        """The spans of a kind of episode that were found or marked, not those that beats imply."""
        return self._episodes.get(kind, NO_SPANS)

    def row(self, row: int) -> dict[str, Any]:
        """One beat's position and columns."""
        return {k: v[row : row + 1].tolist()[0] for k, v in self._table.items() if k != "_kept"}

    @cached_property
    def rows(self) -> Rows:
        """The row of each of `beats`."""
        rows = np.flatnonzero(self._table["_kept"])
        return rows[np.argsort(self._table["position"][rows], kind="stable")]

    @cached_property
    def beats(self) -> Beats:
        """The beats as they stand, with only the columns that the page shows."""
        columns = {name: self._table[name][self.rows] for name in ("position", "symbol", "edited")}
        # A rejected detection that the user has put back no longer spoils its interval.
        added = self._table["position"][self.rows[self.rows >= len(self.start)]]
        near = as_spans("spans", added[:, None] + [-self._same, self._same])
        rejected = self.start.rejected
        return Beats(
            fs=self.start.fs,
            gaps=self.start.gaps,
            rejected=rejected[~touches(near, rejected, rejected)],
            flutter_waves=self.start.flutter_waves,
            episodes=self._episodes,
            extent=self.start.extent,
            start_time=self.start.start_time,
            time_scale=self.start.time_scale,
            **columns,
        )

    @cached_property
    def rr(self) -> NDArray[np.float64]:
        """The intervals of `beats`."""
        return self.beats.rr

    @cached_property
    def classes(self) -> Rows:
        """Each of `beats`' AAMI class, as an index into `CLASSES`."""
        codes = self.beats.symbol.astype("U1").view(np.uint32)
        return _CLASS_OF_CODE.take(codes, mode="clip")

    def result(self) -> Beats:
        """The beats as they stand, with every column."""
        names = [name for name in self._table if name not in ("position", "_kept")]
        columns = {name: read_only(self._table[name][self.rows]) for name in names}
        return self.beats._changed(_columns=columns)

    def _swap(self, source: list[_Swap], target: list[_Swap]) -> _Swap:
        swap = source.pop()
        for name, values in swap.values.items():
            column = self._table[name]
            swap.values[name], column[swap.rows] = column[swap.rows], values
        swap.episodes, self._episodes = self._episodes, swap.episodes
        target.append(swap)
        self.revision += 1
        for cached in ("rows", "beats", "rr", "classes"):
            self.__dict__.pop(cached, None)
        return swap
