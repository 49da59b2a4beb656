"""Streams and results that 0.1.0 pickled. Never rewrite a file in frozen/; add one."""

import gzip
import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qrskit import Beats, Stream

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")

STORED = pickle.loads(
    gzip.decompress((Path(__file__).with_name("frozen") / "0.1.0.pickle.gz").read_bytes())
)


@pytest.mark.parametrize("index", range(len(STORED["streams"])))
def test_streams_resume(index):
    """Each detector with random parameters and rates, before, in or after a gap."""
    rate, done, stored, expected, _ = STORED["streams"][index]
    stream = pickle.loads(stored)
    assert type(stream) is Stream
    stream = pickle.loads(pickle.dumps(stream))
    beats = Beats.concatenate([stream.push(STORED["signals"][rate][done:]), stream.flush()])
    np.testing.assert_allclose(beats.position, expected["position"], atol=0.02 * np.prod(rate))
    np.testing.assert_array_equal(beats.gaps, expected["gaps"])


def test_an_ended_stream_stays_ended():
    with pytest.raises(ValueError, match="ended with flush"):
        pickle.loads(STORED["ended"]).push([0.0])


def test_results_and_searches():
    old = {name: pickle.loads(value) for name, value in STORED["values"].items()}
    X, y = [old["recording"]], [old["recording"].beats]
    assert (old["comparison"].tp, old["total"].tp, old["tally"].tp) == (13, 26, 13)
    assert old["comparison"].missed.position.tolist() == [y[0][0]]
    assert old["test"].pvalue == 1
    assert old["average"].time[0] == -0.25
    assert old["scorer"](old["search"], X, y) == old["search"].score(X, y) == 1


def test_only_old_names_have_stand_ins():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("qrskit.detectors._nobody")


def test_importing_costs_nothing():
    code = "import sys, qrskit; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
