"""The first pass: the networks' odds of a beat in each frame, from one lead or from several."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import Band, Bands
from qrskit._kernels.neural.candidates import find_peaks, move_to_deflection
from qrskit._kernels.neural.network import BLOCK, FRAME, RATE, Network
from qrskit.detectors._neural.fusion import FRAMES, NOTHING, Panel
from qrskit.detectors._neural.layout import MAIN, SCREEN, Layers, Weights
from qrskit.detectors._neural.weights import Pair

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

HOPELESS = -4.0
"""A peak whose logit is lower is no candidate."""
_DOUBT = 3.0  # The screening network is in doubt about a peak whose logit is nearer to 0.
_REDONE, _CONTEXT = 2, 3  # blocks on either side of a doubt, and more for the network to see


class Candidates(NamedTuple):
    """Their ``place`` in samples of the band, and the ``logit`` of each being a beat."""

    place: Floats
    logit: NDArray[np.float32]

    @property
    def chance(self) -> Floats:
        return 1 / (1 + np.exp(-self.logit.astype(np.float64)))


def widened(mask: Mask, reach: int) -> Mask:
    """``mask``, and whatever is within ``reach`` of it."""
    return np.convolve(mask, np.ones(2 * reach + 1, np.float32))[reach:][: len(mask)] > 0


def run(layers: Layers, weights: Weights, blocks: Band) -> Band:
    """A row of logits for each block."""
    logits = np.empty((len(blocks), FRAMES), np.float32)
    Network(layers, weights).logits(blocks.ravel(), logits.ravel())
    return logits


def judge(blocks: Band, pair: Pair) -> Band:
    """The logits of levelled blocks: the screening network's, but near where it is in doubt."""
    if pair.screen is None:
        return run(MAIN, pair.main, blocks)
    logits = run(SCREEN, pair.screen, blocks)
    place, logit = peaks(logits.ravel(), -_DOUBT, 0)
    doubted = np.zeros(len(blocks), bool)
    doubted[(place[logit < _DOUBT] / BLOCK).astype(np.intp)] = True
    if doubted.any():
        redone, seen = widened(doubted, _REDONE), widened(doubted, _REDONE + _CONTEXT)
        logits[redone] = run(MAIN, pair.main, blocks[seen])[redone[seen]]
    return logits


def peaks(logits: Band, floor: float, apart: float) -> Candidates:
    place, logit = np.empty(len(logits) // 2 + 1), np.empty(len(logits) // 2 + 1, np.float32)
    count = find_peaks(logits, floor, apart, place, logit)
    return Candidates(place[:count], logit[:count])


def candidates(logits: Band, bands: Band, trust: Band, t_ref: float) -> Candidates:
    """The peaks of ``logits``, each at the largest deflection near it in the most trusted lead."""
    place, logit = peaks(logits, HOPELESS, t_ref * RATE)
    if len(bands) == 1:
        move_to_deflection(bands[0], 0.05 * RATE, place)
    else:
        best = trust[:, (place / FRAME).astype(np.intp)].argmax(axis=0)
        for lead in np.unique(best):
            some = place[best == lead]
            move_to_deflection(bands[lead], 0.05 * RATE, some)
            place[best == lead] = some
    return Candidates(place[place >= 0], logit[place >= 0])


def pooled(logits: Band) -> Band:
    """The logit of a beat in each frame or in one beside it, along the last axis."""
    odds = np.exp(logits.clip(NOTHING, -NOTHING))
    total = odds.copy()
    total[..., 1:] += odds[..., :-1]
    total[..., :-1] += odds[..., 1:]
    return np.log(total)


def first_pass(bands: Bands, pair: Pair) -> tuple[Band, Band]:
    """Each frame's logit, and the trust in each lead at each frame, from 0 to 1."""
    if len(bands.values) > 1:
        return Panel(bands, lambda blocks: judge(blocks, pair)).fused()
    logits = np.full((bands.values.size // BLOCK, FRAMES), NOTHING, np.float32)
    kept, level, *_ = bands.levelled(0)
    logits[kept] = judge(level, pair)
    return logits.ravel(), bands.present.astype(np.float32)
