"""The signal contract on real recordings: what each row adds to a detector's errors."""

from functools import cache

import numpy as np
import pytest

from qrskit.detectors import WaveletDetector
from tests.contract.excerpts import ROWS, load_excerpts, resampled, with_t_waves

# Among them are paced and wide complexes, bigeminy, fibrillation, and rates up to 143 a minute.
RECORDS = {
    "mitdb": "100 102 105 109 112 119 201 209 213 215 217",
    "svdb_train": "801 807 848 860 878",
    "qtdb": "sele0104 sele0111 sele0603 sel16265",
}

# Where a row adds more than one error in ten beats. docs/detectors.md describes these.
SHORTFALLS = {
    ("ChristovDetector", "drop in amplitude"): "801",
    ("EngelseZeelenbergDetector", "50 Hz"): "848",
    ("SaadiDetector", "noisy opening"): "109",
    ("SaadiDetector", "drop in amplitude"): "109",
    ("ZeroCrossingDetector", "noisy opening"): "109",
    ("ZeroCrossingDetector", "drop in amplitude"): "109",
}


@pytest.fixture(scope="module")
def excerpts(data):
    loaded = {}
    for database, records in RECORDS.items():
        loaded |= load_excerpts(data / database, records.split())
    return loaded


@pytest.fixture(scope="module")
def added_errors(excerpts):
    """Gives, for each record, the errors that a change adds, as a share of its beats."""

    @cache
    def usual(cls, name):
        return excerpts[name].errors(cls())

    def added(detector, change):
        shares = {}
        for name, excerpt in excerpts.items():
            extra = change(excerpt).errors(detector) - usual(type(detector), name)
            shares[name] = extra / len(excerpt.truth)
        return shares

    return added


@pytest.mark.parametrize("row", ROWS)
def test_a_row_adds_few_errors(detector, added_errors, row):
    added = added_errors(detector, ROWS[row])
    assert np.mean(list(added.values())) <= 0.015, added
    spoilt = {name for name, share in added.items() if share > 0.1}
    assert spoilt <= {SHORTFALLS.get((type(detector).__name__, row))}


@pytest.mark.parametrize("times_as_tall", [1.5, -1.5])
def test_towering_t_waves_mislead_on_few_records(detector, added_errors, times_as_tall):
    added = added_errors(detector, lambda excerpt: with_t_waves(excerpt, times_as_tall))
    shares = np.array(list(added.values()))
    assert np.median(shares) <= 0.035, added
    # docs/detectors.md states these counts.
    assert np.sum(shares > 0.1) <= (5 if times_as_tall > 0 else 7), added


@pytest.mark.parametrize("record", ["sele0104", "sele0603"])
def test_towering_t_waves_after_narrow_complexes(detector, excerpts, record):
    assert with_t_waves(excerpts[record], 1.5).errors(detector) <= 1


@pytest.mark.parametrize("record", ["112", "209", "sele0111"])
def test_wavelet_slopes_that_turn_between_two_samples(excerpts, record):
    assert resampled(excerpts[record], 50).errors(WaveletDetector()) == 0
