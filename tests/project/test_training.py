"""One command makes every shipped weight. Here it runs at toy size."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import qrskit
from qrskit._network.weights import SHIPPED, Weights, substituted
from qrskit.datasets import simulate

SCRIPT = Path(__file__).parents[2] / "scripts" / "train.py"


def train(work):
    """The steps that it made, and the weights."""
    options = ["--toy", "--jobs", "1", "--work", work, "--output", work / "w.npz"]
    done = subprocess.run([sys.executable, SCRIPT, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    made = [Path(line).name for line in done.stdout.splitlines() if line.startswith("Made ")]
    return made, Weights.load(work / "w.npz")


def shapes(weights):
    return {name: array.shape for name, array in weights.arrays.items()}


def test_it_makes_the_shipped_arrays_and_resumes(data, tmp_path):
    before = SHIPPED.read_bytes()
    _, weights = train(tmp_path)
    folds = [Weights.load(tmp_path / f"pipeline-{fold}.npz") for fold in range(3)]
    for each in (weights, *folds):
        assert shapes(each) == shapes(Weights.load(SHIPPED))
        assert all(np.isfinite(array).all() for array in each.arrays.values())
    with substituted(weights):
        assert "symbol" in qrskit.default_pipeline().predict([simulate(20)[0]])[0].columns

    # As after an interruption. Each step has a seed of its own, so the result is the same.
    lost = ["rhythm-all.npz", "rejector-all.npz"]
    for name in [*lost, "w.npz"]:
        (tmp_path / name).unlink()
    made, again = train(tmp_path)
    assert made == lost
    for name, array in weights.arrays.items():
        np.testing.assert_array_equal(again.arrays[name], array, err_msg=name)
    assert SHIPPED.read_bytes() == before
