"""The rhythms that a record's annotations name, and model-made labels where it has no beats."""

from pathlib import Path

import numpy as np
import wfdb

from qrskit import Beats, Recording
from qrskit._core.rhythm import usual_interval
from qrskit._core.spans import Spans, as_spans, runs, without
from qrskit.detectors import ElgendiDetector, HamiltonDetector, SaadiDetector

TACHYARRHYTHMIAS = ("VT", "VF", "VFIB", "VFL")


def rhythm_spans(header: Path, *names: str) -> Spans:
    """The stretches, in seconds, whose rhythm has one of these names."""
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    changes = [i for i, text in enumerate(notes.aux_note) if text.startswith("(")]
    edges = np.append(notes.sample[changes] / notes.fs, np.inf)
    is_named = [notes.aux_note[i].strip("(\0") in names for i in changes]
    return as_spans("rhythms", np.column_stack([edges[:-1], edges[1:]])[is_named])


def runs_of(beats: Beats, chosen: np.ndarray, fewest: int) -> Spans:
    """The stretches, in seconds, of at least ``fewest`` chosen beats in a row."""
    first, stop = runs(chosen).astype(int).T
    spans = np.column_stack([beats.time[first] - 0.1, beats.time[stop - 1] + 0.2])
    return as_spans("runs", spans[stop - first >= fewest])


def consensus(recording: Recording, is_regular: bool) -> tuple[np.ndarray, Spans]:
    """Model-labelled beats, and the stretches that remain unlabelled, in seconds.

    A beat is one that three classical detectors all find, and that looks like others. An interval
    is labelled if no detector has another mark in it. In a rhythm that ``is_regular`` it is
    labelled if it has the usual length, so that the artefacts in it are taught as such.
    """
    detectors = SaadiDetector(), ElgendiDetector(), HamiltonDetector()
    marks = [detector.predict([recording])[0].time for detector in detectors]
    everything = np.array([[0, recording.duration]])
    if min(map(len, marks)) < 6:
        return np.empty(0), everything

    beats = marks[0]
    for others in marks[1:]:
        beats = beats[np.diff(others.searchsorted(beats[:, None] + [-0.08, 0.08])).ravel() > 0]
    beats = beats[_recurs(recording, beats)]
    if len(beats) < 6:
        return np.empty(0), everything

    intervals = np.column_stack([beats[:-1], beats[1:]])
    lengths = np.diff(beats)
    ratio = lengths / usual_interval(lengths)
    every_mark = np.sort(np.concatenate(marks))
    is_empty = np.diff(every_mark.searchsorted(intervals + [0.1, -0.1])).ravel() <= 0  # noqa: RUF005
    is_labelled = abs(ratio - 1) < 0.15 if is_regular else is_empty & (ratio < 1.5)
    labelled = as_spans("labelled", intervals[is_labelled] + [-0.12, 0.12])
    return beats, without(everything, labelled)


def _recurs(recording: Recording, beats: np.ndarray) -> np.ndarray:
    """Whether each beat's slopes are like those of two of the eight beats around it."""
    if len(beats) < 6:
        return np.zeros(len(beats), bool)
    fs, signal = recording.fs, np.nan_to_num(recording.signal)
    step = round(0.012 * fs)
    slopes = np.roll(signal, -step) - np.roll(signal, step)
    points = np.rint(beats * fs).astype(int)[:, None] + np.arange(-10, 11) * round(0.01 * fs)
    waves = slopes.take(points, mode="clip")
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-12
    neighbours = [np.roll(waves, shift, axis=0) for shift in (-4, -3, -2, -1, 1, 2, 3, 4)]
    return sum((waves * other).sum(axis=1) > 0.75 for other in neighbours) >= 2
