"""A person's usual beat at each moment, and how every beat differs from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.morphology.differences import Feature, compare
from qrskit._morphology.clusters import NO_CLUSTER, ComplexClusters, Indices, templates_of
from qrskit._morphology.sampling import Floats, Rows

_SEGMENT = 96  # beats, roughly, that share a usual beat
_MOST_CANDIDATES = 24
_PRIOR_BEATS = 2  # with which a cluster's overall mean enters that of a segment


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
    by_beat = np.ascontiguousarray(windows.swapaxes(0, 1))
    cluster, _, distance = ComplexClusters(n_leads).assign(by_beat, lead_weight.T)
    sizes = np.bincount(cluster - NO_CLUSTER)
    lateness = -np.diff(log_interval, append=log_interval[-1]).clip(-0.7, 0.7)
    mean_lateness = np.bincount(cluster - NO_CLUSTER, lateness) / sizes.clip(min=1)

    weight = lead_weight + np.float32(1e-6)
    numbers, means, _ = templates_of(windows, cluster, weight, _MOST_CANDIDATES)
    if not len(numbers):  # Nothing recurs.
        numbers, means = cluster[:1], windows.mean(axis=1, keepdims=True)
    n_segments = max(round(n / _SEGMENT), 1)
    segment = np.arange(n) * n_segments // n
    starts = segment.searchsorted(np.arange(n_segments))

    # The usual cluster is common, narrow and not premature.
    widths = np.average([_widths(lead) for lead in means], axis=0, weights=weight.mean(axis=1))
    merit = 4 * mean_lateness[numbers - NO_CLUSTER].clip(max=0.1) - 2 * widths
    counts = np.add.reduceat(cluster == numbers[:, None], starts, axis=1, dtype=np.float64)
    chosen = (_commonness(counts, n / n_segments) + merit[:, None]).argmax(axis=0)
    is_usual = cluster == numbers[chosen][segment]

    differences = np.empty((n_leads, n, len(Feature)), np.float32)
    for lead in range(n_leads):
        members = is_usual * lead_weight[lead]
        totals = np.add.reduceat(windows[lead] * members[:, None], starts)
        totals += _PRIOR_BEATS * means[lead, chosen]
        usual = totals / (np.add.reduceat(members, starts) + _PRIOR_BEATS)[:, None]
        compare(windows[lead], usual, segment, differences[lead])

    own = cluster - NO_CLUSTER
    overall = means[:, np.bincount(chosen).argmax()]
    return Morphology(
        differences, cluster, distance, is_usual, sizes[own] / n, mean_lateness[own], overall
    )


def differences_from(windows: Rows, templates: Rows, which: Indices) -> Rows:
    """Each `Feature` of each window of one lead, against its own of the ``templates``."""
    differences = np.empty((len(windows), len(Feature)), np.float32)
    compare(np.ascontiguousarray(windows), np.ascontiguousarray(templates), which, differences)
    return differences


def _widths(templates: Rows) -> Rows:
    own = differences_from(templates, templates, np.arange(len(templates)))
    return own[:, Feature.TEMPLATE_BREADTH] + own[:, Feature.TEMPLATE_BLUNTNESS]


def _commonness(counts: Floats, segment_length: float) -> Floats:
    """The logarithm of each cluster's share around each segment; far less if that is small.

    The wider view keeps a long ectopic run from passing for the usual beat.
    """
    padded = np.pad(counts, ((0, 0), (1, 1)), mode="edge")
    nearby = (padded[:, :-2] + counts + padded[:, 2:]) / (3 * segment_length)
    overall = counts.mean(axis=1, keepdims=True) / segment_length
    share = nearby + 0.1 * overall
    is_rare = (share < 0.1) & (overall < 0.2)
    return np.log(share + 1e-9) - 20 * is_rare
