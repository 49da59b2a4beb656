"""One logit for each frame, from the networks' logits in several leads.

Where the leads agree there is nothing to weigh. Elsewhere a perceptron, which
``scripts/fit_fusion.py`` fits, looks at each lead around that moment, and says what the lead's
opinion is and how much it counts. The result is a weighted mean, so a copy of a lead adds little.
The constants here were chosen on MIT-BIH, out of fold, with and without added noise.
"""

import functools
from collections.abc import Callable
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import Band, Bands
from qrskit._base.quality import ENOUGH, USABLE, quality, ranking
from qrskit._kernels.neural.network import BLOCK, FRAME

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

SHIPPED = Path(__file__).with_name("fusion.npz")
FRAMES = BLOCK // FRAME
NOTHING = -30.0
_TERM = 32  # blocks for which leads are seated
_FAINT, _SURE = -5.0, 3.0  # logits: of the least peak that is looked at, and of one beyond dispute
_STRENGTH = 3.0  # Trust grows by a factor of e with this much in the logits of a lead's beats.
_PLAIN = 0.3  # the share of the mean by trust alone, which steadies the perceptron on new hearts
_LEANING = 0.7  # towards a beat, since the second pass drops false ones more than it adds any
_SECONDED = 0.5, 2.0  # the share of a second lead's logit that is added, and the most
_EDGES = np.array([-16, -8, -4, -1, 0, 1, 2, 5, 9, 17])  # in frames, of the bins around a moment
_AROUND = np.arange(_EDGES[0], _EDGES[-1])
_BINS = np.array(
    [((start <= _AROUND) & (stop > _AROUND)) / (stop - start) for start, stop in pairwise(_EDGES)],
    np.float32,
).T
_HERE = slice(-_EDGES[0] - 1, -_EDGES[0] + 2)


class Perceptron(NamedTuple):
    """Its two outputs are what to add to a lead's logit, and the log of that lead's weight."""

    first: Band
    bias: Band
    second: Band

    def __call__(self, features: Band) -> tuple[Band, Band, Band]:
        """From (seat, moment, feature): the hidden layer, and each seat's opinion and share."""
        hidden = np.maximum(features @ self.first + self.bias, 0)
        change, weight = np.moveaxis(hidden @ self.second, -1, 0)
        weight = weight + 4 * features[..., 1]
        share = np.exp(weight - weight.max(axis=0))
        return hidden, 4 * features[..., 0] + change, share / share.sum(axis=0)


@functools.cache
def shipped() -> Perceptron:
    with np.load(SHIPPED, allow_pickle=False) as archive:
        return Perceptron(**archive)


