"""The time and the label of a beat that the user adds or moves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._leads.states import quality_at, timing_lead
from qrskit.classifiers import BeatClassifier
from qrskit.localizers import SlopeLocalizer

_NEIGHBOURS, _CONTEXT = 12, 60  # beats on either side, for timing and for labelling
_REACH = 30.0  # seconds within which those for timing lie


class _Timed(NamedTuple):
    """A beat's position and columns in one lead, and how well it shows there, from 0 to 1."""

    fields: dict[str, Any]
    shows: float


def classify(source: Source, beats: Beats, position: float) -> str:
    """The classifier's label for a new beat among its neighbours."""
    index = int(np.searchsorted(beats.position, position))
    marks = np.union1d(beats.position[max(index - _CONTEXT, 0) : index + _CONTEXT], [position])
    symbol, _ = BeatClassifier()._classify(source, Beats(marks, source.fs, gaps=beats.gaps))
    return str(symbol[np.searchsorted(marks, position)])


def localize(source: Source, beats: Beats, mark: float) -> dict[str, Any]:
    """The position and the localizer's columns of a beat near ``mark``.

    It is timed along with its neighbours, in the timing lead unless it hardly shows there. Whatever
    offset their marks have from the localizer's, as another lead's or method's do, it gets too.
    """
    index = int(np.searchsorted(beats.position, mark))
    near = beats.position[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS]
    marks = np.union1d(near[abs(near - mark) < _REACH * source.rate], [mark])
    given = Beats(marks, source.fs, gaps=beats.gaps, mark=marks)
    trials = [_timed(lead, given, mark) for lead in source.leads]
    if not any(trial.shows for trial in trials):
        return {"position": mark}

    lead = 0
    if source.others:
        own = int(marks.searchsorted(mark))
        qualities = quality_at(source, marks) + np.float32(1e-6)
        qualities[:, own] *= [trial.shows for trial in trials]
        lead = int(timing_lead(qualities)[own])
    return {**trials[lead].fields, "lead": lead}


def _timed(lead: Source, given: Beats, mark: float) -> _Timed:
    timed = SlopeLocalizer()._refine(lead, given)
    # If it fell on a neighbour, the two have become one.
    own = np.lexsort((abs(timed.position - mark), timed.mark != mark))[0]
    offsets = np.delete(timed.mark - timed.position, own)
    offset = np.median(offsets) if len(offsets) else 0

    fields = {name: values[own].item() for name, values in timed.columns.items() if name != "mark"}
    fields["position"] = float(np.clip(timed[own] + offset, 0, lead.n_samples - 1))
    steepness = np.nan_to_num(abs(timed.upslope - timed.downslope))
    return _Timed(fields, shows=min(steepness[own] / (np.median(steepness) or np.inf), 1))
