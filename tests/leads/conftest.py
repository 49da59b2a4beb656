import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import qrskit
from qrskit import Leads
from qrskit.datasets import simulate
from qrskit.metrics import compare

FS = 250


def heart(seconds, **options):
    """Two leads and their beats. The second is inverted, wider, 24 ms later and in microvolts."""
    recording, truth = simulate(seconds, FS, **options)
    noise = np.random.default_rng(1).normal(0, 5, len(recording.signal))
    second = -600 * gaussian_filter1d(np.pad(recording.signal, (6, 0), "edge")[:-6], 1) + noise
    return Leads(np.column_stack([recording.signal, second]), FS, names=["II", "V1"]), truth


def motion(n, seed=0):
    """Jumps and swings, larger than a beat of 1 mV."""
    rng = np.random.default_rng(seed)
    kicks = rng.normal(size=n) * (rng.random(n) < 4 / FS)
    noise = 15 * gaussian_filter1d(kicks, 5) + 2 * gaussian_filter1d(rng.normal(size=n), 8)
    return noise + rng.normal(0, 0.02, n)


def spoilt(leads, fault, *stretches):
    """With a fault in each (lead, start, stop), in seconds."""
    signal = leads.signal.copy()
    for lead, start, stop in stretches:
        part = signal[int(start * FS) : int(stop * FS), lead]
        noise = 5 * part.std() * motion(len(part), int(start))
        part[:] = {"flat": 0, "NaN": np.nan, "motion": noise}[fault]
    return leads.replace(signal=signal)


def errors(truth, beats):
    result = compare(truth, beats)
    return result.fn + result.fp


@pytest.fixture(scope="session")
def two():
    return heart(150)


@pytest.fixture(params=qrskit.detectors.__all__)
def detector(request):
    return getattr(qrskit.detectors, request.param)()
