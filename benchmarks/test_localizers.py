"""The speed table of docs/results.md: ``pytest benchmarks/test_localizers.py``.

Six records of the MIT-BIH Arrhythmia Database are resampled and detected beforehand.
"""

from functools import cache

import pytest

from qrskit.datasets import load_database
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer, XCorrLocalizer
from qrskit.preprocessing import BaselineFilter, Resampler
from qrskit.rejectors import TemplateRejector

RECORDS = ["100", "108", "117", "200", "209", "220"]
STAGES = {
    "SaadiDetector": SaadiDetector(),
    "slope, as published": SlopeLocalizer(polarity="positive", interpolate=False),
    "slope, default": SlopeLocalizer(),
    "xcorr, as published": XCorrLocalizer(subsample=False),
    "xcorr, default": XCorrLocalizer(),
    "correlation alone": TemplateRejector(threshold=None),
    "rejector, default": TemplateRejector(),
}


@cache
def recordings(fs):
    X = Resampler(fs).transform(load_database("mitdb", records=RECORDS)[0])
    detected = SaadiDetector().transform(BaselineFilter().transform(X))
    return detected, SlopeLocalizer().transform(detected)


@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_stage(benchmark, fs, name):
    stage = STAGES[name]
    X = recordings(fs)[isinstance(stage, TemplateRejector)]
    benchmark.group = f"{fs} Hz"
    found = benchmark.pedantic(stage.predict, (X,), rounds=7, warmup_rounds=1)
    assert all(len(beats) > 1000 for beats in found)


@pytest.mark.parametrize(
    ("fs", "name"), [(128, "slope, as published"), (1000, "xcorr, as published")]
)
def test_in_the_papers_setting(benchmark, fs, name):
    X = Resampler(fs).transform(recordings(128)[0])
    benchmark.group = "Appendix B: slope at 128 Hz, and xcorr on that upsampled to 1000 Hz"
    benchmark.pedantic(STAGES[name].predict, (X,), rounds=3, warmup_rounds=1)
