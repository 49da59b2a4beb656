import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from qrskit._kernels.simd import vector

values = st.floats(-1e3, 1e3, width=32, allow_subnormal=False)


@given(arrays(np.float32, st.integers(1, 200), elements=values), values)
def test_reductions(vector_path, x, threshold):
    largest, argmax, first_above, total, dot = vector.reductions(x, threshold)
    assert (largest, argmax) == (x.max(), x.argmax())
    assert first_above == np.argmax(np.r_[x > threshold, True])
    wide = x.astype(np.float64)
    assert total == pytest.approx(wide.sum(), abs=1e-5 * np.abs(wide).sum())
    assert dot == pytest.approx(wide @ wide, rel=1e-5)


def test_empty_and_missing(vector_path):
    assert vector.reductions(np.empty(0, np.float32), 0) == (-np.inf, 0, 0, 0, 0)
    x = np.full(70, np.nan, np.float32)
    x[41] = -2
    assert vector.reductions(x, -3)[:3] == (-2, 41, 41)


def test_the_portable_path_can_always_be_chosen(vector_path):
    assert vector.limit("portable") == "portable"


def test_the_environment_limits_the_set(vector_path, monkeypatch):
    monkeypatch.delenv("QRSKIT_SIMD", raising=False)
    sets = vector.available()
    for count, name in enumerate(sets, 1):
        with monkeypatch.context() as patch:
            patch.setenv("QRSKIT_SIMD", name.upper())
            assert vector.available() == sets[:count]
            assert vector.limit("avx512") == vector.instruction_set() == name
    with monkeypatch.context() as patch:
        patch.setenv("QRSKIT_SIMD", "avx")
        with pytest.raises(ValueError, match=r"QRSKIT_SIMD must be one of portable, .*'avx'"):
            vector.limit("avx512")


def test_the_sets_are_those_that_numpy_finds(monkeypatch):
    monkeypatch.delenv("QRSKIT_SIMD", raising=False)
    from numpy._core._multiarray_umath import __cpu_features__ as has

    needs = {
        "sse2": ["SSE2"],
        "neon": ["ASIMD"],
        "avx2": ["AVX2", "FMA3"],
        "avx512": ["AVX512_SKX"],
    }
    expected = [name for name, features in needs.items() if all(map(has.get, features))]
    assert vector.available() == ["portable", *expected]
