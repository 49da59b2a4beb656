"""The recurring shapes among one lead's beats, and how well each beat fits its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._kernels.windows.snippets import standardize_rows
from qrskit._morphology.clusters import ComplexClusters, Indices, Templates, templates_of
from qrskit._morphology.sampling import Floats, Rows, batches
from qrskit._morphology.windows import beat_windows, part

N_TEMPLATES = 8
BATCH = 512
"""The most beats that share one set of templates."""
STANDS_ALONE = 0.6
"""A mark that has this share of its steepest neighbour's steepness is no P or T wave."""
NO_SHAPE = -1

_COMPARED = part(-0.125, 0.175)
_STEEP = part(-0.0625, 0.075)
_SHADOW_BEFORE, _SHADOW_AFTER = 0.45, 0.3  # seconds to a mark whose P or T wave this could be
_FOUNDING = 0.2  # of the usual steepness, to start a cluster
_MATCHING = 0.5  # of a rarer template's steepness, to be matched with it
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
    matches = Matches(np.zeros(len(peak), np.intp), *np.zeros((3, len(peak)), np.float32))
    clusters, known = ComplexClusters(), None
    for run in batches(len(peak), BATCH):
        windows = beat_windows(lead, peak[run])
        steps = np.diff(windows[:, _STEEP])
        steepness = np.sqrt(np.einsum("bp,bp->b", steps, steps))
        neighbour = _steepest_nearby(peak[run] / lead.rate, steepness)
        may_found = _may_found(steepness, neighbour).astype(np.float32)
        cluster = clusters.assign(windows[:, None], weight=may_found).cluster

        # A last column carries the steepness along, so that each template gets its beats' mean.
        units = np.ascontiguousarray(windows[:, _COMPARED])
        standardize_rows(units)
        rows = np.column_stack([units, steepness])
        fresh = templates_of(rows, cluster, may_found, 2 * n_templates)
        if not len(fresh.cluster) and known is None:
            typical = (rows @ np.append(may_found @ units, 0) * may_found).argmax(keepdims=True)
            fresh = Templates(cluster[typical].clip(min=0), rows[typical], may_found[typical])
        known = _distinct(fresh, known, n_templates)

        correlations = units @ known.waves[:, :-1].T
        # A T wave has the shape of many a ventricular beat, but not its steepness.
        correlations[:, 1:][steepness[:, None] < _MATCHING * known.waves[1:, -1]] = -1
        nearest = correlations.argmax(axis=1)
        matches.template[run] = known.cluster[nearest]
        matches.correlation[run] = correlations[np.arange(len(units)), nearest].clip(-1, 1)
        matches.steepness[run] = steepness
        matches.neighbour[run] = neighbour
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
    shape[has_shape] = np.argsort(np.argsort(-counts, kind="stable"))[index]
    return shape


def _steepest_nearby(time: Floats, steepness: Rows) -> Rows:
    steepest = steepness.copy()
    for apart in range(1, min(len(time), 24)):
        distance = time[apart:] - time[:-apart]
        if distance.min() > _SHADOW_BEFORE:
            break
        earlier = steepness[:-apart] * (distance <= _SHADOW_BEFORE)
        later = steepness[apart:] * (distance <= _SHADOW_AFTER)
        np.maximum(steepest[apart:], earlier, out=steepest[apart:])
        np.maximum(steepest[:-apart], later, out=steepest[:-apart])
    return steepest


def _may_found(steepness: Rows, neighbour: Rows) -> NDArray[np.bool_]:
    """P and T waves recur too, but they are blunt, and lie beside something steeper."""
    stands_alone = steepness >= STANDS_ALONE * neighbour
    ranked = np.sort(steepness[stands_alone])
    return stands_alone & (steepness >= _FOUNDING * ranked[3 * len(ranked) // 4])


def _distinct(fresh: Templates, known: Templates | None, most: int) -> Templates:
    """The fresh templates and then the known ones, less those that are like an earlier one.

    A fresh one that is like a known one takes its number.
    """
    both = fresh
    if known is not None:
        both = Templates._make(np.concatenate([a, b]) for a, b in zip(fresh, known, strict=True))
    units = np.ascontiguousarray(both.waves[:, :-1])
    standardize_rows(units)
    is_alike = (units @ units.T >= _SAME_SHAPE) | (both.cluster == both.cluster[:, None])
    number = both.cluster.copy()
    kept: list[int] = []
    for index in reversed(range(len(fresh.cluster), len(number))):
        number[is_alike[index].argmax()] = both.cluster[index]
    for index in range(len(number)):
        if not is_alike[index, kept].any() and len(kept) < most:
            kept.append(index)
    waves = np.column_stack([units[kept], both.waves[kept, -1]])
    return Templates(number[kept], waves, both.mass[kept])
