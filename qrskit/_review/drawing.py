"""The columns of the plots' data sources, by the names that `figures` gives them.

In the strip, time is in seconds, lead ``k`` is drawn about the level ``-k``, and the labels lie
above the first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.episodes import UNUSABLE, episode_spans
from qrskit._core.spans import as_spans, clipped
from qrskit._review.session import Session
from qrskit._review.tab import Tab
from qrskit._review.thinning import COLUMNS, centred, strokes, values_at
from qrskit.plot._palette import CLASSES, EPISODES
from qrskit.plot._times import round_times, tick_labels, tick_step

CURSOR = "#3a2fd0"
"""The colour of the cursor, and of the range that it selects."""
_PALETTE = np.array([style.color for style in CLASSES.values()])
_NAMED = 0.11  # the share of the view that an episode needs for its name to be written in
_LINE = 14  # the pixels between two such names
_TICKS, _MINOR_TICKS = 10, 5  # the most in a view, and the parts between two
_BEYOND = 0.2  # the share of the view that is drawn on either side of it, ready for a drag
_MOST_LABELS, _WIDEST = 110, 90.0  # the beats, and the seconds, of a view that labels each beat
_NUMBER = 0.038  # the share of the view that an interval needs for its length to be written in
_MANY_LEADS = 6
_SUSPECT = 0.12  # the seconds that are shaded on either side of a suspect
_SWING = 0.52  # the usual complex's height, where leads are 1 apart
TOP = 0.52
"""The level at which the first lead's room ends, and the labels' begins."""


def levels(n_leads: int) -> tuple[float, float]:
    """The strip's lowest and highest level."""
    return 1 - TOP - n_leads, TOP + 0.1 * n_leads


def overview_levels(session: Session) -> tuple[float, float]:
    """The overview's lowest and highest level, in milliseconds."""
    low, high = (1000 * end for end in session.interval_range)
    margin = (high - low) / 15
    return low - margin, high + margin


def strip(session: Session, tab: Tab) -> dict[str, Any]:
    """The ECG in a tab's view, with its beats, its episodes and the cursor."""
    edits, fs = session.work.edits, session.source.fs
    start = max(int(tab.start - _BEYOND * tab.width), 0)
    stop = min(int(tab.stop + _BEYOND * tab.width) + 2, session.source.n_samples)
    index = np.arange(*np.searchsorted(edits.beats.position, [start, stop]))
    crowded = len(index) > _MOST_LABELS or tab.width > _WIDEST * session.source.rate
    if crowded:  # Only what is out of the ordinary, and one of a kind where they would overlap.
        index = index[(edits.classes[index] > 0) | edits.beats.edited[index]]
        column = (COLUMNS * (edits.beats.position[index] - start) / (stop - start)).astype(int)
        index = index[np.unique(column * len(CLASSES) + edits.classes[index], return_index=True)[1]]
    position, color = edits.beats.position[index], _PALETTE[edits.classes[index]]

    x, leads = session.traces.between(start, stop)
    leads = centred(leads) / session.traces.height[:, None]
    # A lead that swings out of its row is scaled down, so that its noise hides no other lead.
    reach = np.percentile(np.nan_to_num(abs(leads)), 97, axis=1, keepdims=True)
    leads *= tab.gain / np.maximum(reach, 1)
    swing, size = (_SWING, 7) if len(leads) < _MANY_LEADS else (1.6 * _SWING, 5)
    base = -swing * session.traces.middle[:, None] - np.arange(len(leads))[:, None]
    heights = base + (swing * values_at(x, leads, position)).clip(-2, 2)
    leads = base + (swing * leads).clip(-2, 2)

    line = (levels(len(heights))[1] + TOP) / 2
    dotted = 0 if crowded else len(heights)
    ends = index[(edits.rr[index] > _NUMBER * tab.width / fs) & (not crowded)]
    rr = edits.rr[ends]
    marks = [tab.cursor, *([] if tab.held is None else [tab.held])]
    chosen = position == tab.cursor
    sources = {
        "trace": {"x": _plain(x / fs), **{f"y{k}": _plain(y, 4) for k, y in enumerate(leads)}},
        "dots": {
            "x": _plain(np.tile(position / fs, dotted)),
            "y": _plain(np.ravel(heights[:dotted]), 3),
            "color": np.tile(color, dotted).tolist(),
            "size": np.tile(size + 5 * chosen, dotted).tolist(),
        },
        "labels": {
            "x": _plain(position / fs),
            "y": [line] * len(index),
            "color": color.tolist(),
            "text": ["|"] * len(index)
            if crowded
            else edits.beats.symbol[index].astype("U2").tolist(),
            "ring": (edits.beats.edited[index] & (not crowded)).astype(int).tolist(),
        },
        "lengths": {
            "x": _plain(edits.beats.position[ends] / fs - rr / 2),
            "y": [line] * len(ends),
            "text": [f"{1000 * length:.0f}" for length in rr],
        },
        "cursor": {"x": _plain(np.array(marks) / fs), "alpha": [0.9, 0.3][: len(marks)]},
        "spans": _episodes(session, start, stop, levels(len(leads))[0], TOP),
        "names": _names(session, tab),
        "passing": _passing(session, tab),
    }
    return {"strip": sources}


