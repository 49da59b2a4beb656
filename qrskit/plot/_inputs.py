"""From a plot's arguments to the signal, the beats and the lead that it draws."""

import reprlib
from collections.abc import Sequence

from numpy.typing import ArrayLike

from qrskit._analysis.inputs import beats_within
from qrskit._api import detect
from qrskit._core.beats import Beats
from qrskit._core.episodes import joined
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._core.spans import Spans, without
from qrskit._leads.episodes import flat_spans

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
    flat = flat_spans(source, gaps)
    return beats.replace(
        episodes=joined(beats.episodes, {"missing": without(gaps, flat), "flat": flat})
    )


def lead_names(origin: object) -> Sequence[str]:
    """What the leads of a recording or an open file are called, if it has several."""
    return getattr(origin, "names", None) or getattr(origin, "labels", ())


def one_lead(recording: Recording | Leads, index: int) -> tuple[Recording, str]:
    """The lead to draw where only one is, and the label of its axis."""
    if isinstance(recording, Recording):
        return recording, ECG_LABEL
    return recording[index], f"Lead {literal(recording.names[index])} (input units)"


def literal(text: str) -> str:
    """A name from a file, short and such that Matplotlib does not take it for mathematics."""
    return "".join(filter(str.isprintable, text))[:20].replace("$", r"\$")
