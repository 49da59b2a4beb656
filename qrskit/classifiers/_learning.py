"""What the rhythm network learns from: labelled beats, with their shapes or without."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.spans import NO_SPANS, touches
from qrskit._morphology.sampling import Floats, Rows
from qrskit._network.network import Network
from qrskit._network.training import cross_entropy, train
from qrskit.classifiers._features import N_SHAPE, timing_features
from qrskit.classifiers._model import Output, inputs_of
from qrskit.metrics._comparison import MATCH_WINDOW
from qrskit.metrics._labels import aami_class
from qrskit.metrics._pairing import Pairing

_BATCH, _LENGTH = 20, 192  # clips, and beats in each
_LIVE, _LIVE_LENGTH, _LAST_WEIGHT = 0.3, 64, 12  # the share of live clips, and their beats
_WITHOUT_SHAPES = 0.12  # the share of the clips whose shapes are dropped
_FIBRILLATION_WEIGHT = 0.15  # of a beat's rhythm, against its class
_GENTLE_RATE = 0.003

_UNKNOWN = np.nan
# Whether a detection of each class is abnormal, false and ventricular.
_TARGETS = {
    "N": (0, _UNKNOWN, _UNKNOWN),
    "S": (1, 0, 0),
    "V": (1, 0, 1),
    "F": (0.7, 0, 1),
    "false": (1, 1, _UNKNOWN),
    "Q": (_UNKNOWN, _UNKNOWN, _UNKNOWN),
}


class Series(NamedTuple):
    """Consecutive detections: their intervals, shapes if any, and a row of targets for each."""

    rr: Floats
    shape: Rows | None
    targets: Rows


class Clip(NamedTuple):
    """An input of the network, with the ``targets`` and ``weights`` of each output and beat."""

    inputs: Rows
    targets: Rows
    weights: Rows

    def loss(self, outputs: Rows) -> tuple[float, Rows]:
        return cross_entropy(outputs, self.targets, self.weights)


def targets_of(symbols: NDArray[np.str_]) -> Rows:
    """From WFDB's symbols, or "false". Paced beats are normal. The rhythm is left unknown."""
    names, index = np.unique(symbols, return_inverse=True)
    targets = np.full((len(names), len(Output)), _UNKNOWN, np.float32)
    for row, name in zip(targets, names.tolist(), strict=True):
        kind = "N" if name in ("/", "f") else name if name == "false" else aami_class(name)
        row[: Output.FIBRILLATION] = _TARGETS[kind]
    return targets[index]


def matched_targets(detected: Beats, reference: Beats) -> Rows:
    """Each detection's targets, by the reference beat that it is paired with.

    The rhythm is known if the reference has any fibrillation.
    """
    pairing = Pairing(reference, Beats(detected.position, detected.fs), MATCH_WINDOW, 0)
    outcome = pairing.outcome()
    symbols = np.full(len(detected), "Q", "U5")
    symbols[outcome.false] = "false"
    symbols[outcome.finders] = pairing.reference.symbol[outcome.found]
    targets = targets_of(symbols)
    fibrillation = reference.episodes.get("atrial_fibrillation", NO_SPANS)
    if len(fibrillation):
        targets[:, Output.FIBRILLATION] = touches(
            fibrillation, detected.position, detected.position
        )
    return targets


