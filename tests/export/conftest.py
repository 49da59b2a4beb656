import shutil
from functools import cache

import pytest

from qrskit.detectors import SaadiDetector
from tests.export.builds import SANITIZED, Host


@pytest.fixture(scope="session")
def needs():
    """Skips a test unless the named programs are installed."""

    def check(*programs):
        for program in programs:
            if not shutil.which(program):
                pytest.skip(f"{program} is not installed")

    return check


@pytest.fixture(scope="session")
def compiled(needs, tmp_path_factory):
    """Gives the detector with these parameters, built with the sanitizers."""
    needs("cc")

    @cache
    def build(fs, **parameters):
        return Host(SaadiDetector(**parameters), fs, tmp_path_factory.mktemp("c"), SANITIZED)

    return build
