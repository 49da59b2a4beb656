"""The time and the label of a beat that the user adds or moves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit.classifiers import BeatClassifier
from qrskit.localizers import SlopeLocalizer

_NEIGHBOURS, _CONTEXT = 12, 40  # beats on either side, for timing and for labelling
_REACH = 30.0  # seconds within which those for timing lie
_SHOWS = 0.4  # the share of its steepness in the best lead that a beat needs in another


def classify(source: Source, beats: Beats, position: float) -> str:
    """The classifier's label for a new beat among its neighbours, with the leads as they come."""
    index = int(np.searchsorted(beats.position, position))
    marks = np.union1d(beats.position[max(index - _CONTEXT, 0) : index + _CONTEXT], [position])
    labelled = BeatClassifier()._refine(source, Beats(marks, source.fs, gaps=beats.gaps))
    return str(labelled.symbol[np.searchsorted(marks, position)])


def localize(source: Source, beats: Beats, mark: float) -> dict[str, Any]:
    """The position and the localizer's columns of a beat near ``mark``.

    It is timed along with its neighbours. Of the leads in which it shows well, that is taken where
    the localizer agrees best with their marks. Whatever offset those have from the localizer, as
    another method's do, it gets too.
    """
    index = int(np.searchsorted(beats.position, mark))
    near = beats.position[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS]
    near = near[abs(near - mark) < _REACH * source.rate]
    marks = np.union1d(near, [mark])
    given = Beats(marks, source.fs, gaps=beats.gaps, mark=marks)
    trials = [_timed(replace(lead, others=()), given, mark) for lead in source.leads]
    shows, spread = np.transpose([trial[:2] for trial in trials])
    if not shows.any():
        return {"position": mark}
    lead = int(np.where(shows >= _SHOWS * shows.max(), spread, np.inf).argmin())
    return {**trials[lead][2], "lead": lead}


def _timed(lead: Source, given: Beats, mark: float) -> tuple[float, float, dict[str, Any]]:
    """How steep the beat is beside its neighbours, up to 1; their offsets' spread; and the beat."""
    timed = SlopeLocalizer()._refine(lead, given)
    # If it fell on a neighbour, the two have become one.
    own = np.lexsort((abs(timed.position - mark), timed.mark != mark))[0]
    others = np.arange(len(timed)) != own
    offsets = (timed.mark - timed.position)[others] if others.any() else np.zeros(1)
    offset, steep = np.median(offsets), np.nan_to_num(abs(timed.upslope - timed.downslope))
    beat = {name: values[own].item() for name, values in timed.columns.items() if name != "mark"}
    beat["position"] = float(np.clip(timed[own] + offset, 0, lead.n_samples - 1))
    shows = min(steep[own] / (np.median(steep) or np.inf), 1)
    return shows, float(np.median(abs(offsets - offset))), beat
