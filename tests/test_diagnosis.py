"""One warning for a signal that is no usable ECG, and none for a heart that is merely unusual."""

import re
import warnings

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

import qrskit
from qrskit import Recording, SignalWarning
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector
from tests import impostors
from tests.impostors import heart


def warning(*arguments, detect=qrskit.detect, **options):
    """The words of the only warning, which must point at the caller."""
    with pytest.warns(SignalWarning) as caught:
        beats = detect(*arguments, **options)
    (only,) = caught
    assert isinstance(beats, qrskit.Beats)
    assert only.filename == __file__
    return str(only.message)


def named_rate(words):
    return float(re.search(r"nearer (\d+) Hz", words)[1])


@pytest.mark.parametrize("kind", ["alpha", "sleep", "blinks", "muscle", "spikes"])
def test_simulated_eeg(kind):
    assert "another channel" in warning(*impostors.eeg(kind))


@pytest.mark.parametrize("pipeline", [None, SaadiDetector()], ids=["default", "saadi"])
def test_a_scanners_pulses(pipeline):
    assert "does not look like an ECG" in warning(*impostors.scanner(), pipeline=pipeline)


@pytest.mark.parametrize(
    ("waves", "pulse", "species", "scale"),
    [
        (impostors.MOUSE, 600, "mouse", 0.15),
        (impostors.RAT, 350, "rat", 0.22),
        (impostors.RABBIT, 230, "rabbit", 0.4),
        (impostors.RABBIT_TALL_T, 240, "rabbit", 0.4),
    ],
)
def test_a_simulated_animal_is_named_and_the_advice_works(waves, pulse, species, scale):
    signal, fs = heart(waves, pulse)
    assert f"time_scale={scale} (--species {species})" in warning(signal, fs)
    assert len(qrskit.detect(signal, fs, time_scale=scale)) == pytest.approx(pulse, rel=0.02)


def test_a_human_taken_for_a_mouse():
    words = warning(simulate(60, 1000)[0], time_scale=0.15)
    assert "--species human" in words
    assert "nearer" not in words


@pytest.mark.parametrize(
    ("waves", "pulse"), [(impostors.NARROW, 25), (impostors.NARROW, 220), (impostors.WIDE, 180)]
)
@pytest.mark.parametrize("pipeline", [None, SaadiDetector()], ids=["default", "saadi"])
def test_slow_and_fast_hearts_are_not_warned_of(waves, pulse, pipeline):
    assert len(qrskit.detect(*heart(waves, pulse), pipeline=pipeline)) > pulse / 2


def test_gaps_are_not_held_against_the_rest():
    signal = simulate(300, 250)[0].signal.copy()
    signal[2500:-5000] = np.nan
    assert len(qrskit.detect(signal, 250, pipeline=SaadiDetector())) > 25


def test_one_good_lead_is_enough():
    noise, fs = impostors.eeg("muscle", seconds=60)
    assert len(qrskit.detect(np.column_stack([noise, simulate(60, fs)[0].signal]), fs)) > 50
    assert "another channel" in warning(np.column_stack([noise, noise[::-1]]), fs)


@pytest.mark.parametrize("detect", [qrskit.detect, qrskit.detect_file])
def test_a_file_is_named(detect, tmp_path):
    signal, fs = impostors.eeg("alpha")
    np.save(tmp_path / "scalp.npy", signal)
    assert warning(tmp_path / "scalp.npy", fs=fs, detect=detect).startswith("scalp")


def test_stages_and_searches_are_quiet():
    X = [Recording(*impostors.eeg("spikes", seconds=30, seed=seed)) for seed in range(2)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        search = GridSearchCV(qrskit.default_pipeline(), {"detect__t_ref": [0.2, 0.3]}, cv=2)
        search.fit(X, [[100, 300]] * 2).predict(X)
    assert caught == []


@pytest.mark.parametrize(
    ("path", "channel"),
    [("nstdb/em", 0), ("nstdb/ma", 0), ("formats/a103l", "PLETH"), ("formats/03700181", "ABP")],
)
def test_real_signals_that_are_no_ecg(data, path, channel):
    recording = qrskit.read(data / path, channel=channel)
    words = warning(recording.signal[: round(120 * recording.fs)], recording.fs)
    assert "another kind of signal: try another channel" in words


@pytest.mark.parametrize("fs", [130, 900, 1500, 2500])
def test_a_real_ecg_at_a_wrong_rate(mitdb, fs):
    assert named_rate(warning(mitdb[0][0].signal[:108_000], fs)) == pytest.approx(360, rel=0.2)


def test_real_ecgs_are_seldom_warned_of(data, mitdb):
    X = [*mitdb[0], *load_database(data / "wrist")[0]]
    X += load_database(data / "ludb", annotator="ii")[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for recording in X:
            qrskit.detect(recording)
    assert len(caught) <= 0.01 * len(X)
