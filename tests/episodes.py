"""Questions that many tests ask about the episodes of some beats."""

import numpy as np

import qrskit

UNUSABLE = ("missing", "flat", "no_ecg", "noisy", "excluded")


def spans(beats, *kinds):
    """In seconds: the episodes of these kinds, or all."""
    table = qrskit.episodes(beats)
    if kinds:
        table = table[table.kind.isin(kinds)]
    return table[["start", "stop"]].to_numpy()


def seconds_in(beats, *kinds, start=0, stop=np.inf):
    return np.diff(spans(beats, *kinds).clip(start, stop)).sum()


def within(times, spans):
    return ((times[:, None] >= spans[:, 0]) & (times[:, None] <= spans[:, 1])).any(axis=1)


def assert_no_nn_in_an_episode(beats):
    start, stop = spans(beats).T
    ends = np.flatnonzero(np.isfinite(beats.nn))
    shared = np.minimum(beats.time[ends, None], stop) - np.maximum(
        beats.time[ends - 1, None], start
    )
    wrong = beats.time[ends[(shared > 1e-6).any(axis=1)]]
    assert not len(wrong), f"NN intervals end at {wrong.round(2)} s, in\n{qrskit.episodes(beats)}"
