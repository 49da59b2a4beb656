"""How good each lead is from moment to moment, judged from the signal alone."""

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import BLOCK, FRAME, RATE, Band, chunks, read_bands
from qrskit._base.source import Source

USABLE = 0.4
"""A lead with this share of the best one's quality is as good for timing beats."""
_FAVOUR = 0.7


def quality(level: Band, floor: Band) -> Band:
    """For each levelled block, about the height of a beat over that of the noise between beats.

    Pulse and pressure waves stand out as well as beats do, but are too slow, and count for little.
    """
    flat = level.ravel()
    likeness = (flat[1:] @ flat[:-1]) / (flat @ flat + 1e-9)
    hertz = np.arccos(np.clip(likeness, -1, 1)) / (2 * np.pi) * RATE
    noise = np.convolve(np.pad(floor, 1, mode="edge"), np.full(3, 1 / 3, np.float32), "valid")
    return np.float32(np.clip((hertz - 6.5) / 2.5, 0.05, 1)) / (noise + np.float32(0.03))


def quality_at(source: Source, position: NDArray[np.float64]) -> tuple[Band, Band]:
    """Each lead's quality at the sorted positions, and the height of its beats there."""
    out, heights = np.zeros((2, len(source.leads), len(position)), np.float32)
    place = position * (RATE / source.rate)
    for first, start, stop, last in chunks(source):
        served = slice(*place.searchsorted([start, stop]))
        bands = read_bands(source, first, last)
        frames = ((place[served] - first) / FRAME).astype(np.intp)
        for lead in range(len(out)):
            kept, level, floor, height = bands.levelled(lead)
            both = np.zeros((2, bands.values.shape[1] // BLOCK), np.float32)
            both[:, kept] = quality(level, floor), height
            out[lead, served], heights[lead, served] = both[:, frames * FRAME // BLOCK]
        out[:, served] *= bands.present[:, frames]
    return out, heights


def ranking(qualities: Band) -> NDArray[np.intp]:
    """The leads from the best overall to the worst. The first is the best, unless it is far off."""
    total = qualities.sum(axis=1)
    total[0] /= _FAVOUR
    return np.argsort(-total, kind="stable")


def timing_lead(qualities: Band) -> NDArray[np.int16]:
    """The lead to time each beat in: the best one overall that is usable at that beat."""
    order, usable = ranking(qualities), qualities >= USABLE * qualities.max(axis=0)
    return order[usable[order].argmax(axis=0)].astype(np.int16)
