"""Each detection's correlation with the templates."""

from __future__ import annotations

import numpy as np

from qrskit._base.refiner import Source
from qrskit._core.beats import Beats
from qrskit._kernels.windows.snippets import Sampler, standardize_rows
from qrskit.localizers._alignment import beat_length, mean_shape
from qrskit.localizers._sampling import Floats, each_cut, sinc_table
from qrskit.localizers._tangents import Tangents
from qrskit.localizers._templates import Matches, match_templates
from qrskit.metrics._comparison import MATCH_WINDOW


def score_by_morphology(source: Source, beats: Beats, n_templates: int) -> Matches:
    peak = beats.position
    if "upslope" not in beats.columns:
        peak = Tangents(source.rate).positions(source, peak)
    return match_templates(source, peak, n_templates)


def score_as_published(source: Source, position: Floats) -> Floats:
    down = max(int(source.rate / 1000), 1)
    half = round(beat_length(position, source.rate) / down / 2)
    sampler = Sampler(sinc_table(64), 1, down, half, 2 * half + 1)
    template = mean_shape(source, sampler, position)
    correlation = np.empty(len(position))
    for run, (rows, *_) in each_cut(source, sampler, position):
        standardize_rows(rows)
        correlation[run] = rows @ template
    return correlation.clip(-1, 1)


def best_near(reference: Beats, detected: Beats, correlation: Floats) -> Floats:
    """For each reference beat, the best correlation of a detection that it could pair with.

    It is minus infinity where there is none.
    """
    best, known = np.full(len(reference), -np.inf), reference.sample
    if len(known):
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, detected.sample)
        near = np.abs(known[nearest] - detected.sample) <= int(MATCH_WINDOW * detected.fs + 0.5)
        np.maximum.at(best, nearest[near], correlation[near])
    return best
