"""Answer a tab: carry out its action, and give it everything that it is to show."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from qrskit._analysis.hrv import hrv
from qrskit._core.beats import Beats
from qrskit._core.episodes import episode_spans
from qrskit._core.spans import clipped
from qrskit._review.changes import CHANGES, Foreign
from qrskit._review.drawing import overview, strip, ticks
from qrskit._review.moves import MOVES, groups_of
from qrskit._review.session import Session
from qrskit._review.suspects import REASONS
from qrskit._review.tab import Tab

_NARROWEST, _NEARBY = 0.4, 300.0  # seconds
_IRREGULAR = 0.5  # the share of the nearby time in fibrillation from which the page says so


def answer(session: Session, request: dict[str, Any]) -> dict[str, Any]:
    """The frame that follows a request's ``action``, with its ``value``, in its ``tab``."""
    tab, action = Tab.of(request["tab"]), request["action"]
    act: Any = {**MOVES, **CHANGES}[action]
    with session.lock:
        edits, source = session.work.edits, session.source
        said, tone = None, "done"
        if tab.revision >= 0 and tab.revision != edits.revision:
            said, tone = "Another tab has changed the beats. This one now shows them.", "problem"
            tab.cancel()
        try:
            if session.finished:
                raise ValueError("This review is finished.")
            if said and action in CHANGES:
                raise ValueError(f"{said} Nothing was done: look, and do it again.")
            result = act(session, tab, request.get("value"))
            said = said or result
        except (ValueError, OSError) as error:
            said, tone = str(error), "confirm" if isinstance(error, Foreign) else "problem"
        tab.confine(source.n_samples, max(_NARROWEST * source.rate, 8))
        frame = {"said": said, "tone": tone, **strip(session, tab), **_standing(session, tab)}
        frame["ticks"] = ticks(session, tab)
        if tab.revision != edits.revision:
            frame["kinds"] = [k for k, spans in episode_spans(edits.beats).items() if len(spans)]
            frame |= {"overview": overview(session), "whole": _figures(edits.beats)}
            tab.revision = edits.revision
        return {**frame, "tab": asdict(tab)}


def _standing(session: Session, tab: Tab) -> dict[str, Any]:
    """How the work stands, and what is at the cursor."""
    work, queue, beats = session.work, session.queue, session.work.edits.beats
    index, reach = session.beat_at(tab.cursor), _NEARBY * session.source.fs / 2
    middle = max(min(tab.cursor, session.source.n_samples - reach), reach)
    start, stop = middle - reach, min(middle + reach, session.source.n_samples)
    # Unlike a slice, this takes no pass over the intervals of the whole recording.
    nearby = beats._with(keep=(start <= beats.position) & (beats.position < stop))
    fibrillation = clipped(episode_spans(beats)["atrial_fibrillation"], start, stop)
    suspects = session.suspects_in(tab)
    return {
        "nearby": _figures(nearby),
        "irregular": bool(np.diff(fibrillation).sum() > _IRREGULAR * (stop - start)),
        "count": len(beats),
        "left": queue and len(queue.waiting(work.edits, work.seen)),
        "seen": len(work.seen),
        "reason": suspects and REASONS[suspects.reason[0]],
        "group": None if index is None or not session.shapes else int(groups_of(session)[index]),
        "edits": len(work.edits),
        "file": session.output.name,
        "unsaved": work.edits.unsaved,
        "finished": session.finished,
    }


def _figures(beats: Beats) -> list[str]:
    row = hrv(beats).iloc[0]
    values = row["heart_rate"], row["sdnn"], row["rmssd"]
    return [f"{value:.1f}" if np.isfinite(value) else "–" for value in values]
