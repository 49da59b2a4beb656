"""What the commands' summary and the report both say of a recording."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._analysis.hrv import irregular_spans
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.spans import NO_SPANS, Spans
from qrskit.detectors._neural.diagnosis import diagnose, sure_samples
from qrskit.metrics._labels import AAMI_CLASSES, aami_class

_LEAST_IRREGULAR = 0.1  # Of the time. Noise and bursts of ectopic beats can account for less.


class Summary(NamedTuple):
    """The ``usable`` and ``irregular`` shares of the time, and the beats of each AAMI class.

    ``irregular_spans`` are in samples, and there are none unless they add up to enough to mention.
    Of a signal that has a ``warning``, the rhythm is not judged, and only the time between
    confident beats is usable.
    """

    usable: float
    labels: dict[str, int]
    irregular: float
    irregular_spans: Spans
    warning: str | None

    @property
    def usable_text(self) -> str:
        # Rounded down, so that 100 % means all.
        return f"{np.floor(1000 * self.usable) / 10:g} %"

    @property
    def rhythm_text(self) -> str:
        if not len(self.irregular_spans):
            return ""
        share = f"{100 * self.irregular:.0f} %"
        return f"the rhythm is irregular for {share} of the time, and HRV does not apply there"


def summarize(source: Source, beats: Beats, unusable: Mapping[str, Spans]) -> Summary:
    """The summary of beats, given the spans that `classify` found."""
    length = max(source.n_samples, 1)
    lost = sum(np.diff(spans).sum() for spans in unusable.values())
    usable = float(1 - lost / length) if len(beats) else 0.0
    warning, counts = warning_for(source, beats), {}
    if warning:
        usable = min(usable, sure_samples(source, beats) / length)
    if "symbol" in beats.columns:
        classes = beat_classes(beats)
        counts = {name: int(np.count_nonzero(classes == name)) for name in AAMI_CLASSES}
    if warning or not counts:
        return Summary(usable, counts, np.nan, NO_SPANS, warning)
    spans = irregular_spans(beats) * source.fs
    share = float(np.diff(spans).sum() / length)
    return Summary(usable, counts, share, spans if share >= _LEAST_IRREGULAR else NO_SPANS, None)


def warning_for(source: Source, beats: Beats) -> str | None:
    """What `qrskit.detect` would warn of, or else that there are no beats at all."""
    empty = "no beats; check the channel (--channel), the rate (--fs) and the species (--species)."
    return diagnose(source, beats) or (None if len(beats) else empty)


def beat_classes(beats: Beats) -> NDArray[np.str_]:
    """Each beat's AAMI class, or ``N`` throughout where there are no labels."""
    symbols, index = np.unique(beats.columns.get("symbol", ["N"] * len(beats)), return_inverse=True)
    return np.array([aami_class(str(symbol)) for symbol in symbols], "U1")[index]
