"""Write a sample of each stored format, for the tests of every later release to open.

Usage: python scripts/freeze_formats.py, once for each release. It never replaces a sample.
"""

import gzip
import inspect
import os
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np

import qrskit
from qrskit._leads.architectures import DETECTOR
from qrskit._network.network import Network
from qrskit._network.weights import Weights, shipped
from qrskit._review.frames import answer
from qrskit._review.start import opened
from qrskit.datasets import simulate

FROZEN = Path(__file__).parents[1] / "tests" / "project" / "frozen"
FOLDER = FROZEN / qrskit.__version__
PACKAGES = "preprocessing enhancers decisions detectors localizers classifiers rejectors"
FS = 64


def stages():
    for package in (getattr(qrskit, name) for name in PACKAGES.split()):
        for kind in (getattr(package, name) for name in package.__all__):
            if hasattr(kind, "transform") and not inspect.isabstract(kind):
                yield kind()


def streams(fitted):
    """Of each detector that has one, of the default pipeline, and of a fitted one."""
    for stage in stages():
        if hasattr(stage, "stream") and stage._streams:
            yield stage.stream(FS, localizer=qrskit.localizers.SlopeLocalizer())
    yield qrskit.stream(FS)
    yield qrskit.stream(FS, pipeline=fitted)


def half_way(stream, signal):
    return stream, stream.push(signal[: len(signal) // 2])


def review(leads, beats):
    """Leave a journal with each kind of step and unsaved edits, and return the edited beats."""
    with tempfile.TemporaryDirectory() as state:
        os.environ["XDG_STATE_HOME"] = state
        with opened(leads, beats[np.arange(len(beats)) != 9]) as session:

            def act(action, at, value=None):
                tab = answer(session, {"action": "look", "value": None, "tab": {}})["tab"]
                tab |= {"start": at - 2 * FS, "stop": at + 2 * FS, "cursor": at}
                tab = answer(session, {"action": "look", "value": None, "tab": tab})["tab"]
                answer(session, {"action": action, "value": value, "tab": tab})

            act("add", beats[9])
            session.work.save(None)
            act("delete", beats[4])
            act("label", beats[6], "V")
            act("history", beats[6], -1)
            act("history", beats[6], 1)
            session.work.step("seen", float(beats[8]))
            edited = session.work.edits.result()
        shutil.copytree(Path(state, "qrskit", "reviews"), FOLDER / "reviews")
    return edited


def main():
    FOLDER.mkdir()
    recording, truth = simulate(30, FS, ectopic=0)
    recording = qrskit.enhancers.Wavelet().transform([recording.replace(beats=truth)])[0]
    signal = np.column_stack([recording.signal, -recording.signal / 2])
    signal[1500:1600] = np.nan
    leads = qrskit.Leads(signal, FS, names=["II", "V5"], name="frozen")
    beats = qrskit.detect(leads)

    pipeline = qrskit.default_pipeline()
    pipeline.set_params(classify__train_steps=2, reject__min_sensitivity=0.99)
    ectopic, labels = simulate(60, 250, ectopic=0.1)
    qrskit.save_pipeline(pipeline.fit([ectopic], [labels]), FOLDER / "pipeline.json")
    pipeline.set_params(detect__train_steps=1).fit([ectopic], [labels])
    own = Weights.of(Network(DETECTOR, pipeline[0].weights_))
    (shipped() | own).save(FOLDER / "weights.npz")

    edited = review(leads, beats)
    for name in ("beats.csv", "beats.qrs"):
        qrskit.write_beats(edited, FOLDER / name)
    stored = {
        "recording": recording,
        "stages": [(stage, stage.get_params()) for stage in stages()],
        "pipeline": pipeline,
        "streams": [half_way(stream, recording.signal) for stream in streams(pipeline)],
        "leads": leads,
        "edited": edited,
        "comparison": qrskit.metrics.compare(beats, edited),
    }
    packed = gzip.compress(pickle.dumps(stored, protocol=4), mtime=0)
    (FROZEN / f"{qrskit.__version__}.pickle.gz").write_bytes(packed)


if __name__ == "__main__":
    main()
