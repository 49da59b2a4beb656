"""What the rhythm network is told of each beat: its timing, and its shape if there is a signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qrskit._core.rhythm import running_median, usual_interval
from qrskit._core.source import Source
from qrskit._kernels.morphology.differences import Feature
from qrskit._leads.states import block_of, lead_weights, quality_at, ranking, states_of, timing_lead
from qrskit._morphology.sampling import Floats, Rows
from qrskit._morphology.usual import morphology_of
from qrskit._morphology.windows import beat_windows

N_TIMING = 10
N_SHAPE = len(Feature) + 6

_SHORTEST, _LONGEST = 0.15, 4.0  # seconds, to which an interval is clipped
_LONG_RUN = 101  # beats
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
_CENTRE, _SPREAD = np.array([_SCALES[feature] for feature in Feature], np.float32).T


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
    numbers, weights = [0], np.ones((1, len(position)), np.float32)
    if source.others:
        qualities = quality_at(source, position)
        needed = set(timing_lead(qualities).tolist())
        order = ranking(qualities).tolist()
        weights = lead_weights(qualities)
        weights[weights < _LEAST_LEAD_WEIGHT] = 0
        numbers = [
            n for rank, n in enumerate(order) if n in needed or (rank < 2 and weights[n].any())
        ]
        weights = weights[numbers]

    windows = np.array([beat_windows(leads[number], position) for number in numbers])
    sizes = np.einsum("lbp,lbp->lb", windows, windows)
    is_blank = ~((sizes > 0) & (sizes < 1e36))
    windows[is_blank] = 0
    block = block_of(source, position)
    unreadable = np.fmin.reduce([states[number].unreadable[block] for number in numbers])
    return View(windows, weights * ~is_blank, unreadable)


def log_intervals(rr: Floats) -> Floats:
    """Of intervals in seconds of an adult human's heart. An unknown one is taken to be usual."""
    is_known = np.isfinite(rr)
    if not is_known.any():
        return np.zeros(len(rr))
    logs = np.log(rr.clip(_SHORTEST, _LONGEST))
    is_lone = is_known[1:].all()  # the usual case, in which only the first is unknown
    filler = usual_interval(logs[:16])[0] if is_lone else usual_interval(logs)
    return np.where(is_known, logs, filler)


def timing_features(rr: Floats) -> Rows:
    """A row of `N_TIMING` for the interval that ends at each beat."""
    interval = log_intervals(rr)
    step = np.diff(interval, prepend=interval[0])
    last_step = np.concatenate([[0], step[:-1]])
    # How much this rhythm's intervals differ, which ectopic beats hardly change.
    scatter = running_median(abs(step), 31) + 0.008

    features = [
        _squashed(8 * step),
        _squashed(8 * (interval - usual_interval(interval))),
        _squashed(8 * (interval - usual_interval(interval, _LONG_RUN))),
        _squashed(step / (3 * scatter)),
        _log_size(step),
        _log_size(step + last_step),
        _log_size(step - last_step),
        np.log(scatter) + 3,
        2.5 * (interval + 0.3),
        np.isnan(rr),
    ]
    return np.array(features, np.float32).T


def shape_features(view: View, rr: Floats) -> Rows:
    """A row of `N_SHAPE` for each beat: zeros where no lead shows it."""
    morphology = morphology_of(view.windows, view.lead_weight, log_intervals(rr))
    total_weight = view.lead_weight.sum(axis=0)
    shares = view.lead_weight / (total_weight + np.float32(1e-30))
    differences = np.einsum("lb,lbf->bf", shares, morphology.differences)

    features = np.empty((len(rr), N_SHAPE), np.float32)
    features[:, : len(Feature)] = (differences - _CENTRE) / _SPREAD
    features[:, len(Feature) :] = np.transpose(
        [
            morphology.is_usual - 0.5,
            np.log(morphology.share + 0.002) / 2 + 0.5,
            5 * morphology.lateness,
            np.log(morphology.distance.clip(0, 1) + 0.01) + 3.5,
            view.unreadable.clip(-8, 4) / 2.5 + 1.5,
            np.ones(len(rr)),  # that there is a shape at all
        ]
    )
    features[total_weight == 0] = 0
    return np.nan_to_num(features, copy=False).clip(-8, 8)


def _squashed(values: Floats) -> Floats:
    """Themselves where they are small, and about their logarithm where they are large."""
    return np.copysign(np.log1p(abs(values)), values)


def _log_size(steps: Floats) -> Floats:
    return np.log(abs(steps) + 0.015) + 3
