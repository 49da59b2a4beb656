"""From a plot's arguments to the signal, the beats and the lead that it draws."""

import reprlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._analysis.inputs import beats_within
from qrskit._analysis.unusable import split_gaps
from qrskit._api import detect
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.episodes import joined
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import Spans

ECG_LABEL = "ECG (input units)"


def source_of(recording: Recording | Leads) -> Source:
    """The signal of an argument that must be a `Recording` or `Leads`."""
    if not isinstance(recording, Recording | Leads):
        raise TypeError(
            f"recording must be a Recording or Leads, got {reprlib.repr(recording)}. Use "
            "qrskit.Recording(signal, fs) for an array, or qrskit.read(path) for a file."
        )
    return Source.of(recording)


def beats_of(recording: Recording | Leads, beats: Beats | ArrayLike | None) -> Beats:
    """``beats``, or else the recording's own, or else those of the default pipeline."""
    source = source_of(recording)
    if beats is None:
        beats = detect(recording) if recording.beats is None else recording.beats
    return on_clock(beats_within(source, beats), source, recording)


def on_clock(beats: Beats, source: Source, origin: object) -> Beats:
    """``beats`` with the time scale of their signal, and its ``start_time`` if it has one."""
    start_time = getattr(origin, "start_time", None) or beats.start_time
    return beats._changed(start_time=start_time, time_scale=source.time_scale)


def with_gaps(beats: Beats, source: Source, gaps: Spans) -> Beats:
    """``beats`` with some gaps of their signal, as episodes that are missing or flat."""
    return beats.replace(episodes=joined(beats.episodes, split_gaps(source, gaps)))


def lead_names(origin: object) -> Sequence[str]:
    """What the leads of a recording or an open file are called, if it has several."""
    return getattr(origin, "names", None) or getattr(origin, "labels", ())


def timing_lead(source: Source, beats: Beats) -> NDArray[np.intp]:
    """The index of the lead that timed each beat: the first, where the beats do not say."""
    lead = beats.columns.get("lead")
    if lead is None or lead.dtype.kind not in "iu":
        return np.zeros(len(beats), np.intp)
    return np.where((lead >= 0) & (lead < len(source.leads)), lead, 0)


def main_lead(source: Source, beats: Beats) -> int:
    """The index of the lead that timed most of the beats."""
    return int(np.bincount(timing_lead(source, beats), minlength=1).argmax())


def one_lead(recording: Recording | Leads, index: int) -> tuple[Recording, str]:
    """The lead to draw where only one is, and the label of its axis."""
    if isinstance(recording, Recording):
        return recording, ECG_LABEL
    return recording[index], f"Lead {literal(recording.names[index])} (input units)"


def literal(text: str) -> str:
    """A name from a file, short and such that Matplotlib does not take it for mathematics."""
    return "".join(filter(str.isprintable, text))[:20].replace("$", r"\$")
