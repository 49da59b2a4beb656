import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from qrskit._kernels.simd import vector

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["QRSKIT_MIRROR"] = "off"  # No test may reach PhysioNet.


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("QRSKIT_DATA"):
        pytest.skip("QRSKIT_DATA is unset, so there are no real recordings to test on")
    return Path(os.environ["QRSKIT_DATA"])


@pytest.fixture(scope="session")
def mitdb(data):
    """The recordings and reference beats of the MIT-BIH Arrhythmia Database."""
    from qrskit.datasets import load_database

    return load_database(data / "mitdb")


@pytest.fixture(params=vector.available())
def vector_path(request):
    """Run a test on each instruction set that the processor has."""
    vector.limit(request.param)
    yield request.param
    vector.limit(vector.available()[-1])
