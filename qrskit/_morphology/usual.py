"""A person's usual beat at each moment, and how every beat differs from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.morphology.differences import Feature, compare
from qrskit._kernels.morphology.templates import choose_usual, segment_means
from qrskit._morphology.clusters import NO_CLUSTER, ComplexClusters, Indices, templates_of
from qrskit._morphology.sampling import Floats, Rows

_SEGMENT = 96  # beats, roughly, that share a usual beat
_MOST_CANDIDATES = 24


class Morphology(NamedTuple):
    """A value for each beat."""

    differences: Rows
    """Of shape (n_leads, n_beats, len(Feature)): from the usual beat."""
    cluster: Indices
    distance: Rows
    """From its cluster's mean."""
    is_usual: NDArray[np.bool_]
    share: Floats
    """Of all the beats, that its cluster has."""
    lateness: Floats
    """Its cluster's mean logarithm of the interval before over that after. Ectopy is early."""
    overall: Rows
    """The commonest of the usual beats, as a window in each lead."""


def morphology_of(windows: Rows, lead_weight: Rows, log_interval: Floats) -> Morphology:
    """From windows of shape (n_leads, n_beats, n_points), and each lead's weight at each beat."""
    n_leads, n, _ = windows.shape
    every_beat = np.ones(n, np.float32)
    cluster, distance = ComplexClusters(n_leads).assign(windows, lead_weight, every_beat)
    own = cluster - NO_CLUSTER
    sizes = np.bincount(own)

    # A premature beat's interval is shorter than the next.
    steps = log_interval[:-1] - log_interval[1:]
    steps[np.isnan(steps)] = 0
    steps = steps.clip(-0.7, 0.7)  # so that no pause outweighs the rest
    totals = np.bincount(own[:-1], steps, len(sizes))
    lateness = totals / np.maximum(sizes, 1)

    weight = lead_weight + np.float32(1e-6)
    numbers, means, _ = templates_of(windows, cluster, weight, _MOST_CANDIDATES)
    if not len(numbers):  # Nothing recurs.
        numbers, means = cluster[:1], windows.mean(axis=1, keepdims=True)

    # The usual cluster may change with the posture, so each segment has its own.
    chosen = np.empty(max(round(n / _SEGMENT), 1), np.intp)
    lead_share = weight.sum(axis=1) / weight.sum()
    choose_usual(means, lead_share, numbers, lateness[numbers - NO_CLUSTER], cluster, chosen)
    segment = np.arange(n) * len(chosen) // n
    is_usual = cluster == numbers[chosen][segment]

    differences = np.empty((n_leads, n, len(Feature)), np.float32)
    for lead in range(n_leads):
        usual = means[lead, chosen]
        segment_means(windows[lead], is_usual * lead_weight[lead], usual)
        compare(windows[lead], usual, segment, differences[lead])

    overall = means[:, np.bincount(chosen).argmax()]
    share = sizes[own] / n
    return Morphology(differences, cluster, distance, is_usual, share, lateness[own], overall)


def differences_from(windows: Rows, templates: Rows, which: Indices) -> Rows:
    """Each `Feature` of each window of one lead, against its own of the ``templates``."""
    differences = np.empty((len(windows), len(Feature)), np.float32)
    compare(np.ascontiguousarray(windows), np.ascontiguousarray(templates), which, differences)
    return differences