def clip_of(rng: Generator, series: Series) -> Clip:
    """A stretch of a series. In a live one the last beat counts most, as it does to a stream."""
    is_live = rng.random() < _LIVE
    stretch = _stretch(rng, series, _LIVE_LENGTH if is_live else _LENGTH)
    rr, targets = series.rr[stretch], series.targets[stretch]

    shape = None
    if series.shape is not None and rng.random() > _WITHOUT_SHAPES:
        # Another person or lead would shift every feature a little, so none can name a person.
        shape = series.shape[stretch]
        shift = rng.normal(0, 0.2, N_SHAPE).astype(np.float32)
        shift[-1] = 0
        shape = shape + shift * shape[:, -1:]
    elif rng.random() < 0.5:
        if rng.random() < 0.3:
            length = int(6 * 10 ** rng.random())
            rr, targets = rr[:length], targets[:length]
        rr, targets = _as_a_device_gives_them(rng, rr, targets)

    rr = rr * np.exp(rng.normal(0, 0.12))
    inputs = inputs_of(timing_features(rr), shape)
    padded = np.full((len(inputs), len(Output)), _UNKNOWN, np.float32)
    padded[: len(targets)] = targets
    weights = np.isfinite(padded).astype(np.float32)
    weights[:, Output.FIBRILLATION] *= _FIBRILLATION_WEIGHT * np.sqrt(_LENGTH / len(inputs))
    if is_live:
        weights[len(targets) - 1] *= _LAST_WEIGHT
    return Clip(inputs, np.nan_to_num(padded), weights)


def _stretch(rng: Generator, series: Series, length: int) -> slice:
    """Often one that holds an abnormal beat, since those are rare."""
    n = len(series.rr)
    start = int(rng.integers(max(n - length, 0) + 1))
    if n > length and rng.random() < 0.5:
        some = rng.integers(n, size=400)
        abnormal = some[series.targets[some, Output.ABNORMAL] > 0]
        if len(abnormal):
            before = rng.integers(length)
            start = int(np.clip(abnormal[0] - before, 0, n - length))
    return slice(start, start + length)


def _as_a_device_gives_them(rng: Generator, rr: Floats, targets: Rows) -> tuple[Floats, Rows]:
    """With beats that are jittered, missed and added, alone or in a burst of noise."""
    time = np.nan_to_num(rr, nan=1.0).cumsum()
    jitter = rng.choice([0.001, 0.003, 0.008])
    time += rng.normal(0, jitter, len(time))

    # Each beat's chance of being missed, or of having a false one after it.
    trouble_rate = rng.choice([0, 0.003, 0.02])
    trouble = np.full(len(time), trouble_rate)
    if rng.random() < 0.3:
        middle = rng.integers(len(time))
        distance = abs(np.arange(len(time)) - middle)
        in_burst = distance < rng.integers(2, 20)
        trouble[in_burst] = rng.uniform(0.1, 0.45)

    is_kept = rng.random(len(time)) > trouble * rng.uniform(0, 1.5)
    is_kept[:2] = True
    luck = rng.random(len(time) - 1)
    is_split = luck < trouble[1:] * rng.uniform(0, 1.5)
    split = np.flatnonzero(is_split)
    fraction = rng.uniform(0.2, 0.8, len(split))
    extra = time[split] + fraction * np.diff(time)[split]
    false = targets[split]
    false[:, : Output.FIBRILLATION] = _TARGETS["false"]

    time = np.concatenate([time[is_kept], extra])
    targets = np.vstack([targets[is_kept], false])
    order = time.argsort()
    return np.diff(time[order], prepend=np.nan), targets[order]


def batches(
    rng: Generator, groups: Sequence[Sequence[Series]], shares: Sequence[float]
) -> Iterator[list[Clip]]:
    """Endless batches: each group in its share, and a longer series of it more often."""
    odds = np.divide(shares, np.sum(shares))
    sizes = []
    for group in groups:
        lengths = [min(len(series.rr), 1000) for series in group]
        sizes.append(np.sqrt(lengths).cumsum())
    while True:
        batch = []
        for pick in rng.choice(len(groups), _BATCH, p=odds):
            drawn = rng.uniform(0, sizes[pick][-1])
            index = sizes[pick].searchsorted(drawn)
            batch.append(clip_of(rng, groups[pick][index]))
        yield batch


def fine_tune(start: Network, labelled: Sequence[Series], steps: int, rng: Generator) -> Network:
    """A trained network, moved towards some labelled beats."""
    drawn = batches(rng, [labelled], [1])
    (tuned,) = train([start], drawn, steps, _GENTLE_RATE)
    return tuned
