import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qrskit.io._formats.timing import fit_grid, round_rate

N = 20_000


def places(grid, n_rows):
    return np.arange(n_rows) + np.repeat(grid.skipped, np.diff(grid.rows, append=n_rows))


@pytest.mark.parametrize("fs", [50, 100, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000])
@pytest.mark.parametrize("digits", [3, 4, 9])
@pytest.mark.parametrize("lost", [[], [5000], [*range(7, 900), *range(15_000, 15_003)]], ids=len)
def test_rounded_times_give_the_exact_rate_and_gaps(fs, digits, lost):
    kept = np.delete(np.arange(N), lost)
    grid = fit_grid((12.3 + kept / fs).round(digits))
    assert grid.fault is None
    assert round_rate(1 / grid.period, grid.precision) == fs
    assert_array_equal(places(grid, len(kept)), kept)


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("share", [0.01, 0.05])
def test_frequent_losses_are_all_gaps(fs, share):
    kept = np.flatnonzero(np.random.default_rng(0).random(N) > share)
    grid = fit_grid((kept / fs).round(3))
    assert_array_equal(places(grid, len(kept)), kept - kept[0])


def noisy(kind, index, fs):
    rng, t = np.random.default_rng(1), index / fs
    packet = (index // 73 + 1) * 73 / fs + rng.exponential(0.01, N)[index // 73]
    return {
        "uniform jitter": t + rng.uniform(-0.45, 0.45, len(t)) / fs,
        "normal jitter": t + rng.normal(0, 0.25, len(t)) / fs,
        "stalls": np.maximum.accumulate(t + 0.03 * (index % 997 == 500)) + index % 997 * 1e-9,
        "hundredths": t.round(2),
        "seconds": np.floor(t + 0.7),
        "packets": packet.round(3),
        "bursts": packet + index % 73 * 1e-5 + rng.uniform(0, 5e-6, len(t)),
        "first of a packet": np.where(index % 73 == 0, t, np.nan),
        "six digits": np.array([float(f"{x:g}") for x in t + 950]),
        "drift": t + 0.01 * np.sin(t / 9),
    }[kind]


KINDS = ["uniform jitter", "normal jitter", "stalls", "hundredths", "seconds", "packets", "bursts"]
KINDS += ["first of a packet", "six digits", "drift"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fs", [130, 360, 800, 2000])
def test_noise_is_no_gap_and_hides_none(kind, fs):
    grid = fit_grid(noisy(kind, np.arange(N), fs))
    assert (grid.fault, len(grid.rows)) == (None, 1)
    assert 1 / grid.period == pytest.approx(fs, rel=3e-3)

    kept = np.delete(np.arange(N), np.arange(73 * 100, 73 * 160))
    grid = fit_grid(noisy(kind, kept, fs))
    assert grid.fault is None
    assert_allclose(grid.skipped[-1] / fs, 73 * 60 / fs, atol=0.06)
    assert_allclose(grid.rows[1], 7300, atol=fs if kind == "seconds" else 0)


def test_a_fractional_rate_is_not_rounded_away():
    grid = fit_grid((np.arange(N) / 999.99).round(6))
    assert round_rate(1 / grid.period, grid.precision) == 999.99


@pytest.mark.parametrize("times", [[], [1], [2, 2, 2], [3, 2, 1], [np.nan, np.nan]])
def test_times_that_do_not_advance(times):
    assert fit_grid(np.array(times, float)) is None
