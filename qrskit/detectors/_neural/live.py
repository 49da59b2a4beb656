"""The detector's two passes on the end of a live signal, and when their word stands."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit

from qrskit._core.beats import Beats
from qrskit._core.spans import NO_SPANS, common
from qrskit._leads.band import BLOCK, RATE, Band
from qrskit._live.recent import LOOK_AHEAD, REMEMBERED, WINDOW, Recent
from qrskit._network.network import Network
from qrskit.detectors._neural.calibration import calibrated
from qrskit.detectors._neural.first_pass import (
    Candidates,
    Floats,
    at_an_edge,
    at_places,
    first_pass,
)
from qrskit.detectors._neural.second_pass import in_doubt, second_pass_at_end

_OPENING = 8  # blocks, before which no beat is reported
_TOO_LATE = 3.0 * RATE  # after which a beat that comes to light is let go
_NO_ECG = 2.0  # By so much the logit of there being no ECG may exceed a beat's own.


class LiveFinder:
    """It remembers the beats that it has reported, as places from the stream's start."""

    def __init__(self, detector: Any, own_network: Network | None) -> None:
        self.own_network = own_network
        self._detector = detector
        self._reported = Candidates(np.empty(0), np.empty(0))

    def find(self, recent: Recent, final: bool) -> Beats:
        """The beats that have become certain."""
        if not recent.n_blocks or (recent.n_blocks < _OPENING and not final):
            return _as_beats(np.empty(0), np.empty(0), recent.fs)
        now = recent.stop * RATE / recent.rate
        (place, logit), unreadable = self._undecided(recent, now)
        confidence = expit(calibrated(logit, unreadable))
        position = np.rint(place * (recent.rate / RATE))
        is_beat = confidence > self._detector.threshold
        gaps = common(recent.logits.gaps)
        is_beat &= ~at_an_edge(position, gaps, recent.stop, recent.rate)

        if not final:
            is_beat &= place <= now - LOOK_AHEAD * RATE
        if is_beat.any():
            kept = self._reported.between(now - REMEMBERED * BLOCK, np.inf)
            self._reported = kept.followed_by(Candidates(place, logit).where(is_beat))
        return _as_beats(position[is_beat], confidence[is_beat], recent.fs)

    def _undecided(self, recent: Recent, now: float) -> tuple[Candidates, Band]:
        """The candidates since the last beat, and the logit of the signal's being unreadable."""
        t_ref, start = self._detector.t_ref, max(recent.n_blocks - WINDOW, 0)
        first = first_pass(recent.logits.blocks(start, None), t_ref)
        found, zero = first.candidates, (recent.first_block + start) * BLOCK
        is_recent = in_doubt(first) + zero > now - 2 * _TOO_LATE
        if self._detector.adapt and is_recent.any():
            first, zero = first_pass(recent.logits, t_ref), recent.first_block * BLOCK
            known = self._reported.between(zero, np.inf).moved(-zero)
            found = second_pass_at_end(first, known, t_ref)

        earliest = now - _TOO_LATE if recent.n_blocks > _OPENING + 1 else 0
        if len(self._reported.place):
            earliest = max(earliest, self._reported.place[-1] + t_ref * RATE)
        is_new = found.place + zero >= earliest
        is_new &= at_places(first.states.no_ecg, found.place) < found.logit + _NO_ECG
        place, logit = found.where(is_new)
        return Candidates(place + zero, logit), at_places(first.states.unreadable, place)

    def state(self) -> dict[str, Any]:
        return self._reported._asdict()

    def restore(self, state: dict[str, Any]) -> None:
        place, logit = np.array([state["place"], state["logit"]], np.float64)
        self._reported = Candidates(place, logit)


def _as_beats(position: Floats, confidence: Floats, fs: float) -> Beats:
    return Beats._trusted(position, fs, NO_SPANS, confidence=confidence.astype(np.float32))
