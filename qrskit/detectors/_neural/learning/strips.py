"""From labelled recordings to strips, and a network that is fitted further to those."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from qrskit._core.beats import Beats
from qrskit._core.gaps import bridged
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import as_spans, runs
from qrskit._network.network import Network
from qrskit._network.training import train
from qrskit.detectors._neural.learning import clips
from qrskit.detectors._neural.learning.hearts import Labels, Strip
from qrskit.detectors._neural.learning.noise import FS, Signal
from qrskit.metrics._labels import without_marks

_GENTLE_RATE = 0.001


def resampled(recording: Recording) -> Signal:
    """The signal at `FS` about its median, with straight lines across what is missing."""
    signal = bridged(recording.signal)
    signal -= np.median(signal)
    rate = recording.fs * recording.time_scale
    ratio = Fraction(FS / rate).limit_denominator(500)
    signal = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="edge")
    if abs(ratio * rate - FS) > 1e-9:
        index = np.arange(len(signal))
        wanted = np.arange(0, len(signal), ratio * rate / FS)
        signal = np.interp(wanted, index, signal)
    return signal.astype(np.float32)


def as_strip(leads: Sequence[Recording], beats: Beats) -> Strip:
    """Simultaneous leads with their reference beats, ready to draw examples from."""
    rate = leads[0].fs * leads[0].time_scale
    beats = without_marks(beats)
    leads = [lead for lead in leads if np.isfinite(lead.signal).any()]
    # An example may come from any lead, so a span that one lacks has no labels in any.
    missing = [runs(~np.isfinite(lead.signal)) for lead in leads]
    unlabelled = as_spans("unlabelled", np.vstack([beats.excluded, *missing]))
    signals = np.array([resampled(lead) for lead in leads])
    return Strip(signals, Labels(beats.position / rate, unlabelled / rate))


def fine_tune(
    start: Network,
    labelled: Iterable[tuple[Recording | Leads, Beats]],
    steps: int,
    rng: np.random.Generator,
) -> Network:
    """A trained network, moved towards some labelled recordings.

    A quarter of the examples are made up, so that rhythms which the recordings lack are kept.
    """
    strips = [
        as_strip([recording] if isinstance(recording, Recording) else list(recording), beats)
        for recording, beats in labelled
        if len(beats) and np.isfinite(recording.signal).any()
    ]
    if not strips:
        raise ValueError(
            f"train_steps={steps} needs a recording in X with beats in y, got none. "
            "Pass labelled recordings, or set train_steps=0."
        )
    shares = {
        clips.from_strips(strips, []): 0.75,
        clips.from_invented_hearts([]): 0.19,
        clips.from_impostors([]): 0.06,
    }
    batches = clips.batches(rng, shares, [])
    (tuned,) = train([start], batches, steps, _GENTLE_RATE)
    return tuned
