"""Records of the databases, and the whole pipeline as it was trained without each one's person.

``python scripts/train.py`` leaves those weights in ``build/training``.
"""

import functools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import qrskit
from qrskit._core.spans import common
from qrskit._network.weights import substituted

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))
from training.people import fold_of, headers
from training.run import Run

# Whoever is in these was not learned from, at least by the detector.
NEVER_TRAINED_ON = ("nstdb", "qtdb", "wrist", "cpsc2021", "afdb", "ptbdb")


@functools.cache
def _weights(fold):
    return Run().load("pipeline", fold)


def out_of_fold(database: str) -> Iterator[Path]:
    """Each record's header. While the loop is at it, qrskit has never seen that person."""
    for header in headers(database):
        if database in NEVER_TRAINED_ON:
            yield header
        else:
            with substituted(_weights(fold_of(header))):
                yield header


def unseen(database: str, name: str):
    """A context in which qrskit has never seen the person of this record."""
    return substituted(_weights(fold_of(headers(database)[0].with_stem(name))))


def reference(header: Path) -> qrskit.Beats:
    return qrskit.read_beats(header.with_suffix(".atr"))


def spans_of(beats: qrskit.Beats, *kinds: str) -> np.ndarray:
    """The episodes of some kinds, in seconds."""
    episodes = qrskit.episodes(beats)
    return episodes[episodes.kind.isin(kinds)][["start", "stop"]].to_numpy(float)


def nn_spans(beats: qrskit.Beats) -> np.ndarray:
    """The NN intervals, in seconds."""
    is_normal = np.isfinite(beats.nn[1:])
    return np.column_stack([beats.time[:-1], beats.time[1:]])[is_normal]


def seconds(*each: np.ndarray) -> float:
    """How long all of some sets of spans hold together."""
    spans = common(each)
    return float((spans[:, 1] - spans[:, 0]).sum())


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}" if whole else ""
