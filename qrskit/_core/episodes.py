"""What each stretch of a recording is: the kinds of episode, and where each one lies."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.rhythm import usual_interval
from qrskit._core.spans import (
    NO_SPANS,
    Spans,
    as_spans,
    common,
    count_within,
    overlaps,
    runs,
    touches,
    union,
    without,
)

if TYPE_CHECKING:
    from qrskit._core.beats import Beats

Episodes = Mapping[str, Spans]

UNUSABLE = ("missing", "flat", "no_ecg", "noisy", "excluded")
RHYTHMS = ("atrial_fibrillation", "supraventricular_run", "ventricular_run")
KINDS = (*UNUSABLE, "pause", *RHYTHMS)
NO_EPISODES: Episodes = MappingProxyType({})

RUN_SYMBOLS = {"supraventricular_run": "SAaJ", "ventricular_run": "Vr"}
SHORTEST_RUN = 3  # beats
SHORTEST_PAUSE = 2.0  # seconds, of an adult human's heart
_SIMPLY_SLOW = 1.5  # Up to this many usual intervals are no pause, however long.
_MOVED = 0.2  # How far a later stage may move the beat at a pause's edge, in the same seconds.


def as_episodes(episodes: Any, fs: float) -> Episodes:
    """Spans in samples by kind, from such a mapping or from a table in seconds."""
    if episodes is None:
        return NO_EPISODES
    if hasattr(episodes, "columns"):
        episodes = _from_table(episodes, fs)
    if not isinstance(episodes, Mapping):
        raise TypeError(
            "episodes must be a DataFrame with start, stop and kind, or a mapping from kinds to "
            f"spans in samples, got {type(episodes).__name__}."
        )
    for kind in episodes:
        if kind not in KINDS:
            raise ValueError(f"{kind!r} is no kind of episode; the kinds are {', '.join(KINDS)}.")
    return in_order({kind: as_spans(f"episodes of {kind}", episodes[kind]) for kind in episodes})


def in_order(episodes: Episodes) -> Episodes:
    """A read-only mapping of the kinds that have any span, in the order of `KINDS`."""
    return MappingProxyType({kind: episodes[kind] for kind in KINDS if len(episodes.get(kind, ()))})


def joined(*each: Episodes) -> Episodes:
    """All the spans of several sets of episodes."""
    kinds = {kind for episodes in each for kind in episodes}
    return in_order({kind: union(*(one.get(kind, NO_SPANS) for one in each)) for kind in kinds})


def episode_spans(beats: Beats) -> Episodes:
    """The spans in samples of every one of `KINDS`: the stored ones, and those that beats imply.

    A run or a pause goes from one beat to another. A span may reach beyond ``beats.extent``.
    """
    if "_episode_spans" not in vars(beats):
        vars(beats)["_episode_spans"] = MappingProxyType(_all_kinds(beats))
    return vars(beats)["_episode_spans"]


def unusable(beats: Beats) -> Spans:
    """The stretches that are of any of the kinds `UNUSABLE`."""
    return union(*_unusable_kinds(beats).values())


def is_one_of(symbol: NDArray[Any], letters: str) -> NDArray[np.bool_]:
    """Whether each label is one of these letters."""
    if symbol.dtype != "U1":
        return np.isin(symbol.astype(str), list(letters))
    # A table look-up costs a fiftieth of the comparisons of strings.
    return _table_of(letters).take(symbol.view(np.uint32), mode="clip")


@functools.cache
def _table_of(letters: str) -> NDArray[np.bool_]:
    return np.isin(np.arange(128), [ord(letter) for letter in letters])


def labelled_runs(beats: Beats, kind: str) -> Spans:
    """From the first beat to the last of each run that the labels show, in readable signal."""
    if "symbol" not in beats.columns:
        return NO_SPANS
    is_ectopic = is_one_of(beats.symbol, RUN_SYMBOLS[kind])
    if np.count_nonzero(is_ectopic) < SHORTEST_RUN:
        return NO_SPANS

    position = beats.position
    is_broken = touches(unusable(beats), position[:-1], position[1:]) | beats._after_omission[1:]
    first, last = runs(is_ectopic[:-1] & is_ectopic[1:] & ~is_broken).astype(np.intp).T
    is_long = last - first + 1 >= SHORTEST_RUN
    return as_spans(kind, np.column_stack([position[first], position[last]])[is_long])


def marked_by_hand(beats: Beats) -> Spans:
    """`Beats.excluded`, but for the ventricular flutter that reference annotations put there."""
    flutter = beats.episodes.get("ventricular_run")
    if flutter is None or not len(beats.excluded):
        return beats.excluded
    start, stop = beats.excluded.T
    is_flutter = ~overlaps(without(beats.excluded, flutter), start, stop)
    if "edited" in beats.columns:
        # In reviewed beats, a person may have struck out a false run.
        is_flutter &= count_within(beats.flutter_waves, start, stop) > 0
    return beats.excluded[~is_flutter]


def _all_kinds(beats: Beats) -> dict[str, Spans]:
    selection = beats._selection
    found = _unusable_kinds(beats)
    inherited = selection.episodes if selection else NO_EPISODES
    for kind in RHYTHMS:
        known = beats.episodes.get(kind, NO_SPANS)
        if kind in RUN_SYMBOLS:
            known = union(known, labelled_runs(beats, kind), inherited.get(kind, NO_SPANS))
        found[kind] = without(known, found["excluded"])

    unreadable = union(*(found[kind] for kind in UNUSABLE), found["ventricular_run"])
    if selection:
        pauses = _still_empty(beats, inherited.get("pause", NO_SPANS))
    else:
        pauses = _pauses(beats, unreadable)
    stated = without(beats.episodes.get("pause", NO_SPANS), unreadable)
    found["pause"] = stated
    if len(pauses):
        pauses = pauses[~overlaps(unreadable, *pauses.T)]
        # Two pauses with one beat between them stay two.
        between = np.intersect1d(pauses[:, 0], pauses[:, 1])
        edges = np.concatenate([union(pauses, stated).ravel(), between, between])
        found["pause"] = np.sort(edges).reshape(-1, 2)
    return {kind: found[kind] for kind in KINDS}


def _unusable_kinds(beats: Beats) -> dict[str, Spans]:
    """Where two kinds claim a stretch, the one that is known more surely has it."""
    flat = common([beats.episodes.get("flat", NO_SPANS), beats.gaps])
    excluded = without(marked_by_hand(beats), beats.gaps)
    found = {"missing": without(beats.gaps, flat), "flat": flat, "excluded": excluded}
    for kind in ("no_ecg", "noisy"):
        found[kind] = without(beats.episodes.get(kind, NO_SPANS), union(*found.values()))
    return found


def _pauses(beats: Beats, unreadable: Spans) -> Spans:
    """The readable stretches without a beat that are long, both in seconds and for this heart."""
    position = beats.position
    shortest = SHORTEST_PAUSE * beats.time_scale * beats.fs
    if len(position) < 2:
        return NO_SPANS
    ends = beats.extent if beats._extent else (position[0], position[-1])
    edges = np.concatenate([ends[:1], position, ends[1:]])
    if (edges[1:] - edges[:-1]).max() <= shortest:
        return NO_SPANS

    # The stretches between beats, cut wherever readable signal starts or stops.
    edges = np.union1d(edges, unreadable.clip(*ends))
    stretches = np.column_stack([edges[:-1], edges[1:]])
    stretches = stretches[np.diff(edges) > shortest]
    stretches = stretches[~overlaps(unreadable, *stretches.T)]
    start, stop = stretches.T

    intervals = np.diff(position)
    intervals[overlaps(unreadable, position[:-1], position[1:])] = np.nan
    own = (position.searchsorted(start, side="right") - 1).clip(0, len(intervals) - 1)
    usual = usual_interval(intervals)[own]

    # One beat may have been lost at the edge of the signal, or have been rejected wrongly.
    edge_beats = position.take(position.searchsorted(stretches), mode="clip")
    is_between_beats = (edge_beats == stretches).all(axis=1)
    may_hide_a_beat = ~is_between_beats | (count_within(beats.rejected, start, stop) > 0)
    length = stop - start - np.where(may_hide_a_beat, usual, 0)
    return stretches[(length > shortest) & (length > _SIMPLY_SLOW * usual)]


def _still_empty(beats: Beats, pauses: Spans) -> Spans:
    """Those of ``pauses`` into which no beat has been put since they were found."""
    margin = _MOVED * beats.time_scale * beats.fs
    inside = count_within(beats.position, *(pauses + np.array([margin, -margin])).T)
    return pauses[inside <= 0]


def _from_table(table: Any, fs: float) -> dict[str, Spans]:
    naming = next((name for name in ("kind", "reason", "label") if name in table.columns), None)
    if naming is None or not {"start", "stop"} <= set(table.columns):
        raise ValueError(
            f"episodes must have the columns start, stop and kind, got {list(table.columns)}."
        )
    # Rounding gives back the very sample that a time in seconds was made from.
    spans = np.round(table[["start", "stop"]].to_numpy(np.float64) * fs, 6)
    kinds = table[naming].to_numpy()
    return {kind: spans[kinds == kind] for kind in set(kinds)}
