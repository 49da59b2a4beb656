"""The kernels against plain NumPy, on every instruction set."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit import Recording
from qrskit._core.source import Source
from qrskit._kernels.windows.slope import TangentFinder, main_peak_of
from qrskit._kernels.windows.snippets import Sampler, cross_correlate, standardize_rows
from qrskit._morphology.sampling import SAMPLES, cut, sinc_table
from qrskit.datasets import simulate
from qrskit.localizers import SlopeLocalizer
from tests.localizers.helpers import run

pytestmark = pytest.mark.usefixtures("vector_path")
seeds = st.integers(0, 2**32 - 1)


def source_of(signal):
    return Source.of(Recording(signal, 250))


@settings(max_examples=60)
@given(
    seed=seeds,
    n=st.integers(1, 400),
    up=st.integers(1, 5),
    down=st.integers(1, 5),
    count=st.integers(1, 150),
    dtype=st.sampled_from(["i2", "f4", "f8"]),
)
def test_cut_averages_cells_and_interpolates(seed, n, up, down, count, dtype):
    rng = np.random.default_rng(seed)
    signal = (20_000 + 100 * rng.normal(size=n)).astype(dtype)
    table, before = sinc_table(4 * up, 3), rng.integers(count)
    position = rng.uniform(0, n - 1, 4)
    snippets = cut(source_of(signal), Sampler(table, up, down, before, count), position)
    assert np.abs(snippets.position - position).max() <= down / (8 * up) + 1e-9
    stride = rng.integers(1, 7)
    sampler = Sampler(table, up, down, before, count * stride)
    every, some = (cut(source_of(signal), sampler, position, k).rows for k in (1, stride))
    np.testing.assert_allclose(some, every[:, ::stride], atol=1e-3)
    for row, centre, level, _ in zip(*snippets, strict=True):
        tick = round((centre - (down - 1) / 2) / down * 4 * up) + 4 * (np.arange(count) - before)
        cells = tick[:, None] // (4 * up) + np.arange(-2, 4)
        samples = signal[(cells[..., None] * down + np.arange(down)).clip(0, n - 1)] - level
        expected = (samples.astype(float).mean(axis=2) * table[tick % (4 * up)]).sum(axis=1)
        np.testing.assert_allclose(row, expected, atol=1e-3)


def test_cut_bridges_missing_samples_and_counts_them():
    signal = np.arange(40.0)
    signal[[18, 19, 20, 23]] = np.nan, np.inf, np.nan, -np.inf
    rows, _, level, missing = cut(
        source_of(signal), Sampler(SAMPLES, 1, 1, 8, 16), np.array([20.0])
    )
    np.testing.assert_allclose(rows[0] + level, np.arange(12, 28))
    assert missing == 4


@settings(max_examples=40)
@given(seed=seeds, m=st.integers(1, 90), lags=st.integers(1, 150))
def test_cross_correlate(seed, m, lags):
    rng = np.random.default_rng(seed)
    rows, template = rng.random((2, m + lags - 1), "f4"), rng.random(m, "f4")
    out = np.empty((2, lags), "f4")
    cross_correlate(rows, template, out)
    np.testing.assert_allclose(out, [np.correlate(row, template) for row in rows], rtol=1e-5)


@settings(max_examples=40)
@given(seed=seeds, m=st.integers(3, 90))
def test_standardized_rows_give_pearsons_correlation(seed, m):
    rows = np.random.default_rng(seed).random((4, m), "f4")
    rows[3] = 2
    expected = np.corrcoef(rows[:3])
    standardize_rows(rows)
    np.testing.assert_allclose(rows[:3] @ rows[:3].T, expected, atol=1e-4)
    assert not rows[3].any()


@settings(max_examples=15)
@given(seed=seeds, fs=st.sampled_from([128, 250, 360, 1000]))
def test_slope_as_published_is_equations_1_to_13(seed, fs):
    recording, truth = simulate(12, fs, ectopic=0, muscle_noise=0.03, random_state=seed)
    marks = truth.sample[1:-1] + np.random.default_rng(seed).integers(-2, 3, len(truth) - 2)
    beats = run(recording.replace(beats=marks), SlopeLocalizer(0.02, 0.08, "positive", False))
    s, step, width = recording.signal, round(0.02 * fs), round(0.08 * fs)
    slope, half, expected = (s[step:] - s[:-step]) / step, (width - 1) // 2, []
    for mark in marks:
        peak = mark - half + s[mark - half : mark + half + 1].argmax()
        up = peak - width + slope[peak - width : peak + 1].argmax()
        down = peak + slope[peak : peak + width + 1].argmin()
        b_up, b_down = s[up] - slope[up] * up, s[down] - slope[down] * down
        at = (b_down - b_up) / (slope[up] - slope[down])
        expected.append([at, slope[up] * at + b_up, slope[up] * fs, slope[down] * fs])
    found = np.column_stack([beats.position, beats.amplitude, beats.upslope, beats.downslope])
    np.testing.assert_allclose(found, expected, atol=1e-3)


@settings(max_examples=25)
@given(at=st.floats(0, 1), width=st.floats(0.008, 0.03), fs=st.floats(120, 3000))
def test_default_slope_finds_the_centre_of_a_bell(at, width, fs):
    centre = round(fs) + at
    signal = np.exp(-0.5 * ((np.arange(round(2 * fs)) - centre) / fs / width) ** 2)
    beats = run(Recording(signal, fs, beats=[round(fs)]), SlopeLocalizer())
    assert abs(beats[0] - centre) / fs < 2e-4


@pytest.mark.parametrize(("depth", "ceiling", "peak"), [(1.2, 9, 0), (1.6, 9, 30), (0.6, 0.4, 0)])
def test_main_peak_prefers_the_first_wave_and_allows_for_clipping(depth, ceiling, peak):
    time = np.arange(-100, 101)
    shape = np.exp(-((time / 12) ** 2)) - depth * np.exp(-(((time - 30) / 8) ** 2))
    assert main_peak_of(np.minimum(shape, ceiling).astype("f4"), 60) == pytest.approx(peak, abs=12)


def test_kernels_refuse_sizes_that_would_read_out_of_bounds():
    rows = np.zeros((1, 8), "f4")
    with pytest.raises(ValueError, match="fit"):
        cross_correlate(rows, rows[0], np.zeros((1, 2), "f4"))
    with pytest.raises(ValueError, match="multiple of up"):
        Sampler(SAMPLES, 2, 1, 0, 4)
    with pytest.raises(ValueError, match="flanks"):
        TangentFinder(Sampler(SAMPLES, 1, 1, 12, 24), 20, 5, 4, 16, 1, 0)
    with pytest.raises(ValueError, match="reach"):
        main_peak_of(rows[0], 4)
