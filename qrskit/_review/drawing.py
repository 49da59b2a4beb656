"""The columns of the plots' data sources, by the names that `figures` gives them.

In the strip, time is in seconds, lead ``k`` is drawn about the level ``-k``, and the labels lie
above the first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.spans import as_spans
from qrskit._review.session import Session
from qrskit._review.tab import Tab
from qrskit._review.thinning import COLUMNS, centred, strokes, values_at
from qrskit.plot._palette import CLASSES

COLORS = {symbol: style.color for symbol, style in CLASSES.items()}
_PALETTE = np.array(list(COLORS.values()))
_SPAN_COLORS = {"gap": "#8a949e", "unusable": "#b3261e", "marking": "#b3261e", "suspect": "#f2b100"}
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


def strip(session: Session, tab: Tab) -> dict[str, Any]:
    """The ECG in a tab's view, with its beats, its spans and the cursor."""
    edits, fs = session.work.edits, session.source.fs
    start = max(int(tab.start - _BEYOND * tab.width), 0)
    stop = min(int(tab.stop + _BEYOND * tab.width) + 2, session.source.n_samples)
    index = np.arange(*np.searchsorted(edits.beats.position, [start, stop]))
    crowded = len(index) > _MOST_LABELS or tab.width > _WIDEST * session.source.rate
    if crowded:  # Only what is out of the ordinary, and one of a kind where they would overlap.
        index = index[(edits.classes[index] > 0) | edits.beats.edited[index]]
        column = (COLUMNS * (edits.beats.position[index] - start) / (stop - start)).astype(int)
        index = index[np.unique(column * len(COLORS) + edits.classes[index], return_index=True)[1]]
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
        "spans": _spans(session, start, stop, _passing(session, tab)),
    }
    return {"strip": sources}


def overview(session: Session) -> dict[str, Any]:
    """Every interval, in the colour of the beat that ends it, and the spans."""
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
        "all_spans": _spans(session, 0, n, {}),
    }


def _passing(session: Session, tab: Tab) -> dict[str, Any]:
    """The span that is being marked, and the suspects of the place that is being visited."""
    spans = {}
    if tab.anchor is not None:
        spans["marking"] = np.sort([[tab.anchor, tab.cursor]])
    if suspects := session.suspects_in(tab):
        around = np.array([-_SUSPECT, _SUSPECT]) * session.source.rate
        spans["suspect"] = as_spans("suspects", suspects.position[:, None] + around)
    return spans


def _spans(session: Session, start: int, stop: int, more: dict[str, Any]) -> dict[str, Any]:
    beats, least = session.work.edits.beats, (stop - start) / 1000
    columns: dict[str, list[Any]] = {"left": [], "right": [], "color": []}
    for name, spans in {"gap": beats.gaps, "unusable": beats.excluded, **more}.items():
        spans = spans[(spans[:, 1] >= start) & (spans[:, 0] <= stop)].clip(start, stop)
        columns["left"] += _plain(spans[:, 0] / beats.fs)
        columns["right"] += _plain(np.maximum(spans[:, 1], spans[:, 0] + least) / beats.fs)
        columns["color"] += [_SPAN_COLORS[name]] * len(spans)
    return columns


def _plain(values: NDArray[Any], digits: int = 6) -> list[Any]:
    """Numbers for JSON, which has no NaN."""
    rounded, missing = np.round(values, digits), np.isnan(values)
    return (np.ma.array(rounded, mask=missing) if missing.any() else rounded).tolist()
