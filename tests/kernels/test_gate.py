from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qrskit._core.spans import as_spans
from qrskit._kernels.blocks.gate import Gate

FLAT = 6
runs = st.lists(
    st.tuples(st.sampled_from([0.0, 1.0, 2.0, 5.0, np.nan, np.inf]), st.integers(1, 8)), max_size=30
)


def gaps_by_python(x):
    gaps, start = [], 0
    for value, run in groupby(x):
        stop = start + len(list(run))
        if not np.isfinite(value) or stop - start >= FLAT:
            gaps.append((start, stop))
        start = stop
    return gaps


@given(runs, st.integers(1, 100), st.sampled_from([np.float64, np.float32]))
def test_gaps_are_the_missing_and_flat_runs(vector_path, runs, size, dtype):
    x = np.array([value for value, count in runs for _ in range(count)], dtype=dtype)
    gate = Gate(FLAT, 2, 3, 1)
    for start in range(0, len(x), size):
        gate.push(x[start : start + size])
    gate.finish()
    found = as_spans("gaps", [gap[:2] for gap in gate.take_gaps()])
    np.testing.assert_array_equal(found, as_spans("gaps", gaps_by_python(x)))


@given(st.integers(2030, 2060), st.integers(FLAT - 1, FLAT + 1))
def test_flat_run_across_a_block_end(vector_path, start, length):
    x = np.arange(5000, dtype=np.int16)
    x[start : start + length] = -32768
    gate = Gate(FLAT, 2, 3, 1)
    gate.push(x)
    assert [gap[:2] for gap in gate.take_gaps()] == gaps_by_python(x)
