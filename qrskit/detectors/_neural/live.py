"""The detector's two passes on the end of a live signal, and when their word stands."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit

from qrskit._core.beats import Beats
from qrskit._core.gaps import EDGE
from qrskit._core.spans import NO_SPANS, common, touches
from qrskit._leads.band import BLOCK, RATE, unbridged
from qrskit._live.pipeline import LOOK_AHEAD
from qrskit._live.recent import REMEMBERED, WINDOW, Recent
from qrskit._network.network import Network
from qrskit.detectors._neural.calibration import calibrated
from qrskit.detectors._neural.first_pass import Candidates, at_places, first_pass
from qrskit.detectors._neural.second_pass import in_doubt, second_pass_at_end

_OPENING = 8  # blocks, before which no beat is reported
_SURE = 1.5  # the logit from which a beat is reported at once
_PATIENCE = 1.2 * RATE  # for how long a less sure one waits for more signal
_TOO_LATE = 3.0 * RATE  # after which a beat that comes to light is let go


class LiveFinder:
    """It remembers the beats that it has reported, as places from the stream's start."""

    def __init__(self, detector: Any, own_network: Network | None) -> None:
        self.own_network = own_network
        self._threshold, self._t_ref, self._adapt = (
            detector.threshold,
            detector.t_ref,
            detector.adapt,
        )
        self._reported = Candidates(np.empty(0), np.empty(0))

    def find(self, recent: Recent, final: bool) -> Beats:
        """The beats that have become certain."""
        if not recent.n_blocks or (recent.n_blocks < _OPENING and not final):
            return _as_beats(np.empty(0), np.empty(0), recent.fs)
        now = recent.stop * RATE / recent.rate
        place, logit, unreadable = self._candidates(recent)

        is_new = place >= self._reported.place[-1:].sum() + self._t_ref * RATE * bool(
            len(self._reported.place)
        )
        if recent.first_block + recent.n_blocks > _OPENING + 1:
            is_new &= place > now - _TOO_LATE
        confidence = expit(calibrated(logit, unreadable))
        is_beat = is_new & (confidence > self._threshold)
        if not final:
            # Beats are reported in order, so those after an undecided one wait with it.
            must_wait = (place > now - LOOK_AHEAD * RATE) | (
                (logit < _SURE) & (place > now - _PATIENCE)
            )
            is_beat &= ~np.logical_or.accumulate(is_beat & must_wait)
        position = np.rint(place * (recent.rate / RATE))
        is_beat &= ~_at_an_edge(recent, position)

        if is_beat.any():
            kept = self._reported.where(self._reported.place > now - REMEMBERED * BLOCK)
            self._reported = kept.followed_by(Candidates(place[is_beat], logit[is_beat]))
        return _as_beats(position[is_beat], confidence[is_beat], recent.fs)

    def _candidates(self, recent: Recent) -> tuple[Any, Any, Any]:
        """The place and the logit of each in the window, and the logit of its being unreadable."""
        start = max(recent.n_blocks - WINDOW, 0)
        first = first_pass(recent.logits.blocks(start, None), self._t_ref)
        found, zero = first.candidates, (recent.first_block + start) * BLOCK
        if self._adapt and in_doubt(found.logit[found.place > WINDOW * BLOCK / 3]).any():
            first, zero = first_pass(recent.logits, self._t_ref), recent.first_block * BLOCK
            known = Candidates(self._reported.place - zero, self._reported.logit)
            found = second_pass_at_end(first, known.where(known.place >= 0), self._t_ref)
        found = found.where(at_places(first.states.no_ecg, found.place) < found.logit + 2)
        return found.place + zero, found.logit, at_places(first.states.unreadable, found.place)

    def state(self) -> dict[str, Any]:
        return self._reported._asdict()

    def restore(self, state: dict[str, Any]) -> None:
        self._reported = Candidates(*np.array([state["place"], state["logit"]], np.float64))


def _at_an_edge(recent: Recent, position: Any) -> Any:
    reach = EDGE * recent.rate
    is_at_edge = (position < reach) | (position >= recent.stop - 1 - reach)
    gaps = common(recent.logits.gaps)
    if len(gaps):
        is_at_edge |= touches(unbridged(gaps, recent.rate), position - reach, position + reach)
    return is_at_edge


def _as_beats(position: Any, confidence: Any, fs: float) -> Beats:
    return Beats._trusted(position, fs, NO_SPANS, confidence=confidence.astype(np.float32))
