"""The choice of detections, against brute force."""

from itertools import compress, pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit._kernels.windows.choice import best_sequence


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
