"""The file of weights."""

from typing import NamedTuple

import numpy as np
import pytest

from qrskit._leads.architectures import DETECTOR, SCREEN
from qrskit._network.network import Network
from qrskit._network.weights import SHIPPED, VERSION, Weights, shipped, substituted
from qrskit.classifiers._model import RHYTHM


class Line(NamedTuple):
    level: float
    slope: float


NETWORK = Network.random(SCREEN, np.random.default_rng(0))
WEIGHTS = Weights.of(NETWORK, line=Line(0.5, -2.0))


def test_networks_and_coefficients_come_back_by_name(tmp_path):
    WEIGHTS.save(tmp_path / "weights.npz")
    loaded = Weights.load(tmp_path / "weights.npz")
    np.testing.assert_array_equal(loaded.network(SCREEN).weights, NETWORK.weights)
    assert loaded.coefficients("line", Line) == Line(0.5, -2.0)
    assert {"screen.layer01.kernel", "screen.layer10.bias", "line.slope"} < set(loaded.arrays)


def test_later_weights_replace_those_of_the_same_name():
    both = WEIGHTS | Weights.of(line=Line(1.0, 3.0))
    assert both.coefficients("line", Line) == (1, 3)
    np.testing.assert_array_equal(both.network(SCREEN).weights, NETWORK.weights)


def test_another_version_is_refused(tmp_path):
    np.savez(tmp_path / "later.npz", version=VERSION + 1, **WEIGHTS.arrays)
    with pytest.raises(ValueError, match=f"version {VERSION + 1}, not {VERSION}"):
        Weights.load(tmp_path / "later.npz")


@pytest.mark.parametrize("bias", [np.zeros(15), np.full(16, np.nan)], ids=["short", "NaN"])
def test_weights_are_checked_against_their_architecture(bias):
    with pytest.raises(ValueError, match=r"screen\.layer02\.bias"):
        (WEIGHTS | Weights({"screen.layer02.bias": bias})).network(SCREEN)
    with pytest.raises(ValueError, match=r"lack detector\.layer01\.kernel"):
        WEIGHTS.network(DETECTOR)


@pytest.mark.parametrize("architecture", [DETECTOR, SCREEN, RHYTHM], ids=lambda each: each.name)
def test_the_shipped_networks_cannot_be_changed(architecture):
    weights = shipped().network(architecture).weights
    assert weights.any()
    assert not weights.flags.writeable


def test_the_shipped_file_is_small():
    assert SHIPPED.stat().st_size < 600_000


def test_a_substitute_ends_with_its_block_even_after_an_error():
    before = shipped()
    with substituted(WEIGHTS):
        assert shipped() is WEIGHTS
    with pytest.raises(ZeroDivisionError), substituted(WEIGHTS):
        _ = 1 / 0
    assert shipped() is before
