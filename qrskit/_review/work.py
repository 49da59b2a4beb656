"""A review's work so far. Each step goes into the journal before it takes effect."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from qrskit._core.beats import Beats
from qrskit._review.edits import Edit, Edits
from qrskit._review.journal import Journal
from qrskit.io._beats import check_output, write_beats
from qrskit.io._lead import log


class Work:
    """The ``edits``, the doubtful places that were ``seen``, and what was saved.

    It carries on from the journal if that is about ``beats``, or if it holds unsaved edits and the
    user has not ``chosen`` the beats. With ``restart`` it never does.
    """

    def __init__(self, journal: Journal, beats: Beats, *, chosen: bool, restart: bool) -> None:
        self._journal = journal
        start, steps = journal.read()
        if restart or start is None:
            steps = []
        elif steps and not _can_stand_for(beats, start, steps):
            start = _placed_like(start, beats)
            self._replay(start, steps)
            known = _digest(beats) in {*self._saved_beats, _digest(self.edits.beats)}
            unsaved = self.edits.unsaved
            if (known or not chosen) if unsaved else beats == self.edits.result():
                beats = start
            elif unsaved:
                raise ValueError(
                    "This recording has unsaved edits to other beats than these. Review it "
                    "without naming beats to get them back, or give them up with restart=True "
                    "(--restart)."
                )
            else:
                steps = []
        if beats is not start:
            journal.begin(beats, keep_steps=bool(steps))
        self._replay(beats, steps)
        if steps:
            log.info("Carrying on from an earlier review; edits so far: %d.", len(self.edits))

    def step(self, kind: str, detail: Any = None) -> Any:
        """Take a step: ``"edit"``, ``"undo"``, ``"redo"``, ``"seen"`` or ``"saved"``."""
        self._journal.append(kind, detail)
        return self._take(kind, detail)

    def trust(self, path: Path) -> None:
        """Let `save` replace a file, for as long as it holds what it holds now."""
        self._own_files.add(_file_digest(path))

    def is_foreign(self, path: Path) -> bool:
        """Whether saving there would replace a file that this review neither read nor wrote."""
        check_output(path)
        return path.exists() and _file_digest(path) not in self._own_files

    def save(self, path: Path | None) -> Beats:
        """The corrected beats, which count as saved from now on. They go to ``path``, if any."""
        beats = self.edits.result()
        if path:
            write_beats(beats, path)
        self.step("saved", {"beats": _digest(beats), "file": path and _file_digest(path)})
        return beats

    def _replay(self, start: Beats, steps: list[tuple[str, Any]]) -> None:
        self.edits = Edits(start)
        self.seen: list[float] = []
        self._saved_beats: set[str] = set()
        self._own_files: set[str] = set()
        for kind, detail in steps:
            self._take(kind, detail)

    def _take(self, kind: str, detail: Any) -> Any:
        match kind:
            case "edit":
                self.edits.do(Edit(**detail))
            case "undo":
                return self.edits.undo()
            case "redo":
                return self.edits.redo()
            case "seen":
                self.seen.append(detail)
            case "saved":
                self.edits.mark_saved()
                self._saved_beats.add(detail["beats"])
                self._own_files.add(detail["file"])


def _can_stand_for(beats: Beats, start: Beats, steps: list[tuple[str, Any]]) -> bool:
    """Whether ``steps`` would do to ``beats`` what they did to ``start``, and can be undone so."""
    kinds = {name for kind, edit in steps if kind == "edit" for name in edit.get("episodes", ())}
    return _digest(beats) == _digest(start) and all(
        np.array_equal(beats.episodes.get(kind, ()), start.episodes.get(kind, ())) for kind in kinds
    )


def _placed_like(start: Beats, beats: Beats) -> Beats:
    """``start`` with the clock and the heart of ``beats``, which a journal may not have held."""
    return start._changed(
        _extent=start._extent or beats.extent,
        start_time=beats.start_time or start.start_time,
        time_scale=beats.time_scale,
    )


def _digest(beats: Beats) -> str:
    """What identifies beats, as far as every format that can be read back keeps them."""
    parts = beats.sample, beats.symbol.astype("U1"), np.ceil(beats.excluded)
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def _file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
