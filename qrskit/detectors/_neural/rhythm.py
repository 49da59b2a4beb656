"""This person's rhythm: the interval to expect at each moment, and how intervals spread about it."""

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.neural.sequence import BINS, PER_UNIT

Floats = NDArray[np.float64]

P = dict(sigma=0.025, floor=0.03, prior=3.0, pause=0.005, near=(31, 9))
_RATIO = (np.arange(BINS) + 0.5) / PER_UNIT


def _blur():
    blur = np.exp(-0.5 * (np.log(_RATIO[:, None] / _RATIO) / P["sigma"]) ** 2)
    blur = 0.85 * blur / blur.sum(axis=1, keepdims=True)
    wide = np.exp(-0.5 * (np.log(_RATIO[:, None] / _RATIO) / 0.15) ** 2)
    return (blur + 0.15 * wide / wide.sum(axis=1, keepdims=True)) * PER_UNIT


_BLUR = _blur()
_ANY = np.minimum(_RATIO / 0.6, 1) ** 3 * np.exp(-0.5 * _RATIO)
_ANY *= PER_UNIT / _ANY.sum()


def expected_intervals(time: Floats, size: int) -> Floats:
    """At each beat, the median of ``size`` intervals. They are taken in pairs, for bigeminy."""
    from scipy.ndimage import median_filter

    pairs = (time[2:] - time[:-2]) / 2
    near = median_filter(pairs, min(size, (len(pairs) - 1) | 1), mode="mirror").clip(0.2, 2.5)
    return np.concatenate([near[:1], near, near[-1:]])


def interval_density(
    time: Floats, shape: NDArray[np.intp], weight: Floats, expected: Floats, n_shapes: int
) -> Floats:
    """For a beat of each shape, the density of the next one's shape and interval over the expected.

    It keeps room for what these beats never did.
    """
    index = (np.diff(time) / expected[1:] * PER_UNIT).astype(np.intp)
    cell = (shape[:-1] * n_shapes + shape[1:]) * BINS + index.clip(max=BINS - 1)
    counts = np.bincount(cell, weight[1:] * weight[:-1] * (index < BINS), n_shapes**2 * BINS)
    seen = (counts.reshape(-1, BINS) @ _BLUR).reshape(n_shapes, n_shapes, BINS)
    share = np.bincount(shape, weight, n_shapes) + 1
    unseen = (0.7 * share / share.sum() + 0.3 * np.eye(n_shapes))[..., None] * _ANY
    total = counts.reshape(n_shapes, -1).sum(axis=1)[:, None, None]
    learned = (seen + P["prior"] * unseen) / (total + P["prior"])
    return (1 - P["floor"]) * learned + P["floor"] * unseen
