"""The actions that add, move and remove episodes. Each returns what to tell the user.

Labels follow in the same step, so that the two never disagree: the beats of a run are ectopic,
and no beat in atrial fibrillation is supraventricular.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.episodes import SHORTEST_RUN, UNUSABLE, episode_spans
from qrskit._core.spans import NO_SPANS, Spans, union, without
from qrskit._review.edits import CLASSES, Edit, Edits
from qrskit._review.session import Session
from qrskit._review.tab import Tab
from qrskit.plot._palette import EPISODES
from qrskit.plot._times import duration_text

_RUN_LABELS = {"supraventricular_run": "S", "ventricular_run": "V"}
_MARKABLE = ("excluded", "noisy", "no_ecg", "atrial_fibrillation", *_RUN_LABELS)
_WHY_FIXED = {
    "missing": "The signal is missing here, which no edit can change.",
    "flat": "The signal is flat here, which no edit can change.",
    "pause": "A pause follows from the beats. Add those that were missed, or mark it unusable.",
}


class _Episode(NamedTuple):
    kind: str
    start: float
    stop: float

    @property
    def spans(self) -> Spans:
        return np.array([[self.start, self.stop]])


def span(session: Session, tab: Tab, kind: Any) -> str | None:
    """Begin an episode of a kind, end one, or remove the one of that kind at the cursor."""
    kind = kind or tab.kind or "excluded"
    if kind not in _MARKABLE:
        raise ValueError(f"The episodes that can be marked are {', '.join(_MARKABLE)}.")
    if tab.anchor is not None:
        return _put_down(session, tab, kind)
    if episode := _episode_at(session.work.edits, tab.cursor, kind):
        return _change(session, tab, episode, None)
    tab.begin_range(tab.cursor, kind)
    return None


def edge(session: Session, tab: Tab, _: Any) -> str | None:
    """Pick up the nearer end of the episode at the cursor, or put it down."""
    if tab.lifted is not None and tab.kind:
        return _put_down(session, tab, tab.kind)
    episode = _chosen(session, tab)
    start, stop = episode.start, min(episode.stop, session.source.n_samples)
    far_end = stop if tab.cursor - start < stop - tab.cursor else start
    tab.begin_range(far_end, episode.kind)
    tab.lifted = tab.cursor
    return None


def remove(session: Session, tab: Tab, _: Any) -> str:
    """Remove the episode at the cursor."""
    return _change(session, tab, _chosen(session, tab), None)


def _put_down(session: Session, tab: Tab, kind: str) -> str:
    """Make the range an episode, in place of the one whose end was picked up if there is one."""
    start, stop = tab.range
    if start == stop:
        raise ValueError("Move the cursor to the episode's other end first.")
    if tab.lifted is not None and kind != tab.kind:
        raise ValueError("Put this episode's end down first, or press Esc.")
    old = None if tab.lifted is None else _episode_at(session.work.edits, tab.lifted, kind)

    # Unusable signal is whole samples, which take in the beats at both ends.
    if kind in UNUSABLE:
        start = float(np.floor(start))
        if old is None or stop == tab.cursor:
            stop = float(np.floor(stop) + 1)
    return _change(session, tab, old, _Episode(kind, start, stop))


def _chosen(session: Session, tab: Tab) -> _Episode:
    """The episode at the cursor that a person can change. Of several, the shortest."""
    edits = session.work.edits
    found = [_episode_at(edits, tab.cursor, kind) for kind in _MARKABLE]
    if episodes := list(filter(None, found)):
        return min(episodes, key=lambda episode: episode.stop - episode.start)
    for kind, reason in _WHY_FIXED.items():
        if _episode_at(edits, tab.cursor, kind):
            raise ValueError(reason)
    raise ValueError("The cursor is in no episode. Click in one, or press O for the next.")


def _episode_at(edits: Edits, position: float, kind: str) -> _Episode | None:
    """The whole episode of a kind at a position, with any part that another kind hides."""
    spans = union(episode_spans(edits.beats)[kind], edits.stored(kind))
    for start, stop in spans[(spans[:, 0] <= position) & (position <= spans[:, 1])].tolist():
        return _Episode(kind, start, stop)
    return None


def _change(session: Session, tab: Tab, old: _Episode | None, new: _Episode | None) -> str:
    """Replace one episode by another of its kind, in one step. Either may be none."""
    edits = session.work.edits
    episode = new or old
    assert episode is not None
    kind = episode.kind

    stored = without(edits.stored(kind), old.spans if old else NO_SPANS)
    if new and kind == "supraventricular_run":
        # Its labels alone make such a run. A ventricular one may have no separable beats.
        if np.count_nonzero(_within(edits, new)) < SHORTEST_RUN:
            raise ValueError(f"A supraventricular run has at least {SHORTEST_RUN} beats.")
    elif new:
        stored = union(stored, new.spans)
    episodes = {kind: stored.tolist()}
    if new and kind == "noisy":  # which `no_ecg` would otherwise hide
        episodes["no_ecg"] = without(edits.stored("no_ecg"), new.spans).tolist()

    labels = _labels(edits, kind, old, new)
    index = np.flatnonzero(labels != "")

    verb = "Removed" if new is None else "Marked" if old is None else "Moved an end of"
    length = min(episode.stop, session.source.n_samples) - episode.start
    title = f"{verb} “{EPISODES[kind].name}”, {duration_text(length / session.source.fs)}"
    if len(index):
        title += f", and relabelled {len(index):,} of the beats"

    symbols = labels[index].tolist()
    if not len(index) and kind != "excluded" and len(edits.beats):
        # In a file, this episode looks like a model's. One beat that keeps its label but counts
        # as edited tells the commands that the file holds a person's work.
        index = np.abs(edits.beats.position - tab.cursor).argmin(axis=0, keepdims=True)
        symbols = edits.beats.symbol[index].tolist()

    rows = edits.rows[index].tolist()
    said = session.do(Edit(title, tab.cursor, rows, symbols, episodes=episodes))
    tab.cancel()
    return said


def _labels(edits: Edits, kind: str, old: _Episode | None, new: _Episode | None) -> NDArray[Any]:
    """The label that each beat must get when an episode changes, or none where it has that."""
    was_inside, is_inside = _within(edits, old), _within(edits, new)
    joins, leaves = is_inside & ~was_inside, was_inside & ~is_inside
    labels = np.full(len(edits.beats), "")
    if kind == "atrial_fibrillation":
        labels[joins & (edits.classes == CLASSES.index("S"))] = "N"
    elif symbol := _RUN_LABELS.get(kind):
        is_ectopic = edits.classes == CLASSES.index(symbol)
        labels[(is_inside if symbol == "S" else joins) & ~is_ectopic] = symbol
        labels[leaves & is_ectopic] = "N"
    return labels


def _within(edits: Edits, episode: _Episode | None) -> NDArray[np.bool_]:
    position = edits.beats.position
    if episode is None:
        return np.zeros(len(position), bool)
    return (episode.start <= position) & (position <= episode.stop)