def overview(session: Session) -> dict[str, Any]:
    """Every interval, in the colour of the beat that ends it, and the episodes."""
    edits, n = session.work.edits, session.source.n_samples
    index, level = session.interval_levels()
    kind, x, low, high = strokes(edits.beats.position[index] / n, level, edits.classes[index])
    low, high = (1000 * np.interp(ends, [0, 1], session.interval_range) for ends in (low, high))
    return {
        "intervals": {
            "x": _plain(x * n / session.source.fs, 3),
            "low": _plain(low - 0.01, 2),  # A stroke without length would not be drawn.
            "high": _plain(high, 2),
            "color": _PALETTE[kind].tolist(),
        },
        "all_spans": _episodes(session, 0, n, *overview_levels(session)),
    }


def ticks(session: Session, tab: Tab) -> dict[str, Any]:
    """Where each plot's axis of time has its ticks, and what they say."""
    fs, start_time = session.source.fs, session.work.edits.start.start_time

    def axis(start: float, stop: float) -> dict[str, Any]:
        step = tick_step(stop - start, _TICKS)
        major = round_times(start, stop, step, start_time)
        labels = [f"{date} {time}".strip() for time, date in tick_labels(major, start_time)]
        minor = round_times(start, stop, step / _MINOR_TICKS, start_time)
        return {"major": major, "minor": minor, "labels": labels}

    return {
        "strip": axis(tab.start / fs, tab.stop / fs),
        "overview": axis(0, session.source.n_samples / fs),
    }


def _episodes(session: Session, start: int, stop: int, low: float, high: float) -> dict[str, Any]:
    """The episodes between two samples, with a band at the level ``low`` or, a rhythm, ``high``."""
    beats, least = session.work.edits.beats, (stop - start) / 1000
    columns: dict[str, list[Any]] = {"left": [], "right": [], "color": [], "band": []}
    for kind, spans in episode_spans(beats).items():
        spans = clipped(spans, start, stop)
        # A short episode is widened to be seen, and those that then overlap are drawn as one.
        right = np.maximum(spans[:, 1], spans[:, 0] + least)
        spans = as_spans(kind, np.column_stack([spans[:, 0], right]))
        columns["left"] += _plain(spans[:, 0] / beats.fs)
        columns["right"] += _plain(spans[:, 1] / beats.fs)
        columns["color"] += [EPISODES[kind].color] * len(spans)
        columns["band"] += [low if kind in UNUSABLE else high] * len(spans)
    return columns


def _names(session: Session, tab: Tab) -> dict[str, Any]:
    """The name of each episode that has room for it, where it comes into view."""
    beats = session.work.edits.beats
    room = _NAMED * tab.width / beats.fs
    columns: dict[str, list[Any]] = {"x": [], "down": [], "text": []}
    for kind, spans in episode_spans(beats).items():
        times = clipped(spans, tab.start, tab.stop) / beats.fs
        for start in times[np.diff(times).ravel() > room, 0].tolist():
            crowding = sum(abs(x - start) < room for x in columns["x"])
            columns["x"].append(start)
            columns["down"].append(_LINE * crowding + _LINE / 2)
            columns["text"].append(EPISODES[kind].name)
    return columns


def _passing(session: Session, tab: Tab) -> dict[str, Any]:
    """Outlines of the range that is being selected, and of the suspects that are being visited."""
    boxes = []
    if tab.anchor is not None:
        boxes.append((*tab.range, EPISODES[tab.kind].color if tab.kind else CURSOR))
    if suspects := session.suspects_in(tab):
        around = np.array([-_SUSPECT, _SUSPECT]) * session.source.rate
        spans = as_spans("suspects", suspects.position[:, None] + around)
        boxes += [(start, stop, CURSOR) for start, stop in spans.tolist()]
    fs = session.source.fs
    return {
        "left": [start / fs for start, _, _ in boxes],
        "right": [stop / fs for _, stop, _ in boxes],
        "color": [color for _, _, color in boxes],
    }


def _plain(values: NDArray[Any], digits: int = 6) -> list[Any]:
    """Numbers for JSON, which has no NaN."""
    rounded, missing = np.round(values, digits), np.isnan(values)
    return (np.ma.array(rounded, mask=missing) if missing.any() else rounded).tolist()
