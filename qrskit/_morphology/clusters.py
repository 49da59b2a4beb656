"""Clusters of like beats, and their templates. Every stage, plot and page groups beats by these."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.morphology.clusters import Clusters
from qrskit._morphology.sampling import Rows
from qrskit._morphology.windows import part

Indices = NDArray[np.intp]

NO_CLUSTER = -1
FEWEST_BEATS = 3
"""In a template."""

COMPLEX = part(-0.0875, 0.1375)
_TOLERANCE = 0.12  # 1 less the correlation of a beat's slopes with its cluster's


class Membership(NamedTuple):
    """Each beat's ``cluster``, and its ``lag`` in points and ``distance`` (0 to 2) from that."""

    cluster: Indices
    lag: Indices
    distance: Rows


class Templates(NamedTuple):
    """The mean ``waves`` of some clusters, the heaviest first."""

    cluster: Indices
    waves: Rows
    mass: Rows


def slopes_of(windows: Rows) -> Rows:
    """Beats are compared by their slopes, which motion disturbs far less than their levels."""
    return windows[..., 2:] - windows[..., :-2]


def assign(
    clusters: Clusters, slopes: Rows, lead_weight: Any, weight: Any, tolerance: Any
) -> Membership:
    """Add beats of shape (n_beats, n_leads, n_points) to ``clusters``, in order.

    A beat of no ``weight`` may join a cluster, but neither starts nor changes one.
    """
    n = len(slopes)
    lead_weights = np.empty(slopes.shape[:2], np.float32)
    weights, tolerances, distance = np.empty((3, n), np.float32)
    lead_weights[:], weights[:], tolerances[:] = lead_weight, weight, tolerance
    cluster, lag = np.empty((2, n), np.intp)
    clusters.assign(slopes, lead_weights, weights, tolerances, cluster, lag, distance)
    return Membership(cluster, lag, distance)


class ComplexClusters:
    """Clusters of the complexes in `beat_windows`, whatever their size."""

    def __init__(self, n_leads: int = 1) -> None:
        self._clusters = Clusters(n_leads, COMPLEX.stop - COMPLEX.start - 2)

    def assign(self, windows: Rows, lead_weight: Any = 1, weight: Any = 1) -> Membership:
        """Add the next beats, of shape (n_beats, n_leads, n_points)."""
        slopes = slopes_of(windows[..., COMPLEX])
        size = np.sqrt(np.einsum("blp,blp->bl", slopes, slopes))
        slopes /= size[..., None] + np.float32(1e-30)
        is_blank = (size == 0).all(axis=1)
        return assign(self._clusters, slopes, lead_weight, weight * ~is_blank, _TOLERANCE)


def templates_of(windows: Rows, cluster: Indices, weight: Rows, most: int) -> Templates:
    """The weighted mean window of each of the heaviest clusters that have enough beats.

    ``windows`` has the beats along its last axis but one. ``weight`` has them along its last,
    and a row for each lead if the windows have.
    """
    overall = weight if weight.ndim == 1 else weight.max(axis=0)
    is_member = (cluster != NO_CLUSTER) & (overall > 0)
    numbers, index, counts = np.unique(cluster[is_member], return_inverse=True, return_counts=True)
    mass = np.bincount(index, overall[is_member], len(numbers)).astype(np.float32)
    heaviest = np.argsort(-mass, kind="stable")
    heaviest = heaviest[counts[heaviest] >= FEWEST_BEATS][:most]

    shares = (cluster == numbers[heaviest, None]) * weight[..., None, :]
    shares /= shares.sum(axis=-1, keepdims=True) + np.float32(1e-30)
    return Templates(numbers[heaviest], shares @ windows, mass[heaviest])
