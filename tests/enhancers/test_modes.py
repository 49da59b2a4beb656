import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import argrelmax

from qrskit import Recording
from qrskit._kernels.blocks.sift import sift
from qrskit.datasets import simulate
from qrskit.enhancers import EmpiricalModes, _modes


def reference(x, n_modes, n_sifts):
    total, time = np.zeros(len(x)), np.arange(len(x))
    for _ in range(n_modes):
        mode = x - total
        for done in range(n_sifts):
            peaks = [argrelmax(sign * mode)[0] if len(x) else [] for sign in (1, -1)]
            if not min(map(len, peaks)):
                if not done:
                    return total
                break
            knots = [np.r_[0, inner, len(x) - 1] for inner in peaks]
            mode = mode - sum(CubicSpline(k, mode[k], bc_type="natural")(time) for k in knots) / 2
        total += mode
    return total


@given(st.integers(0, 200), st.integers(1, 3), st.integers(1, 4))
def test_sifting_matches_scipy_splines(n, n_modes, n_sifts):
    x = np.random.default_rng(n).normal(size=n)
    expected = reference(x, n_modes, n_sifts)
    np.testing.assert_allclose(_modes.first_modes(x, n_modes, n_sifts), expected, atol=1e-9)


def test_the_first_mode_is_the_faster_of_two_tones():
    time = np.arange(5000) / 250
    fast, slow = np.sin(2 * np.pi * 24 * time), np.sin(2 * np.pi * 8.3 * time)
    feature = EmpiricalModes(n_modes=1, fs=250).transform([fast + slow])[0].feature
    np.testing.assert_allclose(feature[500:-500], abs(fast[500:-500]), atol=0.1)


def test_blocks_leave_no_seams(monkeypatch):
    recordings = [Recording(simulate(100, 250)[0].signal, 250)]
    blocks = EmpiricalModes().transform(recordings)[0].feature
    monkeypatch.setattr(_modes, "_BLOCK", 1000)
    whole = EmpiricalModes().transform(recordings)[0].feature
    np.testing.assert_allclose(blocks, whole, atol=0.01 * whole.max())


def test_the_kernel_refuses_short_buffers():
    with pytest.raises(ValueError, match="at least 10"):
        sift(np.zeros(10), 1, np.empty((3, 9)), np.empty((2, 10), dtype=np.intp))
