"""Clusters of like beats, and their templates. Every stage, plot and page groups beats by these."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.morphology.clusters import Clusters
from qrskit._kernels.morphology.templates import heaviest_means
from qrskit._kernels.morphology.windows import COMPLEX_POINTS
from qrskit._morphology.sampling import Rows

Indices = NDArray[np.intp]

NO_CLUSTER = -1
FEWEST_BEATS = 3
"""In a template."""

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
        self._clusters = Clusters(n_leads, COMPLEX_POINTS)

    def assign(self, windows: Rows, lead_weight: Rows, weight: Rows) -> tuple[Indices, Rows]:
        """The cluster and the distance of each of the next windows, which are by lead and beat."""
        cluster = np.empty(len(weight), np.intp)
        distance = np.empty(len(weight), np.float32)
        self._clusters.assign_complexes(windows, lead_weight, weight, _TOLERANCE, cluster, distance)
        return cluster, distance


def templates_of(windows: Rows, cluster: Indices, weight: Rows, most: int) -> Templates:
    """The weighted mean window of each of the heaviest clusters that have enough beats.

    ``windows`` has the shape (n_leads, n_beats, n_points), and ``weight`` (n_leads, n_beats).
    """
    n_leads, _, n_points = windows.shape
    number = np.empty(most, np.intp)
    mass = np.empty(most, np.float32)
    waves = np.empty((n_leads, most, n_points), np.float32)
    count = heaviest_means(windows, cluster, weight, FEWEST_BEATS, number, waves, mass)
    return Templates(number[:count], waves[:, :count], mass[:count])
