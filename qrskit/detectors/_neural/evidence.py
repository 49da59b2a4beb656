"""The first pass: the networks' odds of a beat in each frame, from one lead or fused from several."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import Band, Bands
from qrskit._base.quality import frame_quality, quality
from qrskit._kernels.neural.candidates import find_peaks, move_to_deflection
from qrskit._kernels.neural.network import BLOCK, FRAME, RATE, Network
from qrskit.detectors._neural.layout import MAIN, SCREEN, Layers, Weights
from qrskit.detectors._neural.weights import Pair

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

FRAMES = BLOCK // FRAME
HOPELESS = -4.0
"""A peak whose logit is lower is no candidate."""
NOTHING = -30.0
_MOST_ASKED = 3
P = dict(lo=-3.0, hi=3.0, redo=2, ctx=3, tau=3.0, power=1.0, veto=-8.0, boost=1.0)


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
    place, logit = peaks(logits.ravel(), P["lo"], 0)
    doubted = np.zeros(len(blocks), bool)
    doubted[(place[logit < P["hi"]] / BLOCK).astype(np.intp)] = True
    if doubted.any():
        redone, seen = widened(doubted, P["redo"]), widened(doubted, P["redo"] + P["ctx"])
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
        best = trust.argmax(axis=0)[(place / FRAME).astype(np.intp)]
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
    n_leads, n_blocks = len(bands.values), bands.values.shape[1] // BLOCK
    logits = np.full((n_leads, n_blocks, FRAMES), NOTHING, np.float32)
    if n_leads == 1:
        kept, level, *_ = bands.levelled(0)
        logits[0, kept] = judge(level, pair)
        return logits.ravel(), bands.present.astype(np.float32)
    each, qualities = (
        list(map(bands.levelled, range(n_leads))),
        np.zeros((n_leads, n_blocks), np.float32),
    )
    for row, (kept, level, floor, _) in zip(qualities, each, strict=True):
        row[kept] = quality(level, floor)
    asked = best_leads(qualities)
    for lead, (kept, level, *_) in enumerate(each):
        if (some := asked[lead, kept]).any():
            logits[lead, np.arange(n_blocks)[kept][some]] = judge(level[some], pair)
    return fuse(logits, frame_quality(bands, qualities * asked), bands.present)


def best_leads(qualities: Band) -> Mask:
    """In which blocks to ask the networks about each lead: the best few of every 20 s."""
    starts = np.arange(0, qualities.shape[1], 32)
    means = np.add.reduceat(qualities, starts, axis=1)
    best = (-means).argsort(axis=0, kind="stable").argsort(axis=0) < _MOST_ASKED
    return np.repeat(best, 32, axis=1)[:, : qualities.shape[1]]


def fuse(logits: Band, qualities: Band, present: Mask) -> tuple[Band, Band]:
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    strength = uniform_filter1d(maximum_filter1d(logits.max(axis=2).clip(-2, 12), 3), 5)
    trust = np.repeat(np.exp(strength / P["tau"]), FRAMES, axis=1) * qualities ** P["power"]
    trust /= trust.max(axis=0) + np.float32(1e-30)
    logits = logits.reshape(len(logits), -1)
    each = pooled(logits)
    share = trust / (trust.sum(axis=0) + np.float32(1e-30))
    # Leads may put one beat in neighbouring frames, so whether and where are fused apart.
    whether = (share * each.clip(P["veto"])).sum(axis=0) * P["boost"]
    where = (share * np.exp(logits.clip(NOTHING, -NOTHING) - each)).sum(axis=0)
    return whether + np.log(where + np.float32(1e-12)), trust
