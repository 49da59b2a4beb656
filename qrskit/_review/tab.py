"""What one browser tab is looking at. It travels with each request, so tabs are independent."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

from qrskit._core.episodes import KINDS


@dataclass
class Tab:
    """Places are in samples."""

    start: float = 0.0
    stop: float = 0.0
    cursor: float = 0.0
    gain: float = 1.0
    revision: float = -1  # of the edits, when the tab last heard of them
    visit: float = -1  # how far along the places that were seen it is
    held: float | None = None  # the beat that is being moved
    anchor: float | None = None  # the end of the selected range at which the cursor is not
    kind: str | None = None  # the kind of episode that the range is to become, if any
    lifted: float | None = None  # a place in the episode whose end is being moved

    @classmethod
    def of(cls, values: dict[str, Any]) -> Tab:
        """The tab that a request describes."""
        names = [field.name for field in fields(cls) if field.name != "kind"]
        given = {name: number(values[name]) for name in names if values.get(name) is not None}
        kind = values.get("kind")
        if kind is not None and kind not in KINDS:
            raise ValueError(f"The page sent {kind!r:.40} for a kind of episode.")
        return cls(kind=kind, **given)

    @property
    def width(self) -> float:
        """The length of the view."""
        return self.stop - self.start

    @property
    def range(self) -> tuple[float, float]:
        """From the anchor to the cursor, in order; without an anchor, the cursor alone."""
        other = self.cursor if self.anchor is None else self.anchor
        return min(other, self.cursor), max(other, self.cursor)

    def begin_range(self, anchor: float, kind: str | None = None) -> None:
        """Begin to select a range, or to mark an episode of some ``kind``."""
        self.cancel()
        self.anchor, self.kind = anchor, kind

    def cancel(self) -> None:
        """Let go of whatever is being moved, selected or marked."""
        self.held = self.anchor = self.kind = self.lifted = None

    def show(self, centre: float, width: float) -> None:
        """Set the view."""
        self.start, self.stop = centre - width / 2, centre + width / 2

    def go(self, cursor: float, width: float | None = None) -> None:
        """Move the cursor. The view follows if it must, or if it is to have another ``width``."""
        self.cursor, edge = cursor, self.width / 20
        if width or not self.start + edge <= cursor <= self.stop - edge:
            self.show(cursor, width or self.width)

    def confine(self, length: float, narrowest: float) -> None:
        """Keep the view within the recording, and the cursor within the view."""
        width = min(max(self.width, narrowest), length)
        self.start = min(max((self.start + self.stop - width) / 2, 0), length - width)
        self.stop = self.start + width
        if not self.start <= self.cursor <= self.stop:
            outside = self.cursor < 0 or self.cursor > length
            self.cursor = self.cursor if outside else self.start + width / 2
        self.cursor = min(max(self.cursor, self.start), min(self.stop, length - 1))


def number(value: Any) -> float:
    """``value``, from a request, as a finite number."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"The page sent {value!r:.40} for a number.")
    return float(value)
