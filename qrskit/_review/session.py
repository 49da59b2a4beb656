"""One review: what every tab shares."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qrskit._core.source import Source
from qrskit._review.edits import Edit
from qrskit._review.queue import VIEW, Queue
from qrskit._review.shapes import Shapes
from qrskit._review.suspects import Suspects, find_suspects
from qrskit._review.tab import Tab
from qrskit._review.thinning import Traces
from qrskit._review.work import Work


class Session:
    """A recording, the work on its beats, and what is derived from the two.

    Whoever reads or changes ``work`` holds ``lock``. Save writes to ``output`` or beside it, and
    finishing saves if ``must_save``. ``inputs`` are files that nothing may be saved over.
    """

    def __init__(
        self,
        source: Source,
        name: str,
        lead_names: Sequence[str],
        work: Work,
        output: Path,
        *,
        must_save: bool,
        inputs: Sequence[Path] = (),
    ) -> None:
        self.source = source
        self.name, self.lead_names, self.work = name, list(lead_names), work
        self.output, self.must_save, self.inputs = output, must_save, inputs
        self.lock, self.finished = threading.Lock(), False
        start = work.edits.start
        self.traces = Traces(source, start.position)
        self.close_view = VIEW * source.rate
        rr = start.rr[np.isfinite(start.rr)]
        low, high = np.percentile(rr, [1, 99]) if len(rr) else np.r_[0.6, 1] * source.time_scale
        self.interval_range = 0.45 * float(low), min(1.9 * float(high), 4 * source.time_scale + low)
        self.queue: Queue | None = None
        self.shapes: Shapes | None = None
        self._queueing, self._grouping = threading.Lock(), threading.Lock()

    def do(self, edit: Edit) -> str:
        """Make an edit, and say what it was."""
        self.work.step("edit", vars(edit))
        return f"{edit.title}."

    def make_queue(self) -> Queue:
        """The queue. The first call reads the whole signal, which the first view need not await."""
        with self._queueing:
            if self.queue is None:
                suspects = find_suspects(self.source, self.work.edits.start)
                self.queue = Queue(suspects, self.source.rate)
        return self.queue

    def cards(self) -> list[dict[str, Any]]:
        """The groups of beats. The first call reads the whole signal, without holding up edits."""
        with self._grouping:
            if self.shapes is None:
                self.shapes = Shapes(self.source, self.traces.height, self.work.edits.start)
        with self.lock:
            return self.shapes.cards(self.work.edits)

    def suspects_in(self, tab: Tab) -> Suspects | None:
        """The chief suspects of the place that a tab is visiting, while it is in view."""
        if self.queue and 0 <= tab.visit < len(self.work.seen):
            suspects = self.queue.at(self.work.seen[int(tab.visit)])
            if len(suspects.position) and tab.start <= suspects.position[0] <= tab.stop:
                return suspects
        return None

    def interval_levels(self) -> tuple[Any, Any]:
        """The beats that end an interval, and its length from 0 to 1 in ``interval_range``."""
        rr = self.work.edits.rr
        index = np.flatnonzero(np.isfinite(rr))
        return index, np.interp(rr[index], self.interval_range, [0, 1])

    def beat_at(self, position: float | None) -> int | None:
        """The index of the beat at exactly that position, if there is one."""
        found = np.flatnonzero(self.work.edits.beats.position == position)
        return int(found[0]) if len(found) else None
