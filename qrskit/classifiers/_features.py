"""What the rhythm network is told of each beat: its timing, and its shape if there is a signal."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from qrskit._core.rhythm import NEARBY
from qrskit._core.source import Source
from qrskit._kernels.morphology.differences import Feature
from qrskit._kernels.morphology.windows import POINTS_BEFORE
from qrskit._kernels.rhythm.shapes import Context, describe_shapes
from qrskit._kernels.rhythm.timing import Timing, describe_timing
from qrskit._leads.states import block_of, lead_weights, quality_at, ranking, states_of, timing_lead
from qrskit._morphology.sampling import Floats, Rows
from qrskit._morphology.usual import morphology_of
from qrskit._morphology.windows import beat_windows

N_TIMING = len(Timing)
N_SHAPE = len(Feature) + len(Context)

_SHORTEST, _LONGEST = 0.15, 4.0  # seconds, to which an interval is clipped
_LEAST_LEAD_WEIGHT = 0.15

# What each difference is near, and spreads by, so that the inputs are about 0 ± 1.
_SCALES = {
    Feature.UNLIKENESS: (-3.5, 1.2),
    Feature.MISFIT: (-3.0, 1.5),
    Feature.SIZE: (0.0, 0.35),
    Feature.SLOPE_UNLIKENESS: (-3.5, 1.2),
    Feature.EXTRA_BREADTH: (0.0, 0.2),
    Feature.EXTRA_BLUNTNESS: (0.0, 0.2),
    Feature.TEMPLATE_BREADTH: (2.0, 0.6),
    Feature.TEMPLATE_BLUNTNESS: (0.4, 0.6),
    Feature.P_LIKENESS: (0.5, 0.45),
    Feature.P_MISFIT: (-1.0, 1.5),
    Feature.TEMPLATE_P_SIZE: (-2.5, 1.2),
    Feature.T_MISFIT: (-4.0, 2.0),
    Feature.T_LIKENESS: (0.7, 0.5),
    Feature.ROUGHNESS: (-4.5, 2.0),
    Feature.UNLIKENESS_TO_PREVIOUS: (-3.5, 1.5),
    Feature.P_LIKENESS_TO_PREVIOUS: (0.5, 0.5),
}
_CENTRE, _SPREAD = np.array([_SCALES[feature] for feature in Feature], np.float32).T.copy()


class View(NamedTuple):
    """Some beats in the best leads."""

    windows: Rows
    """Of shape (n_leads, n_beats, n_points)."""
    lead_weight: Rows
    """Of each lead at each beat: 0 where it has no signal, or is far worse than another."""
    unreadable: Rows
    """The logit at each beat, in the best lead there."""


def view_of(source: Source, position: Floats) -> View:
    """The two best leads, and any other that some beat has to be timed in."""
    leads, states = source.leads, states_of(source)
    numbers = [0]
    weights = np.ones((1, len(position)), np.float32)
    if source.others:
        qualities = quality_at(source, position)
        needed = set(timing_lead(qualities).tolist())
        order = ranking(qualities).tolist()
        weights = lead_weights(qualities)
        weights[weights < _LEAST_LEAD_WEIGHT] = 0
        needed |= {number for number in order[:2] if weights[number].any()}
        numbers = [number for number in order if number in needed]
        weights = weights[numbers]

    each = [beat_windows(leads[number], position) for number in numbers]
    windows = np.array(each) if source.others else each[0][None]
    is_shown = (windows[..., 0] != 0) | (windows[..., POINTS_BEFORE] != 0)
    block = block_of(source, position)
    in_each_lead = [states[number].unreadable[block] for number in numbers]
    unreadable = functools.reduce(np.fmin, in_each_lead)
    return View(windows, weights * is_shown, unreadable)


def log_intervals(rr: Floats) -> Floats:
    """Of intervals in seconds of an adult human's heart. An unknown one stays NaN."""
    return np.log(np.minimum(np.maximum(rr, _SHORTEST), _LONGEST))


def timing_features(rr: Floats) -> Rows:
    """A row of `Timing` for the interval that ends at each beat."""
    features = np.empty((len(rr), N_TIMING), np.float32)
    describe_timing(log_intervals(rr), NEARBY, features)
    return features


def shape_features(view: View, rr: Floats) -> Rows:
    """A row of `N_SHAPE` for each beat: zeros where no lead shows it."""
    morphology = morphology_of(view.windows, view.lead_weight, log_intervals(rr))
    features = np.empty((len(rr), N_SHAPE), np.float32)
    describe_shapes(
        morphology.differences,
        view.lead_weight,
        _CENTRE,
        _SPREAD,
        morphology.is_usual.view(np.uint8),
        morphology.share,
        morphology.lateness,
        morphology.distance,
        view.unreadable,
        features,
    )
    return features
