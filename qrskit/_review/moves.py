"""The actions that move about. Each takes the session, the tab, and a value from the page."""

from __future__ import annotations

from typing import Any

import numpy as np

from qrskit._core.episodes import episode_spans
from qrskit._core.spans import clipped
from qrskit._review.edits import Rows
from qrskit._review.session import Session
from qrskit._review.shapes import by_size
from qrskit._review.tab import Tab, number

_SNAP, _CREEP = 0.007, 0.008  # as shares of the view: a click's reach, and the cursor's step
_OVERVIEW_ASPECT = 8


def look(session: Session, tab: Tab, _: Any) -> None:
    """Keep the view, or choose a first one."""
    if tab.width <= 0:
        tab.start, tab.stop = 0, 10 * session.source.rate
        _snap(session, tab, min(tab.stop, session.source.n_samples) / 2, tab.width / 3)


def click(session: Session, tab: Tab, time: Any) -> None:
    _snap(session, tab, number(time) * session.source.fs, _SNAP * tab.width)


def interval(session: Session, tab: Tab, point: Any) -> None:
    """Go to the interval that is drawn nearest to a point of the overview, in seconds."""
    time, length = map(number, point)
    index, level = session.interval_levels()
    target, n = time * session.source.fs, session.source.n_samples
    position = session.work.edits.beats.position[index]
    across = (position - target) / n
    away = np.hypot(
        _OVERVIEW_ASPECT * across, level - np.interp(length, session.interval_range, [0, 1])
    )
    close = np.flatnonzero(abs(across) < 0.02)
    tab.go(position[close[away[close].argmin()]] if len(close) else target, _close(session, tab))


def beat(session: Session, tab: Tab, step: Any) -> None:
    position = session.work.edits.beats.position
    ahead = position[position > tab.cursor] if step == 1 else position[position < tab.cursor][::-1]
    if len(ahead):
        tab.go(ahead[0])


def creep(session: Session, tab: Tab, step: Any) -> None:
    distance = _CREEP * tab.width
    _snap(session, tab, tab.cursor + number(step) * distance, 0.6 * distance)
    tab.go(tab.cursor)


def pan(session: Session, tab: Tab, step: Any) -> None:
    shift = 0.9 * number(step) * tab.width
    tab.start, tab.stop, tab.cursor = tab.start + shift, tab.stop + shift, tab.cursor + shift


def zoom(session: Session, tab: Tab, step: Any) -> None:
    tab.go(tab.cursor, tab.width / 2 if step == 1 else tab.width * 2)


def whole(session: Session, tab: Tab, _: Any) -> None:
    """Show the whole recording, or come back from that."""
    n = session.source.n_samples
    tab.go(tab.cursor, session.close_view if tab.width > n - 1 else 2 * n)


def gain(session: Session, tab: Tab, step: Any) -> None:
    tab.gain = float(np.clip(tab.gain * (1.5 if step == 1 else 1 / 1.5), 0.01, 100))


def suspect(session: Session, tab: Tab, step: Any) -> str | None:
    """Go to the worst place that has not been seen, or back and forth among those that have."""
    work, queue = session.work, session.make_queue()
    visit = int(tab.visit if tab.visit >= 0 else len(work.seen) - (step == 1))
    visit += 1 if step == 1 else -1
    if visit < 0:
        return "There is no earlier place."
    if visit >= len(work.seen):
        waiting = queue.waiting(work.edits, work.seen)
        if not len(waiting):
            return "No doubtful place is left."
        work.step("seen", queue.centre[waiting[0]])
        visit = len(work.seen) - 1
    tab.visit = visit
    tab.cancel()  # or else the next edit would take in everything on the way
    tab.go(work.seen[visit], session.close_view)
    if suspects := session.suspects_in(tab):
        _snap(session, tab, suspects.position[0], 0.05 * session.source.rate)
    return None


def group(session: Session, tab: Tab, step: Any) -> None:
    """Go to the first beat of the next group, or of the one before."""
    groups, index = groups_of(session), session.beat_at(tab.cursor)
    known = by_size(groups)
    if len(known):
        rank = 0 if index is None else (known == groups[index]).argmax() + int(number(step))
        card(session, tab, int(known[rank % len(known)]))


def card(session: Session, tab: Tab, group: Any) -> None:
    own = np.flatnonzero(groups_of(session) == number(group))
    if len(own):
        tab.go(session.work.edits.beats[own[0]], _close(session, tab))


def member(session: Session, tab: Tab, step: Any) -> str:
    """Go to the next beat of the selected one's group, or to the one before."""
    own = members(session, tab)
    rank = (np.searchsorted(own, selected(session, tab)) + int(number(step))) % len(own)
    tab.go(session.work.edits.beats[own[rank]], _close(session, tab))
    return f"Beat {rank + 1:,} of this group's {len(own):,}."


def episode(session: Session, tab: Tab, step: Any) -> str:
    """Go to the start of the next episode, or of the one before."""
    spans = np.concatenate(list(episode_spans(session.work.edits.beats).values()))
    starts = np.unique(clipped(spans, 0, session.source.n_samples - 1)[:, 0])
    if step == 1:
        rank = np.searchsorted(starts, tab.cursor, side="right")
    else:
        rank = np.searchsorted(starts, tab.cursor) - 1
    if not 0 <= rank < len(starts):
        return f"There is no {'later' if step == 1 else 'earlier'} episode."
    tab.go(float(starts[rank]), _close(session, tab))
    return f"Episode {rank + 1:,} of {len(starts):,}."


def cancel(session: Session, tab: Tab, _: Any) -> None:
    tab.cancel()


def select(session: Session, tab: Tab, _: Any) -> None:
    """Begin a range of beats at the cursor, or give it up."""
    if tab.anchor is None:
        tab.begin_range(tab.cursor)
    else:
        tab.cancel()


def selected(session: Session, tab: Tab) -> int:
    """The index of the beat under the cursor."""
    index = session.beat_at(tab.cursor)
    if index is None:
        raise ValueError("No beat is selected. Click one, or press ← or →.")
    return index


def groups_of(session: Session) -> Rows:
    if session.shapes is None:
        raise ValueError("The beats are still being grouped.")
    return session.shapes.groups(session.work.edits)


def members(session: Session, tab: Tab) -> Rows:
    """The indices of the beats in the selected one's group."""
    groups = groups_of(session)
    return np.flatnonzero(groups == groups[selected(session, tab)])


def _snap(session: Session, tab: Tab, target: float, reach: float) -> None:
    position = session.work.edits.beats.position
    away = abs(position - target)
    tab.cursor = position[away.argmin()] if away.min(initial=np.inf) <= reach else target


def _close(session: Session, tab: Tab) -> float:
    """The view's width, unless that is too wide to make out a beat."""
    return tab.width if tab.width <= 8 * session.close_view else session.close_view


MOVES = {
    action.__name__: action
    for action in (
        look,
        click,
        interval,
        beat,
        creep,
        pan,
        zoom,
        whole,
        gain,
        suspect,
        group,
        card,
        member,
        episode,
        cancel,
        select,
    )
}
