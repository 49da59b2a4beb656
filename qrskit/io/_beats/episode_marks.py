"""Episodes by WFDB's conventions: ``~`` for the signal's quality, ``+`` for a rhythm, ``[ ]``."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.episodes import (
    NO_EPISODES,
    RHYTHMS,
    SHORTEST_PAUSE,
    UNUSABLE,
    Episodes,
    episode_spans,
    joined,
)
from qrskit._core.spans import NO_SPANS, Spans, as_spans, count_within, touches, union, without
from qrskit.io._beats.mit import Mark, Marks

_QUALITY, _RHYTHM, _FLUTTER_ON, _FLUTTER_OFF = 14, 28, 32, 33
# A change of quality has a bit for each signal that is noisy, and one for each that is unreadable.
_CLEAN, _NOISY, _UNREADABLE = 0, 0x03, -1
_BOTH_UNREADABLE = 0x30

_NORMAL = b"(N"
_KIND_OF_RHYTHM = {
    **dict.fromkeys([b"(AFIB", b"(AF", b"(AFL"], "atrial_fibrillation"),
    **dict.fromkeys([b"(SVTA", b"(SVT"], "supraventricular_run"),
    **dict.fromkeys([b"(VT", b"(VFL", b"(VF", b"(VFIB"], "ventricular_run"),
    b"(ASYS": "pause",
    b"(NOISE": "noisy",
}


def episode_marks(beats: Beats) -> Iterator[Mark]:
    """The annotations that show the episodes of ``beats`` to other programs."""
    spans = dict(episode_spans(beats))
    flutter = _as_flutter(beats)
    spans["excluded"] = without(spans["excluded"], flutter)
    for sample, kind in _changes({kind: spans[kind] for kind in UNUSABLE}):
        subtype = {"": _CLEAN, "noisy": _NOISY}.get(kind, _UNREADABLE)
        yield Mark(sample, _QUALITY, subtype, kind.encode())

    # A record has one rhythm at a time. A run includes its last beat; a pause includes none.
    fibrillation = union(flutter, _without_beats(beats, spans["ventricular_run"]))
    widened = {kind: spans[kind] + np.array([0, 1]) for kind in RHYTHMS}
    rhythms = {
        "(AFIB": widened["atrial_fibrillation"],
        "(SVTA": widened["supraventricular_run"],
        "(VT": widened["ventricular_run"],
        "(ASYS": spans["pause"] + np.array([1, 0]),
    }
    for sample, rhythm in _changes(rhythms):
        yield Mark(sample, _RHYTHM, remark=rhythm.encode() or _NORMAL)

    for start, stop in np.ceil(fibrillation).clip(0).tolist():
        if start < stop:
            yield Mark(int(start), _FLUTTER_ON)
            if stop < math.inf:
                yield Mark(int(stop) - 1, _FLUTTER_OFF)


def flutter_spans(marks: Marks) -> Spans:
    """From each ``[`` to just after its ``]``: what scoring leaves out."""
    onsets = marks.sample[marks.code == _FLUTTER_ON]
    ends = np.append(np.sort(marks.sample[marks.code == _FLUTTER_OFF]), np.inf)
    return as_spans("flutter", np.column_stack([onsets, ends[ends.searchsorted(onsets)] + 1]))


def marked_episodes(marks: Marks, end: float) -> Episodes:
    """The episodes that annotations show. One that is left open lasts until ``end``."""
    rhythms = {}
    for index in np.flatnonzero(marks.code == _RHYTHM).tolist():
        remark = marks.remarks.get(index, b"").strip()
        if remark.startswith(b"("):
            rhythms[int(marks.sample[index])] = _KIND_OF_RHYTHM.get(remark, "")

    # Where a signal is only noisy, the annotator could still tell its beats.
    qualities = {}
    for index in np.flatnonzero(marks.code == _QUALITY).tolist():
        named = marks.remarks.get(index, b"").decode("latin-1")
        is_unreadable = marks.subtype[index] & _BOTH_UNREADABLE == _BOTH_UNREADABLE
        unnamed = "noisy" if is_unreadable else ""
        qualities[int(marks.sample[index])] = named if named in UNUSABLE else unnamed

    flutter = {"ventricular_run": flutter_spans(marks)}
    return joined(_lasting(rhythms, end), _lasting(qualities, end), flutter)


def _as_flutter(beats: Beats) -> Spans:
    """WFDB's only way to keep a span from scoring is to call it flutter. A reviewer's is none."""
    if "edited" not in beats.columns:
        return beats.excluded
    return beats.excluded[count_within(beats.flutter_waves, *beats.excluded.T) > 0]


def _without_beats(beats: Beats, runs: Spans) -> Spans:
    """The long parts of ventricular runs in which no beats could be told apart."""
    if not len(runs):
        return NO_SPANS
    edges = np.union1d(beats.position, runs)
    parts = np.column_stack([edges[:-1], edges[1:]])
    is_long = np.diff(edges) > SHORTEST_PAUSE * beats.time_scale * beats.fs
    parts = parts[is_long & touches(runs, parts[:, 0], parts[:, 0])]
    # A beat at the start stays outside the brackets.
    parts[:, 0] += np.isin(parts[:, 0], beats.position)
    return parts


def _changes(states: Mapping[str, Spans]) -> Iterator[tuple[int, str]]:
    """Each sample from which another of ``states`` holds, or none. Later ones override earlier."""
    whole = {name: np.ceil(spans).clip(0) for name, spans in states.items()}
    edges = np.unique(np.concatenate(list(whole.values())))
    edges = edges[np.isfinite(edges)]
    names = np.full(len(edges), "", object)
    for name, spans in whole.items():
        names[touches(spans, edges, edges)] = name

    before = ""
    for sample, name in zip(edges.tolist(), names, strict=True):
        if name != before:
            yield int(sample), name
        before = name


def _lasting(changes: Mapping[int, str], end: float) -> Episodes:
    """Spans by kind, from the samples at which the kind changes. "" is no episode."""
    starts = sorted(changes)
    if not starts:
        return NO_EPISODES
    last_stop = end if end > starts[-1] else math.inf
    found = defaultdict(list)
    for start, stop in zip(starts, [*starts[1:], last_stop], strict=True):
        found[changes[start]].append((start, stop))
    return {kind: as_spans(kind, spans) for kind, spans in found.items() if kind}
