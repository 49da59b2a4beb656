"""The recurring shapes among one lead's beats, and how well each beat fits its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._kernels.morphology.shapes import COMPARED, keep_distinct, match_profiles, take_profiles
from qrskit._morphology.clusters import ComplexClusters, Indices, Templates, templates_of
from qrskit._morphology.sampling import Floats, Rows, batches
from qrskit._morphology.windows import AT_ONCE, beat_windows

N_TEMPLATES = 8
BATCH = 512
"""The most beats that share one set of templates."""
STANDS_ALONE = 0.6
"""A mark that has this share of its steepest neighbour's steepness is no P or T wave."""
NO_SHAPE = -1

_NO_MASS = np.empty(0, np.float32)
_NO_PROFILES = np.empty((1, 0, COMPARED + 1), np.float32)
_NO_TEMPLATES = Templates(np.empty(0, np.intp), _NO_PROFILES, _NO_MASS)
_FOUNDING = 0.2  # of the usual steepness, to start a cluster
_SAME_SHAPE = 0.92  # the correlation of two templates that are one
_OF_THAT_SHAPE = 0.8  # the least correlation of a beat that is shown with a template


class Matches(NamedTuple):
    """How each beat matches the nearest template."""

    template: Indices
    """A number that stays with a shape for as long as that is remembered."""
    correlation: Rows
    steepness: Rows
    """Of the complex, in the signal's unit."""
    neighbour: Rows
    """The greatest steepness of the marks that this could be a P or T wave of."""


def match_templates(lead: Source, peak: Floats, n_templates: int = N_TEMPLATES) -> Matches:
    """Match the beat at each main ``peak`` with the templates of the beats around it."""
    correlation, steepness, neighbour = np.zeros((3, len(peak)), np.float32)
    template = np.zeros(len(peak), np.intp)
    matches = Matches(template, correlation, steepness, neighbour)
    clusters = ComplexClusters()
    known = _NO_TEMPLATES
    for read in batches(len(peak), AT_ONCE):
        windows = beat_windows(lead, peak[read])
        for batch in batches(len(windows), BATCH):
            own = Matches._make(column[read][batch] for column in matches)
            time = peak[read][batch] / lead.rate
            known = _match_batch(windows[batch], time, clusters, known, n_templates, own)
    return matches


def shapes_of(lead: Source, peak: Floats) -> Indices:
    """Each beat's shape as the plots and the review page show it: 0 is the commonest.

    A beat that is like no template has `NO_SHAPE`.
    """
    matches = match_templates(lead, peak)
    has_shape = matches.correlation >= _OF_THAT_SHAPE
    _, index, counts = np.unique(
        matches.template[has_shape], return_inverse=True, return_counts=True
    )
    shape = np.full(len(peak), NO_SHAPE)
    commonest_first = np.argsort(-counts, kind="stable")
    rank = np.argsort(commonest_first)
    shape[has_shape] = rank[index]
    return shape


def _match_batch(
    windows: Rows,
    time: Floats,
    clusters: ComplexClusters,
    known: Templates,
    most: int,
    out: Matches,
) -> Templates:
    """Fill in the matches of some beats, and return the templates that are known after them."""
    profiles = np.empty((len(windows), COMPARED + 1), np.float32)
    take_profiles(windows, time, profiles, out.neighbour)
    out.steepness[:] = profiles[:, COMPARED]
    may_found = _may_found(out.steepness, out.neighbour).astype(np.float32)
    one_lead = np.ones((1, len(windows)), np.float32)
    cluster, _ = clusters.assign(windows[None], one_lead, may_found)

    fresh = templates_of(profiles[None], cluster, may_found[None], 2 * most)
    if not (len(fresh.cluster) or len(known.cluster)):
        # Nothing recurs, so the beat that is most like the others stands for them.
        units = profiles[:, :COMPARED]
        likeness = units @ (may_found @ units) * may_found
        typical = likeness.argmax(axis=0, keepdims=True)
        own_cluster = cluster[typical].clip(min=0)
        fresh = Templates(own_cluster, profiles[None, typical], _NO_MASS)

    number = np.concatenate([fresh.cluster, known.cluster])
    waves = np.concatenate([fresh.waves[0], known.waves[0]])
    count = keep_distinct(waves, number, len(fresh.cluster), _SAME_SHAPE, most)
    number, waves = number[:count], waves[:count]
    match_profiles(profiles, waves, number, out.template, out.correlation)
    return Templates(number, waves[None], _NO_MASS)


def _may_found(steepness: Rows, neighbour: Rows) -> NDArray[np.bool_]:
    """P and T waves recur too, but they are blunt, and lie beside something steeper."""
    stands_alone = steepness >= STANDS_ALONE * neighbour
    ranked = np.sort(steepness[stands_alone])
    return stands_alone & (steepness >= _FOUNDING * ranked[3 * len(ranked) // 4])
