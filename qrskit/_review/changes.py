"""The actions that change or save the beats. Each returns what to tell the user."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from qrskit._review.edits import CLASSES, Edit, Rows
from qrskit._review.marking import edge, remove, span
from qrskit._review.moves import members, selected
from qrskit._review.placing import classify, localize
from qrskit._review.session import Session
from qrskit._review.tab import Tab, number

_CLOSEST = 0.08  # seconds between two beats


class Foreign(FileExistsError):
    """Saving would replace a file that the user may not know of."""


def add(session: Session, tab: Tab, _: Any) -> str:
    beats = session.work.edits.beats
    new = localize(session.source, beats, tab.cursor)
    new["symbol"] = classify(session.source, beats, new["position"])
    return _put(session, tab, f"Added a beat, labelled {new['symbol']}", None, new)


def move(session: Session, tab: Tab, _: Any) -> str | None:
    """Pick the selected beat up, or put it down at the cursor."""
    edits, index = session.work.edits, session.beat_at(tab.held)
    if index is None:
        held = edits.beats[selected(session, tab)]
        tab.cancel()
        tab.held = held
        return None
    tab.held = None
    timed = localize(session.source, edits.beats[np.arange(len(edits.beats)) != index], tab.cursor)
    if abs(timed["position"] - edits.beats[index]) < 0.003 * session.source.rate:
        tab.cursor = edits.beats[index]
        raise ValueError("The localizer times it where it was. Shift it with , and . instead.")
    new = {**timed, "symbol": str(edits.beats.symbol[index])}
    return _put(session, tab, "Moved a beat", index, new)


def nudge(session: Session, tab: Tab, step: Any) -> str:
    """Shift the selected beat by a sample, without the localizer."""
    edits, index = session.work.edits, selected(session, tab)
    new = edits.row(edits.rows[index])
    new["position"] += float(np.sign(number(step)))
    return _put(session, tab, "Shifted a beat by a sample", index, new)


def delete(session: Session, tab: Tab, _: Any) -> str:
    return _alter(session, tab, _in_range(session, tab), None)


def label(session: Session, tab: Tab, symbol: Any) -> str:
    return _alter(session, tab, _in_range(session, tab), _symbol(symbol))


def delete_group(session: Session, tab: Tab, _: Any) -> str:
    return _alter(session, tab, members(session, tab), None)


def label_group(session: Session, tab: Tab, symbol: Any) -> str:
    return _alter(session, tab, members(session, tab), _symbol(symbol))


def history(session: Session, tab: Tab, step: Any) -> str:
    """Undo or redo, and go there."""
    kind = "redo" if step == 1 else "undo"
    if not session.work.edits.can(kind):
        return f"There is nothing to {kind}."
    edit = session.work.step(kind)
    tab.cancel()
    tab.go(edit.at)
    return f"{'Redone' if step == 1 else 'Undone'}: {edit.title[0].lower()}{edit.title[1:]}."


def save(session: Session, tab: Tab, target: Any) -> str:
    """Write the beats to a file in the output's folder."""
    name = str(target["name"]).strip()
    if not name or Path(name).name != name:
        raise ValueError(f"Give a file's name alone; it is saved in {session.output.parent}.")
    path = session.output.with_name(name)
    if path.exists() and any(given.exists() and path.samefile(given) for given in session.inputs):
        raise FileExistsError(f"{name} is the recording, which qrskit never overwrites.")
    if session.work.is_foreign(path) and target.get("replace") != name:
        raise Foreign(f"{name} holds other work. Save again to replace it, or change the name.")
    beats = session.work.save(path)
    session.output = path
    return f"Saved {len(beats):,} beats to {path}."


def finish(session: Session, tab: Tab, target: Any) -> str:
    said = save(session, tab, target) if session.must_save else "The beats are back in Python."
    session.finished = True
    return said


def _put(session: Session, tab: Tab, title: str, index: int | None, new: dict[str, Any]) -> str:
    """Add a beat, in place of the one at ``index`` if there is one."""
    edits, position = session.work.edits, new["position"]
    old = [] if index is None else [index]
    others = np.delete(edits.beats.position, old)
    if (abs(others - position) < _CLOSEST * session.source.rate).any():
        raise ValueError("There is a beat there already.")
    if not 0 <= position < session.source.n_samples:
        raise ValueError("That is outside the recording.")
    said = session.do(Edit(title, position, edits.rows[old].tolist(), new=new))
    tab.go(position)
    return said


def _alter(session: Session, tab: Tab, index: Rows, symbol: str | None) -> str:
    """Label some beats, or without a symbol delete them."""
    edits = session.work.edits
    index = index[edits.beats.symbol[index] != symbol]
    tab.cancel()
    if not len(index):
        return f"The label is {symbol} already."
    some = "a beat" if len(index) == 1 else f"{len(index):,} beats"
    title = f"Labelled {some} {symbol}" if symbol else f"Deleted {some}"
    return session.do(Edit(title, tab.cursor, edits.rows[index].tolist(), symbol))


def _in_range(session: Session, tab: Tab) -> Rows:
    """The indices of the beats in the selected range, or else of the one under the cursor."""
    if tab.anchor is None:
        return np.array([selected(session, tab)])
    start, stop = tab.range
    position = session.work.edits.beats.position
    index = np.flatnonzero((start <= position) & (position <= stop))
    if not len(index):
        raise ValueError("There is no beat in this range.")
    return index


def _symbol(symbol: Any) -> str:
    if symbol not in CLASSES:
        raise ValueError(f"A label is one of {', '.join(CLASSES)}.")
    return str(symbol)


CHANGES = {
    action.__name__: action
    for action in (
        add,
        move,
        nudge,
        delete,
        label,
        delete_group,
        label_group,
        span,
        edge,
        remove,
        history,
        save,
        finish,
    )
}
