"""What a live pipeline has said, so that it says nothing twice and takes nothing back."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.episodes import Episodes, in_order
from qrskit._core.normal import NORMAL_SYMBOLS
from qrskit._core.spans import NO_SPANS, Spans, as_spans, clipped, common, overlaps, union, without
from qrskit._live.recent import NOW, Recent

_SLIVER = 0.001  # samples, which only rounding makes


class Reporter:
    """Later steps see earlier beats with hindsight, which must not contradict what was returned."""

    def __init__(self, recent: Recent) -> None:
        self._recent = recent
        self._spans: dict[str, Spans] = {}
        self._last_was_normal = False
        self._last_nn = 0.0  # where the last NN interval ended; no episode may begin before it

    def normal_intervals(self, seen: Beats, first_new: int) -> NDArray[np.float64]:
        """`Beats.nn` of the new ones of ``seen``, but NaN where only the future could tell."""
        if first_new == len(seen):
            return np.empty(0)
        nn = seen.nn
        if "lead" in seen.columns:  # The leads' peaks lie some milliseconds apart.
            changes_lead = seen.lead[1:] != seen.lead[:-1]
            nn[1:][changes_lead] = np.nan
        if self._spans:
            reported = union(*self._spans.values()) - self._recent.origin
            start, stop = seen.position[:-1], seen.position[1:]
            nn[1:][overlaps(reported, start, stop)] = np.nan
        if not self._last_was_normal:
            nn[first_new] = np.nan
        if self._recent.is_suspect(NOW):  # An episode may be beginning.
            nn[-1] = np.nan
        self._last_was_normal = str(seen.symbol[-1]) in NORMAL_SYMBOLS
        return nn[first_new:]

    def with_news(self, beats: Beats, episodes: Episodes) -> Beats:
        """``beats`` with those parts of the gaps and of ``episodes`` that are not yet reported."""
        recent, news = self._recent, {}
        last_beat = np.nextafter(beats.position.max(initial=0), np.inf)
        found = {"gaps": common(recent.logits.gaps), **episodes}
        for kind, spans in found.items():
            if len(spans):
                earliest = max(recent.origin, 0 if kind in ("gaps", "flat") else self._last_nn)
                known = clipped(self._spans.get(kind, NO_SPANS), recent.origin, np.inf)
                # A rhythm is known only as far as its beats are.
                latest = last_beat if kind == "atrial_fibrillation" else np.inf
                unknown = without(clipped(spans, earliest, max(latest, earliest)), known)
                news[kind] = unknown[unknown[:, 1] - unknown[:, 0] > _SLIVER]
                self._spans[kind] = union(known, news[kind])
        if "nn" in beats.columns:
            ends = beats.position[np.isfinite(beats.nn)]
            self._last_nn = float(ends.max(initial=self._last_nn))
        if not any(map(len, news.values())):
            return beats
        return beats._changed(gaps=news.pop("gaps", NO_SPANS), episodes=in_order(news))

    def state(self) -> dict[str, Any]:
        return {
            "spans": dict(self._spans),
            "last_was_normal": self._last_was_normal,
            "last_nn": self._last_nn,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._spans = {kind: as_spans(kind, spans) for kind, spans in state["spans"].items()}
        self._last_was_normal = bool(state["last_was_normal"])
        self._last_nn = float(state["last_nn"])
