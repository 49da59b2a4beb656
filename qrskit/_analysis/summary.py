"""What the commands' summary and the report both say of a recording."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.episodes import episode_spans, unusable
from qrskit._core.source import Source
from qrskit._core.spans import Spans, clipped
from qrskit.detectors._neural.diagnosis import diagnose
from qrskit.metrics._labels import AAMI_CLASSES, aami_class


class Total(NamedTuple):
    """How many episodes of one kind there are, their seconds in all, and that share of the time."""

    number: int
    seconds: float
    share: float


class Summary(NamedTuple):
    """The share of the time that is ``usable``, and the beats of each AAMI class.

    ``episodes`` has a total for every kind, in the order of `KINDS`. Usable time is what lies in
    no unusable episode, provided that there are beats at all.
    """

    usable: float
    labels: dict[str, int]
    episodes: dict[str, Total]
    warning: str | None

    @property
    def irregular(self) -> float:
        """The share of the time in atrial fibrillation, or NaN if the rhythm was not judged."""
        share = self.episodes["atrial_fibrillation"].share
        is_judged = self.labels and not self.warning
        return share if share or is_judged else math.nan

    @property
    def usable_text(self) -> str:
        return percent_down(self.usable)

    @property
    def episodes_text(self) -> str:
        """The number and the share of each kind that occurs, or nothing if none does."""
        parts = [
            f"{total.number:,} {kind} ({percent(total.share)})"
            for kind, total in self.episodes.items()
            if total.number
        ]
        return f"episodes: {', '.join(parts)}" if parts else ""

    @property
    def rhythm_text(self) -> str:
        """A caution if there is any fibrillation, and otherwise nothing."""
        if not self.irregular > 0:
            return ""
        return (
            f"the rhythm is irregular for {percent(self.irregular)} of the time, as in atrial "
            "fibrillation, and HRV does not apply there"
        )


def summarize(source: Source, beats: Beats) -> Summary:
    """The summary of the beats that `scored` gave for ``source``."""

    def total(spans: Spans) -> Total:
        spans = clipped(spans, 0, source.n_samples)
        samples = float(np.diff(spans).sum())
        return Total(len(spans), samples / source.fs, samples / max(source.n_samples, 1))

    episodes = {kind: total(spans) for kind, spans in episode_spans(beats).items()}
    usable = 1 - total(unusable(beats)).share if len(beats) else 0.0

    labels = {}
    if "symbol" in beats.columns:
        classes = beat_classes(beats)
        labels = {name: int(np.count_nonzero(classes == name)) for name in AAMI_CLASSES}
    warning = warning_for(source, beats)
    if warning and usable > 0.5:  # The fault, such as a wrong species, is in no episode.
        usable = 0.0
    return Summary(usable, labels, episodes, warning)


def warning_for(source: Source, beats: Beats) -> str | None:
    """What `qrskit.detect` would warn of, or else that there are no beats at all."""
    empty = "no beats; check the channel (--channel), the rate (--fs) and the species (--species)."
    return diagnose(source, beats) or (None if len(beats) else empty)


def beat_classes(beats: Beats) -> NDArray[np.str_]:
    """Each beat's AAMI class, or ``N`` throughout where there are no labels."""
    symbols, index = np.unique(beats.columns.get("symbol", ["N"] * len(beats)), return_inverse=True)
    return np.array([aami_class(str(symbol)) for symbol in symbols], "U1")[index]


def percent_down(share: float) -> str:
    """A share in words, rounded down, so that 100 % means all."""
    return f"{math.floor(round(1000 * share, 9)) / 10:g} %"


def percent(share: float) -> str:
    """A share in words, which never rounds a little to nothing, or nearly all to all."""
    if 0 < share < 0.001:
        return "< 0.1 %"
    if 0.999 < share < 1:
        return "> 99.9 %"
    return f"{round(100 * share, 1):g} %"
