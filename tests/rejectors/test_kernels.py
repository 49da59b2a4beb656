"""The kernels against plain NumPy and brute force."""

from itertools import compress, pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qrskit._kernels.windows.templates import Templates, describe, padded

from qrskit._kernels.windows.choice import best_sequence
from qrskit._kernels.windows.snippets import Sampler
from qrskit._morphology.sampling import SAMPLES


@settings(max_examples=60)
@given(seed=st.integers(0, 9999), n=st.integers(1, 7))
def test_best_sequence_is_the_best_of_all_subsets(seed, n):
    rng = np.random.default_rng(seed)
    time, evidence = np.sort(rng.uniform(0, 4, n)), rng.normal(1, 3, n)

    def cost(interval):
        excess = min(interval / 0.8, 3) - 1
        return -4 * np.log(excess + 1) if excess < 0 else 0.7 * min(excess, excess**2)

    def worth(keep):
        kept = list(compress(time, keep))
        intervals = [b - a for a, b in pairwise(kept)]
        if min(intervals, default=1) < 0.2:
            return -np.inf
        ends = [kept[0] - time[0], time[-1] - kept[-1]] if kept else [time[-1] - time[0]]
        return evidence @ keep - sum(map(cost, [*intervals, *np.add(ends, 0.8)]))

    keep = best_sequence(time, evidence, np.full(n, 0.8), 0.2, 4, 0.7)
    assert worth(keep) == pytest.approx(max(map(worth, product([0, 1], repeat=n))))


def test_best_sequence_crosses_a_long_run_of_false_detections():
    evidence = np.r_[9, np.full(100, -9.0), 9]
    keep = best_sequence(np.arange(102.0), evidence, np.ones(102), 0.2, 4, 0.7)
    assert np.flatnonzero(keep).tolist() == [0, 101]


@pytest.mark.usefixtures("vector_path")
@settings(max_examples=25)
@given(seed=st.integers(0, 9999), count=st.integers(20, 70), n=st.integers(12, 200))
def test_templates_are_the_means_of_their_groups(seed, count, n):
    rng = np.random.default_rng(seed)
    group = (np.arange(n) % 4 == 1).astype(int)
    shapes = np.sin(np.outer([1, 1.8], np.arange(count)))
    rows = (shapes[group] + rng.normal(0, 0.05, (n, count))).astype("f4")
    number, (correlation, steep, neighbour) = np.empty(n, np.intp), np.empty((3, n), "f4")
    described, starts = np.full((n, padded(count)), np.nan, "f4"), np.arange(n, dtype=float) * count
    describe(Sampler(SAMPLES, 1, 1, 0, count), rows.ravel(), 0, starts, 1, 2, 12, described, steep)
    templates = Templates(count, 4)
    templates.match(described, steep, np.arange(n, dtype=float), number, correlation, neighbour)
    units = rows - rows.mean(axis=1, keepdims=True)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    means = [units[group == k].mean(axis=0) for k in (0, 1)]
    expected = np.corrcoef(means, rows)[group, 2 + np.arange(n)]
    np.testing.assert_array_equal(number != number[0], group)
    np.testing.assert_allclose(
        correlation, expected, atol=1e-5 if n <= 128 else 1e-3
    )  # a large group is thinned
    np.testing.assert_allclose(steep, np.linalg.norm(np.diff(rows[:, 2:13]), axis=1), rtol=1e-5)

    known = number[:4].tolist()
    # In the next run the rarer shape is a single beat, and is still known.
    templates.match(described[:4], steep, np.arange(4) * 0.4, number, correlation, neighbour)
    assert number[:4].tolist() == known
    assert neighbour[:4].tolist() == [steep[0], *np.maximum(steep[:3], steep[1:4])]
