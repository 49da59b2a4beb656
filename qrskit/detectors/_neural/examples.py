"""From labelled recordings to the batches that the network learns from."""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import correlate1d
from scipy.signal import resample_poly

from qrskit._base.band import band_pass, levelled
from qrskit._core.beats import Beats
from qrskit._core.gaps import bridged
from qrskit._core.recording import Recording
from qrskit._core.spans import runs
from qrskit._kernels.neural.network import BLOCK, FRAME, RATE
from qrskit.detectors._neural.artefacts import FS, LENGTH, Signal, disturbance, log_uniform
from qrskit.detectors._neural.augment import Example, Strip, Times, draw
from qrskit.metrics._labels import without_marks

_SIZE = 16
_STEP = round(FS / RATE)
_LONGEST = LENGTH // _STEP - 2 * BLOCK
_TAPS = band_pass(np.arange(-24, 25) / FS, FS)


class Clip(NamedTuple):
    """An input of the network, its beats in frames, and which frames are known to hold no other."""

    signal: Signal
    beats: NDArray[np.float64]
    known: NDArray[np.uint8]


def resampled(recording: Recording) -> Signal:
    """The signal at `FS` about its median, with straight lines across what is missing."""
    signal = bridged(recording.signal)
    signal -= np.median(signal)
    rate = recording.fs * recording.time_scale
    ratio = Fraction(FS / rate).limit_denominator(500)
    signal = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="edge")
    if abs(ratio * rate - FS) > 1e-9:
        index = np.arange(len(signal))
        signal = np.interp(np.arange(0, len(signal), ratio * rate / FS), index, signal)
    return signal.astype(np.float32)


def as_strip(leads: Sequence[Recording], beats: Beats) -> Strip:
    """Simultaneous leads with their reference beats, ready to draw examples from."""
    rate = leads[0].fs * leads[0].time_scale
    beats = without_marks(beats)
    leads = [lead for lead in leads if np.isfinite(lead.signal).any()]
    # An example may come from any lead, so a span that one lacks has no labels in any.
    unlabelled = np.vstack([beats.excluded, *(runs(~np.isfinite(lead.signal)) for lead in leads)])
    signals = np.array([resampled(lead) for lead in leads])
    return Strip(signals, beats.position / rate, unlabelled / rate)


def batches(
    rng: Generator, strips: Sequence[Strip | None], odds: Sequence[float], noises: Sequence[Signal]
) -> Iterator[list[Clip]]:
    """Endless batches from strips picked with these ``odds``. None stands for a made-up heart.

    Making an example costs as much as learning from it, so each serves several times: shifted,
    and under other noise.
    """
    shares = np.divide(odds, np.sum(odds))
    hearts: deque[Example] = deque(maxlen=1500)
    extras: deque[Signal] = deque(maxlen=500)
    while True:
        for pick in rng.choice(len(strips), 4 if hearts else 4 * _SIZE, p=shares):
            example = draw(rng, strips[pick], noises)
            hearts.append(example._replace(signal=filtered(example.signal)))
        extra = filtered(disturbance(rng, noises, always=True))
        extras.append(np.concatenate([extra, extra[::-1]]))
        batch = []
        for pick in rng.integers(len(hearts), size=_SIZE):
            signal, beats, unlabelled = hearts[pick]
            if rng.random() < 0.4:
                extra = extras[rng.integers(len(extras))][rng.integers(LENGTH) :][:LENGTH]
                signal = signal + extra * (signal != 0) * rng.uniform(-1.2, 1.2)
            batch.append(_clip(rng, signal, beats, unlabelled))
        yield batch


def filtered(signal: Signal) -> Signal:
    """Through the band-pass filter. What is flat comes out as zero, as it does in the detector."""
    band = correlate1d(signal, _TAPS, output=np.float32, mode="nearest")
    return band * (abs(band) > 1e-9)


def _clip(rng: Generator, signal: Signal, beats: Times, unlabelled: Times) -> Clip:
    """Most of a band-passed example, or now and then a short clip of it."""
    n = _LONGEST if rng.random() < 0.85 else int(log_uniform(rng, 1, 15) * RATE)
    start = int(rng.integers(LENGTH - n * _STEP))
    clip = np.zeros(-(-n // BLOCK) * BLOCK, np.float32)
    clip[:n] = signal[start::_STEP][:n]
    known = np.ones(len(clip) // FRAME, np.uint8)
    beats = (beats * RATE - (start / _STEP + (FRAME - 1) / 2)) / FRAME
    for first, last in (unlabelled - start / FS) * (RATE / FRAME):
        if last > max(first, 0):
            known[max(int(first), 0) : int(last) + 1] = 0
            beats = beats[(beats < first) | (beats > last)]
    # A complex that an end of the clip cuts may be reported or not.
    inward = np.minimum(beats + 0.5, n / FRAME - 0.5 - beats)
    for beat in beats[abs(inward + 0.3) <= 0.5]:
        known[max(round(beat) - 1, 0) : round(beat) + 2] = 0
    return Clip(levelled(clip.reshape(-1, BLOCK))[0].ravel(), beats[inward > 0.2], known)