class Panel:
    """The best few leads at each moment, each in a seat, with what ``judge`` makes of its blocks.

    The arrays have a row for each seat and a column for each frame, or for each block.
    """

    def __init__(self, bands: Bands, judge: Callable[[Band], Band]) -> None:
        self.n_leads, n_blocks = len(bands.values), bands.values.shape[1] // BLOCK
        each = {k: bands.levelled(k) for k in range(self.n_leads) if bands.present[k].any()}
        present = bands.present.reshape(self.n_leads, n_blocks, FRAMES)
        qualities = np.zeros((self.n_leads, n_blocks), np.float32)
        for lead, (kept, level, floor, _) in each.items():
            qualities[lead, kept] = quality(level, floor)
        self.lead = _seated(qualities, present)
        logits = np.full((*self.lead.shape, FRAMES), NOTHING, np.float32)
        energy = np.zeros_like(logits)
        for lead, (kept, level, *_) in each.items():
            asked = (self.lead == lead).any(axis=0)[kept]
            if asked.any():
                blocks = np.arange(n_blocks)[kept][asked]
                level = level if asked.all() else level[asked]
                at = (self.lead[:, blocks] == lead).argmax(axis=0), blocks
                logits[at] = judge(level)
                frames = np.square(level, out=level).reshape(-1, FRAME)
                energy[at] = (frames @ np.ones(FRAME, np.float32)).reshape(-1, FRAMES)
        at = self.lead, np.arange(n_blocks)
        self.logits, self.energy = (each.reshape(len(self.lead), -1) for each in (logits, energy))
        self.present = present[at].reshape(len(self.lead), -1)
        self.quality = qualities[at]
        # A beat a block or two away is enough, since a slow heart leaves some blocks empty.
        highest = functools.reduce(np.maximum, np.moveaxis(logits, -1, 0)).clip(-2, 12)
        self.strength = _beside(np.add, _beside(np.add, _beside(np.maximum, highest))) / 9
        # The stump of a complex at the edge of a gap is still evidence.
        self.heard = _beside(np.maximum, self.present)
        trust = np.repeat(np.exp(self.strength / _STRENGTH) * self.quality, FRAMES, axis=1)
        self.trust = _relative(trust * np.where(self.present, 1, self.heard * np.float32(0.1)))

    def disputed(self) -> Indices:
        """The frames in which a lead has a peak or a gap's edge, unless all are sure of a beat."""
        logits = np.where(self.heard, self.logits, NOTHING)
        near = _beside(np.maximum, logits)
        raised = (logits == near) & (logits > _FAINT) | (self.heard & ~self.present)
        agreed = ((near > _SURE) | ~self.heard).all(axis=0)
        return np.flatnonzero(raised.any(axis=0) & ~agreed)

    def features(self, frames: Indices) -> tuple[Band, Band]:
        """What each seat shows around ``frames``, and its odds in each and in the two beside it."""
        around = (frames[:, None] + _AROUND).clip(0, self.logits.shape[1] - 1)
        logits = self.logits.take(around, axis=1).clip(-12, 12)
        odds = np.exp(logits[..., _HERE])
        own = np.log(odds @ np.ones(3, np.float32)) / 4
        trust = self.trust[:, frames]
        single = [
            own,
            np.log(trust + np.float32(1e-6)) / 4,
            np.broadcast_to((own * trust).sum(axis=0) / trust.sum(axis=0).clip(1), own.shape),
            np.log(self.quality[:, frames // FRAMES] + np.float32(0.1)) - 2,
            self.strength[:, frames // FRAMES] / 4 - 1,
        ]
        binned = [
            np.log(self.energy.take(around, axis=1) + np.float32(0.003)) @ _BINS / 2 + 1,
            (logits.clip(-6) + 6) @ _BINS / 4,
            ~self.present.take(around, axis=1) @ _BINS,
        ]
        return np.concatenate([np.stack(single, axis=-1), *binned], axis=-1), odds

    def fused(self) -> tuple[Band, Band]:
        """Each frame's logit, and the trust in each lead at each frame, from 0 to 1."""
        best = np.where(self.trust >= 1, self.logits, np.float32(NOTHING)).max(axis=0)
        frames = self.disputed()
        features, odds = self.features(frames)
        _, opinion, share = shipped()(features)
        weighed, plain = (share * opinion).sum(axis=0), 4 * features[0, :, 2]
        whether = weighed + _PLAIN * (plain - weighed) + _LEANING
        # Leads may put one beat in neighbouring frames, so whether and where are fused apart.
        total = odds.sum(axis=2, keepdims=True)
        where = (share[..., None] * odds / (1 + total)).sum(axis=0)
        where /= where.sum(axis=1, keepdims=True)
        three = (frames[:, None] + [-1, 0, 1]).clip(0, len(best) - 1)
        best[three] = NOTHING
        np.maximum.at(best, three, whether[:, None] + np.log(where))
        near = _beside(np.maximum, self.logits)
        second = functools.reduce(np.maximum, (np.minimum(*two) for two in combinations(near, 2)))
        best += (_SECONDED[0] * second).clip(0, _SECONDED[1])
        # A lead that hardly shows a beat is no lead to time it in.
        seen = np.where(whether > 0, total[..., 0] / (3 + total[..., 0]) + np.float32(0.01), 1)
        self.trust[:, three] = _relative(self.trust[:, three] * seen[..., None])
        return best, self._trust_in_leads()

    def _trust_in_leads(self) -> Band:
        trust = self.trust
        if len(trust) < self.n_leads:
            trust = np.zeros((self.n_leads, self.trust.shape[1]), np.float32)
            blocks = self.lead, np.arange(self.lead.shape[1])
            trust.reshape(self.n_leads, -1, FRAMES)[blocks] = self.trust.reshape(
                *self.lead.shape, -1
            )
        # A beat is marked in the most trusted lead, and the marks on a wide complex are far apart
        # in different leads. So one lead keeps that place for as long as it is usable.
        main = ranking(np.minimum(trust[:, ::FRAMES], np.float32(USABLE)))[0]
        trust[main, trust[main] >= USABLE] = 1.001
        # Templates gain from a noisy lead long after the networks have ceased to.
        return np.sqrt(trust / np.float32(1.001))


def _seated(qualities: Band, present: Mask) -> Indices:
    """The lead in each seat in each block. The best overall keeps its seat while it is usable."""
    n_leads, n_blocks = qualities.shape
    if n_leads <= ENOUGH:
        return np.repeat(np.arange(n_leads)[:, None], n_blocks, axis=1)
    # A lead's worst moments count most, since those are when it is needed.
    terms = np.arange(0, n_blocks, _TERM)
    faults = np.add.reduceat((qualities + 2) ** -3, terms, axis=1)
    merit = np.asarray(faults ** (-1 / 3), np.float32)
    merit[ranking(merit)[0]] /= USABLE
    merit = np.repeat(merit, _TERM, axis=1)[:, :n_blocks]
    if not present.all():
        merit *= present.any(axis=2)
    return np.sort(np.argsort(-merit, axis=0, kind="stable")[:ENOUGH], axis=0)


def _beside(combine: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
    """Each column combined with the one on either side."""
    padded = np.concatenate([values[:, :1], values, values[:, -1:]], axis=1)
    return combine(combine(padded[:, :-2], values), padded[:, 2:])


def _relative(trust: Band) -> Band:
    return trust / np.maximum(trust.max(axis=0), np.float32(1e-30))
