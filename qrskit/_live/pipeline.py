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
from qrskit._core.episodes import NO_EPISODES, Episodes, in_order
from qrskit._core.normal import NORMAL_SYMBOLS
from qrskit._core.spans import NO_SPANS, Spans, as_spans, clipped, common, union, without
from qrskit._leads.episodes import fused_states, with_signal_episodes
from qrskit._leads.logits import quality
from qrskit._leads.states import is_usable
from qrskit._live.classical import ClassicalRun
from qrskit._live.recent import WINDOW, Recent

LOOK_AHEAD = 0.36
"""Seconds of signal after a beat, at least, before it is judged: enough to hold its T wave."""

_STEP = 0.4  # seconds
_CONTEXT = 64  # beats that a classifier or a rejector is shown
_OPENING = 8  # beats that a localizer learns from before it places one in a lead
_NOW = 3  # blocks that tell the present state
_SUSPECT = -1.0  # A state's logit above this keeps an interval out of nn.


class PipelineRun:
    """A detector, perhaps a localizer, and then ``refiners`` that move no beat."""

    def __init__(
        self, detector: Any, localizer: Any, refiners: Sequence[Any], fs: float, time_scale: float
    ) -> None:
        self._fs, self._time_scale = fs, time_scale
        self._rate = design_rate(fs, time_scale)
        self._step = round(_STEP * self._rate)
        self._localizer, self._refiners = localizer, refiners
        self._finder = detector._finder(fs, time_scale)
        self._pending = np.empty((1, 0))  # samples of less than a step
        self._start(n_leads=1)

    def _start(self, n_leads: int) -> None:
        is_classical = isinstance(self._finder, ClassicalRun)
        own = None if is_classical else self._finder.own_network
        self._recent = Recent(self._fs, self._time_scale, n_leads, own)
        self._pending = np.empty((n_leads, 0))
        self._lead = 0
        self._tracker = self._new_tracker()
        self._reported: dict[str, Spans] = {}
        self._last_was_normal = False
        self._settled = 0.0  # No episode may begin before this, where an NN interval has ended.

        # No beats yet, but their columns: as they are found, placed, and returned.
        self._waiting = self._find(self._pending, final=False)
        self._past = self._place(self._waiting)
        self._nothing = self._judge(self._past)[0]

    @property
    def n_samples(self) -> int:
        """How many it has been given."""
        return self._recent.stop + self._pending.shape[1]

    @property
    def signal_state(self) -> str | None:
        """What the last 2 s are."""
        logits = self._recent.logits.blocks(max(self._recent.n_blocks - _NOW, 0), None)
        if not logits.peak.size:
            return None
        if not logits.present[:, -logits.present.shape[1] // _NOW - 4 :].any():
            return "missing"
        states = fused_states(logits.unreadable, logits.no_ecg, logits.tachyarrhythmia)
        if states.tachyarrhythmia.mean() > 0:
            return "ventricular_run"
        if states.unreadable.mean() <= 0:
            return "readable"
        return "no_ecg" if states.no_ecg.mean() > 0 else "noisy"

    def check(self, samples: NDArray[Any]) -> None:
        if isinstance(self._finder, ClassicalRun):
            self._finder.check(samples)
        n_leads = 1 if samples.ndim == 1 else samples.shape[1]
        if len(samples) and self.n_samples and n_leads != len(self._pending):
            raise ValueError(
                f"samples must have the shape (n, {len(self._pending)}), with a column for each "
                f"lead as in the first push, got {samples.shape}."
            )

    def push(self, samples: NDArray[Any], final: bool) -> Beats:
        if len(samples):
            leads = samples.reshape(len(samples), -1).T
            if len(leads) != len(self._pending):
                self._start(len(leads))
            self._pending = np.concatenate([self._pending, leads], axis=1)

        parts = []
        while self._pending.shape[1] >= self._step:
            step, self._pending = self._pending[:, : self._step], self._pending[:, self._step :]
            parts.append(self._advance(step, final=False))
        if final:
            parts.append(self._advance(self._pending, final=True))
        parts = [part for part in parts if part is not self._nothing]
        return Beats.concatenate(parts) if len(parts) > 1 else parts[0] if parts else self._nothing

    def _advance(self, samples: NDArray[Any], final: bool) -> Beats:
        if samples.size:
            self._recent.extend(samples)
        found = _joined(self._waiting, self._find(samples, final))
        horizon = np.inf if final else self._recent.stop - LOOK_AHEAD * self._rate
        n_ready = int(found.position.searchsorted(horizon, side="right"))
        self._waiting = _rows(found, slice(n_ready, None))
        # A classical detector may hold a beat back through a gap that outlasts the memory.
        n_lost = int(found.position.searchsorted(self._recent.origin))

        has_news = self._is_suspect(WINDOW) or any(map(len, self._recent.logits.gaps))
        if n_ready <= n_lost and not has_news:
            return self._nothing
        beats, episodes = self._judge(self._place(_rows(found, slice(n_lost, n_ready))))
        return self._with_news(beats, episodes)

    def _find(self, samples: NDArray[Any], final: bool) -> Beats:
        if isinstance(self._finder, ClassicalRun):
            return self._finder.push(samples[0], final)
        return self._finder.find(self._recent, final)

    def _place(self, marks: Beats) -> Beats:
        """The marks with their lead, and localized in it."""
        has_new_lead = len(marks) > 0 and self._choose_lead()
        if len(self._pending) > 1:
            marks = marks._with(lead=np.full(len(marks), self._lead, np.int16))
        if self._tracker is None:
            return marks
        if not len(marks):
            return self._tracker.push(np.zeros(1), 0, marks)

        lead, shown = self._recent.cleaned().leads[self._lead], marks.position
        if has_new_lead:
            self._tracker = self._new_tracker()
        if self._tracker.is_opening:
            earlier = self._past.position[-_OPENING:]
            shown = np.sort(
                np.concatenate([earlier[earlier > self._recent.stop - 10 * self._rate], shown])
            )
        start = max(int(shown[0]) - self._tracker.margin, self._recent.origin)
        window = lead.read(start, min(int(shown[-1]) + self._tracker.margin + 2, lead.n_samples))
        if self._tracker.is_opening:
            self._tracker.open_with(window, start, shown)
        placed = self._tracker.push(window, start, marks)
        return placed._with(keep=placed.position > self._past.position[-1:].sum())

    def _choose_lead(self) -> bool:
        """Change to the best lead if the present one will no longer do, and say if so."""
        if len(self._pending) == 1:
            return False
        logits = self._recent.logits.blocks(max(self._recent.n_blocks - _NOW, 0), None)
        qualities = quality(logits.unreadable, logits.no_ecg).mean(axis=1)
        qualities *= logits.present[:, : -logits.present.shape[1] // _NOW].mean(axis=1) ** 4
        if len(self._past) and is_usable(qualities)[self._lead]:
            return False
        before, self._lead = self._lead, int(qualities.argmax())
        return self._lead != before

    def _judge(self, new: Beats) -> tuple[Beats, Episodes]:
        """The new beats as the refiners see them after those before; and the recent episodes."""
        recent = self._recent
        source, origin = recent.remembered(), recent.origin
        first = max(len(self._past) + 1 - _CONTEXT, self._past.position.searchsorted(origin))
        shown = _joined(_rows(self._past, slice(first, None)), new)
        n_earlier = len(shown) - len(new)
        self._past = shown

        seen = shown._with(shown.position - origin, row=np.arange(len(shown)))
        seen = seen._changed(gaps=common(recent.logits.gaps) - origin)
        seen = seen._stamped(source.n_samples, None, self._time_scale)
        seen = with_signal_episodes(source, seen, goes_on=True)
        if not len(new) and recent.stop:
            return self._nothing, _moved(seen.episodes, origin)
        for refiner in self._refiners:
            seen = refiner._refined(source, seen)

        newest = slice(int(seen.row.searchsorted(n_earlier)), None)
        columns = {name: values[newest] for name, values in seen.columns.items()}
        row = columns.pop("row")
        if "symbol" in columns:
            columns["nn"] = self._normal_intervals(seen, newest)
        beats = Beats._trusted(shown.position[row], self._fs, NO_SPANS, **columns)
        if len(beats) < len(new):
            beats = beats._changed(rejected=np.setdiff1d(new.position, beats.position))
        return beats, _moved(seen.episodes, origin)

    def _normal_intervals(self, seen: Beats, newest: slice) -> NDArray[np.float64]:
        """As in a recording, but NaN where a doubt remains that only the future could settle."""
        nn = seen.nn
        if "lead" in seen.columns:  # The leads' peaks lie some milliseconds apart.
            nn[1:][np.diff(seen.lead) != 0] = np.nan
        nn = nn[newest]
        if not len(nn):
            return nn
        if not self._last_was_normal:
            nn[0] = np.nan
        self._last_was_normal = str(seen.symbol[-1]) in NORMAL_SYMBOLS
        if len(nn) == 1 and self._is_suspect(_NOW):
            nn[0] = np.nan
        return nn

    def _is_suspect(self, n_blocks: int) -> bool:
        """Whether the latest blocks may be anything but a readable ECG."""
        logits = self._recent.logits
        unreadable = np.fmin.reduce(logits.unreadable[:, -n_blocks:])
        tachyarrhythmia = logits.tachyarrhythmia[:, -n_blocks:]
        return bool((np.fmax(unreadable, tachyarrhythmia) > _SUSPECT).any())

    def _with_news(self, beats: Beats, episodes: Episodes) -> Beats:
        """``beats`` with the gaps and the parts of episodes that have not been returned yet."""
        if "nn" in beats.columns and np.isfinite(beats.nn).any():
            settled = float(beats.position[np.isfinite(beats.nn)][-1])
        else:
            settled = self._settled
        news = {}
        for kind, spans in {"gaps": common(self._recent.logits.gaps), **episodes}.items():
            if not len(spans):
                continue
            earliest = self._recent.origin if kind in ("gaps", "flat") else self._settled
            known = clipped(self._reported.get(kind, NO_SPANS), self._recent.origin, np.inf)
            unknown = without(clipped(spans, max(earliest, self._recent.origin), np.inf), known)
            if len(unknown):
                news[kind] = unknown
                self._reported[kind] = union(known, unknown)
        self._settled = settled
        if not news:
            return beats
        return beats._changed(gaps=news.pop("gaps", NO_SPANS), episodes=in_order(news))

    def _new_tracker(self) -> Any:
        return self._localizer and self._localizer._tracker(self._fs, self._time_scale)

    def state(self) -> dict[str, Any]:
        return {
            "pending": self._pending.copy(),
            "recent": self._recent.state(),
            "finder": self._finder.state(),
            "waiting": self._waiting,
            "past": self._past,
            "lead": self._lead,
            "localizer_state": self._tracker and self._tracker.state(),
            "reported": dict(self._reported),
            "last_was_normal": self._last_was_normal,
            "settled": self._settled,
        }

    def restore(self, state: dict[str, Any]) -> None:
        pending = np.array(state["pending"], np.float64)
        self._start(len(pending))
        self._pending = np.concatenate([self._pending, pending], axis=1)
        self._recent.restore(state["recent"])
        self._finder.restore(state["finder"])
        self._waiting = Beats.concatenate([self._waiting, state["waiting"]])
        self._past = Beats.concatenate([self._past, state["past"]])
        self._lead = range(len(pending))[state["lead"]]
        if self._tracker:
            self._tracker.restore(state["localizer_state"])
        self._reported = {kind: as_spans(kind, spans) for kind, spans in state["reported"].items()}
        self._last_was_normal = bool(state["last_was_normal"])
        self._settled = float(state["settled"])


def _rows(beats: Beats, which: slice) -> Beats:
    """Only the positions and the columns, without the cost of a selection."""
    columns = {name: values[which] for name, values in beats.columns.items()}
    return Beats._trusted(beats.position[which], beats.fs, NO_SPANS, **columns)


def _joined(first: Beats, second: Beats) -> Beats:
    """Only the positions and the columns, without the cost of checking them."""
    if not (len(first) and len(second)):
        return first if len(first) else second
    columns = {
        name: np.concatenate([values, second.columns[name]])
        for name, values in first.columns.items()
    }
    position = np.concatenate([first.position, second.position])
    return Beats._trusted(position, first.fs, NO_SPANS, **columns)


def _moved(episodes: Episodes, origin: int) -> Episodes:
    return {kind: spans + origin for kind, spans in episodes.items()} if episodes else NO_EPISODES
