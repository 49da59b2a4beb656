"""The batches that the networks learn from, and their loss."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._leads.architectures import Output
from qrskit._leads.band import BLOCK, FRAME, RATE, levelled
from qrskit._network.network import Values
from qrskit._network.training import cross_entropy
from qrskit.detectors._neural.learning import examples, hearts, noise
from qrskit.detectors._neural.learning.examples import SAMPLES_A_FRAME, Example, Track
from qrskit.detectors._neural.learning.hearts import Strip
from qrskit.detectors._neural.learning.noise import FS, LENGTH, Signal, log_uniform

_BATCH = 18
_DECIMATION = round(FS / RATE)
_LONGEST = LENGTH // _DECIMATION - 2 * BLOCK

# A lead is as likely to be unreadable as not where the noise's RMS is this share of a complex's
# height, both in the band. The odds go with the third power of that share.
_TOLERABLE_NOISE = 0.2
_STATE_WEIGHT = 0.025  # of a frame's loss, against a beat's
_PLACE_WEIGHT = 0.05  # of which frame a beat is put in
_BEAT = int(Output.BEAT)

Maker = Callable[[Generator], Example]


class Clip(NamedTuple):
    """An input of the networks, with the ``targets`` and ``weights`` of each output and frame.

    A beat is somewhere in its row of three ``frames``, and ``shares`` say where. Which of the three
    matters little, since labels wander on wide complexes.
    """

    inputs: Values
    targets: Values
    weights: Values
    frames: NDArray[np.intp]
    shares: NDArray[np.float64]

    def loss(self, outputs: Values) -> tuple[float, Values]:
        loss, slopes = cross_entropy(outputs, self.targets, self.weights)
        odds = np.exp(outputs[self.frames, _BEAT], dtype=np.float64) + 1e-100
        pooled = odds.sum(axis=1, keepdims=True)
        shares = odds / pooled
        # That the beat is in any of its three frames,
        loss += np.log1p(1 / pooled).sum()
        whether = -shares / (1 + pooled)
        # and in which of them.
        loss -= _PLACE_WEIGHT * np.vdot(self.shares, np.log(shares))
        where = _PLACE_WEIGHT * (shares - self.shares)
        slopes[self.frames, _BEAT] += where + whether
        return loss, slopes


def from_strips(strips: Sequence[Strip], recorded: Sequence[Signal]) -> Maker:
    """Examples from labelled recordings. A longer one is drawn somewhat more often."""
    lengths = [strip.leads.shape[1] for strip in strips]
    odds = np.sqrt(lengths).cumsum()

    def make(rng: Generator) -> Example:
        drawn = rng.uniform(0, odds[-1])
        strip = strips[int(odds.searchsorted(drawn))]
        return examples.from_heart(rng, hearts.excerpt(rng, strip), recorded)

    return make


def from_ventricular_beats(strips: Sequence[Strip], recorded: Sequence[Signal]) -> Maker:
    def make(rng: Generator) -> Example:
        strip = strips[int(rng.integers(len(strips)))]
        is_rhythm = rng.random() < 0.7
        alter = hearts.with_ventricular_rhythm if is_rhythm else hearts.with_interpolated_beats
        return examples.from_heart(rng, alter(rng, strip), recorded)

    return make


def from_invented_hearts(recorded: Sequence[Signal]) -> Maker:
    return lambda rng: examples.from_heart(rng, hearts.invented(rng), recorded)


def from_impostors(recorded: Sequence[Signal]) -> Maker:
    return lambda rng: examples.without_heart(rng, recorded)


def batches(
    rng: Generator, shares: dict[Maker, float], recorded: Sequence[Signal]
) -> Iterator[list[Clip]]:
    """Endless batches from makers of examples, each in its share.

    Making an example costs as much as learning from it, so each serves several times: shifted,
    and under other noise.
    """
    makers = list(shares)
    odds = np.array(list(shares.values())) / sum(shares.values())
    pool: deque[Example] = deque(maxlen=2000)
    noises: deque[Signal] = deque(maxlen=600)
    while True:
        n_new = 3 if pool else 4 * _BATCH
        for pick in rng.choice(len(makers), n_new, p=odds):
            pool.append(makers[pick](rng))
        fresh = examples.filtered(noise.disturbance(rng, recorded))
        noises.append(np.concatenate([fresh, fresh[::-1]]))

        batch = []
        for pick in rng.integers(len(pool), size=_BATCH):
            example = pool[pick]
            if rng.random() < 0.44:
                stored = noises[rng.integers(len(noises))]
                start = rng.integers(LENGTH)
                extra = stored[start : start + LENGTH]
                example = _noisier(example, extra * np.float32(rng.uniform(-2.4, 2.4)))
            batch.append(_clip(rng, example))
        yield batch


def _noisier(example: Example, extra: Signal) -> Example:
    extra = extra * np.float32(example.height) * (example.signal != 0)
    power = example.noise_power + examples.power_of(extra)
    return example._replace(signal=example.signal + extra, noise_power=power)


def _clip(rng: Generator, example: Example) -> Clip:
    """Most of an example, or a short part of it."""
    n = _length(rng)
    start = int(rng.integers(LENGTH - n * _DECIMATION))
    band = np.zeros(-(-n // BLOCK) * BLOCK, np.float32)
    band[:n] = example.signal[start::_DECIMATION][:n]
    n_frames = len(band) // FRAME
    targets = np.zeros((n_frames, len(Output)), np.float32)
    weights = np.zeros_like(targets)

    states = np.column_stack([_unreadable(example), example.no_ecg, example.tachyarrhythmia])
    states = states[start // SAMPLES_A_FRAME :][: n // FRAME]
    is_known = ~np.isnan(states)
    np.copyto(targets[: len(states), 1:], states, where=is_known)
    weights[: len(states), 1:] = _STATE_WEIGHT * is_known

    is_empty = weights[:, _BEAT]
    is_empty[:] = 1
    beats = (example.beats * RATE - start / _DECIMATION - (FRAME - 1) / 2) / FRAME
    for first, last in (example.unlabelled - start / FS) * (RATE / FRAME):
        if last > max(first, 0):
            low = max(int(first), 0)
            high = int(min(last, n_frames))
            is_empty[low : high + 1] = 0
            beats = beats[(beats < first) | (beats > last)]
    # A complex that an end of the clip cuts may be reported or not.
    inward = np.minimum(beats + 0.5, n / FRAME - 0.5 - beats)
    for beat in beats[abs(inward + 0.3) <= 0.5]:
        is_empty[max(round(beat) - 1, 0) : round(beat) + 2] = 0
    whole_beats = beats[inward > 0.2]
    place = whole_beats.clip(0.51, n_frames - 1.51)[:, None]
    frames = (place - 0.5).astype(np.intp) + np.arange(3)
    is_empty[frames] = 0

    blocks = levelled(band.reshape(-1, BLOCK)).blocks
    shares = np.maximum(1 - abs(frames - place), 0)
    return Clip(blocks.reshape(-1, 1), targets, weights, frames, shares)


def _length(rng: Generator) -> int:
    """In samples of the band. The future is cut off at the end, as it always is for a stream."""
    kind = rng.random()
    if kind < 0.68:
        return _LONGEST
    if kind < 0.88:
        return int(rng.integers(6, 14)) * BLOCK
    return int(log_uniform(rng, 1, 15) * RATE)


def _unreadable(example: Example) -> Track:
    """A graded target, so that the logit ranks leads that are all readable."""
    noise_ratio = np.sqrt(example.noise_power) / example.height
    by_noise = expit(3 * np.log(noise_ratio / _TOLERABLE_NOISE + 1e-3))
    return np.maximum(by_noise, example.unreadable)
