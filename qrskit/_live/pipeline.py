"""A whole pipeline at work on live leads.

Every 0.4 s, the stages' batch code runs on the recent past as if the recording ended there, and
what it says of the newest beats stands. The steps lie on a fixed grid, so no result depends on
the sizes of the pushes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import design_rate
from qrskit._core.episodes import Episodes
from qrskit._core.spans import NO_SPANS, common
from qrskit._leads.episodes import with_signal_episodes
from qrskit._live.classical import ClassicalRun
from qrskit._live.placing import Placer
from qrskit._live.recent import LOOK_AHEAD, WINDOW, Recent
from qrskit._live.reporting import Reporter
from qrskit._live.rows import appended, joined, rows_of

_STEP = 0.4  # seconds
_CONTEXT = 64  # beats that a classifier or a rejector is shown


class PipelineRun:
    """A detector, perhaps a localizer, and then ``refiners`` that move no beat."""

    def __init__(
        self, detector: Any, localizer: Any, refiners: Sequence[Any], fs: float, time_scale: float
    ) -> None:
        self._fs, self._time_scale = fs, time_scale
        self._step = round(_STEP * design_rate(fs, time_scale))
        self._localizer, self._refiners = localizer, refiners
        self._finder = detector._finder(fs, time_scale)
        self._start(n_leads=1)

    def _start(self, n_leads: int) -> None:
        own_network = getattr(self._finder, "own_network", None)
        self.recent = Recent(self._fs, self._time_scale, n_leads, own_network)
        self._placer = Placer(self._localizer, self.recent)
        self._reporter = Reporter(self.recent)
        self._pending = np.empty((n_leads, 0))  # samples of less than a step

        # No beats yet, but their columns: as they are found, placed, and returned.
        self._waiting = self._find(self._pending, final=False)
        self._past = self._placer.place(self._waiting, np.empty(0))
        self._nothing, _ = self._judge(self._past)

    @property
    def n_samples(self) -> int:
        """How many it has been given."""
        return self.recent.stop + self._pending.shape[1]

    def check(self, samples: NDArray[Any]) -> None:
        if isinstance(self._finder, ClassicalRun):
            self._finder.check(samples)
        n_leads = 1 if samples.ndim == 1 else samples.shape[1]
        if len(samples) and self.n_samples and n_leads != self.recent.n_leads:
            raise ValueError(
                f"samples must have the shape (n, {self.recent.n_leads}), with a column for each "
                f"lead as in the first push, got {samples.shape}."
            )

    def push(self, samples: NDArray[Any], final: bool) -> Beats:
        if len(samples):
            leads = samples.reshape(len(samples), -1).T
            if len(leads) != self.recent.n_leads:
                self._start(len(leads))
            self._pending = np.concatenate([self._pending, leads], axis=1)

        parts = []
        while self._pending.shape[1] >= self._step:
            step = self._pending[:, : self._step]
            self._pending = self._pending[:, self._step :]
            parts.append(self._advance(step, final=False))
        if final:
            parts.append(self._advance(self._pending, final=True))
        parts = [part for part in parts if part is not self._nothing]
        return joined(parts, self._nothing)

    def _advance(self, samples: NDArray[Any], final: bool) -> Beats:
        """One step: find beats, wait for the signal after them, place them and judge them."""
        recent = self.recent
        if samples.size:
            recent.extend(samples)
        found = appended(self._waiting, self._find(samples, final))
        horizon = np.inf if final else recent.stop - LOOK_AHEAD * recent.rate
        # A classical detector may hold a beat back through a gap that outlasts the memory.
        first, stop = found.position.searchsorted([recent.origin, horizon]).tolist()
        stop = max(stop, first)
        self._waiting = rows_of(found, stop)

        may_have_news = any(map(len, recent.logits.gaps)) or recent.is_suspect(WINDOW)
        if stop == first and not may_have_news:
            return self._nothing
        placed = self._placer.place(rows_of(found, first, stop), self._past.position)
        return self._reporter.with_news(*self._judge(placed))

    def _find(self, samples: NDArray[Any], final: bool) -> Beats:
        if isinstance(self._finder, ClassicalRun):
            return self._finder.push(samples[0], final)
        return self._finder.find(self.recent, final)

    def _judge(self, new: Beats) -> tuple[Beats, Episodes]:
        """The new beats as the refiners see them after those before; and the recent episodes."""
        source, origin = self.recent.remembered(), self.recent.origin
        forgotten = int(self._past.position.searchsorted(origin))
        oldest = max(len(self._past) + 1 - _CONTEXT, forgotten)
        shown = self._past = appended(rows_of(self._past, oldest), new)

        # The stages see a recording that begins at the origin.
        gaps = common(self.recent.logits.gaps) - origin
        rows = np.arange(len(shown))
        seen = shown._with(shown.position - origin, row=rows)
        first_beat = float(seen.position[0]) if len(seen) else 0.0
        extent = first_beat, float(source.n_samples)
        seen = seen._changed(gaps=gaps, _extent=extent, time_scale=self._time_scale)
        seen = with_signal_episodes(source, seen, goes_on=True)
        if len(new) or not self.recent.stop:
            for refiner in self._refiners:
                seen = refiner._refined(source, seen)
            beats = self._newest(seen._changed(_extent=extent), new)
        else:
            beats = self._nothing
        return beats, {kind: spans + origin for kind, spans in seen.episodes.items()}

    def _newest(self, seen: Beats, new: Beats) -> Beats:
        """Those of ``new`` that the refiners kept, with the columns that they gave them."""
        first = int(seen.row.searchsorted(len(self._past) - len(new)))
        columns = {name: values[first:] for name, values in seen.columns.items()}
        position = self._past.position[columns.pop("row")]
        if "symbol" in columns:
            columns["nn"] = self._reporter.normal_intervals(seen, first)
        beats = Beats._trusted(position, self._fs, NO_SPANS, **columns)
        if len(beats) < len(new):
            beats = beats._changed(rejected=np.setdiff1d(new.position, position))
        return beats

    def state(self) -> dict[str, Any]:
        return {
            "pending": self._pending.copy(),
            "recent": self.recent.state(),
            "finding": self._finder.state(),
            "waiting": self._waiting,
            "placing": self._placer.state(),
            "past": self._past,
            "reported": self._reporter.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        pending = np.array(state["pending"], np.float64)
        self._start(len(pending))
        self._pending = np.concatenate([self._pending, pending], axis=1)
        self.recent.restore(state["recent"])
        self._finder.restore(state["finding"])
        self._waiting = Beats.concatenate([self._waiting, state["waiting"]])
        self._placer.restore(state["placing"])
        self._past = Beats.concatenate([self._past, state["past"]])
        self._reporter.restore(state["reported"])
