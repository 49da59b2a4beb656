"""The default pipeline knows what each stretch is: ECG, noise, no ECG, a pause or a tachycardia."""

import numpy as np
import pytest

import qrskit
from qrskit import SignalWarning
from qrskit._leads.band import RATE
from qrskit._network.network import Network
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.metrics import compare
from tests import impostors
from tests.contract.signals import assert_finds
from tests.episodes import UNUSABLE, assert_no_nn_in_an_episode, seconds_in, spans, within
from tests.hearts import P_WAVE, QRST, SINUS, ecg, paced, sinus, tachycardia


@pytest.fixture(scope="module")
def first_minute(data):
    """The times of the 74 beats that the reported files are made from."""
    return qrskit.read_beats(data / "mitdb" / "100.atr").crop(0, 60).time


def test_calibration_pulses_are_no_ecg(data, first_minute):
    beats = qrskit.detect(data / "reported" / "calibration.edf")
    assert_finds(beats, first_minute + 60)
    assert qrskit.episodes(beats).kind.tolist() == ["no_ecg"]
    np.testing.assert_allclose(spans(beats), [(0, 60)], atol=1)
    assert qrskit.hrv(beats, window=60).usable[0] == 0


def test_a_pacemaker_that_does_not_capture_hides_no_pause(data, first_minute):
    beats = qrskit.detect(data / "reported" / "pacing_no_capture.edf")
    captured = first_minute[(first_minute < 32.5) | (first_minute > 48.8)]
    assert_finds(beats, captured)
    assert len(beats) == 54
    assert qrskit.episodes(beats).kind.tolist() == ["pause"]
    edges = captured[captured < 32.5][-1], captured[captured > 48.8][0]
    np.testing.assert_allclose(spans(beats), [edges], atol=0.02)


def test_a_recorder_that_is_not_worn_has_no_ecg(data, first_minute):
    path = data / "reported" / "not_worn.edf"
    beats = qrskit.detect(path)
    assert_finds(beats, first_minute + 30)
    assert qrskit.episodes(beats).kind.tolist() == ["no_ecg"] * 2
    np.testing.assert_allclose(spans(beats), [(0, 30), (90, 100)], atol=1)
    # Without beats to go by, it finds its own, which are not localized.
    unusable = qrskit.unusable_spans(path)[["start", "stop"]]
    np.testing.assert_allclose(unusable, spans(beats), atol=0.02)


def test_a_plain_recording_has_no_episode_and_its_true_variability(data, first_minute):
    beats = qrskit.detect(data / "reported" / "timed.edf")
    assert_finds(beats, first_minute)
    assert qrskit.episodes(beats).empty
    assert beats.time[0] == pytest.approx(0.21, abs=0.01)
    assert len(beats.crop(30, 60)) == 37
    assert qrskit.hrv(beats, spans=[(30, 60)]).rmssd[0] == pytest.approx(27.5, abs=1)


@pytest.mark.parametrize(("every", "width"), [(1, 0.1), (1, 0.2), (0.5, 0.04), (2, 1)])
def test_simulated_calibration_pulses(every, width):
    times = sinus(30.5, 79.5)
    recording = ecg(80, (SINUS, times))
    time = np.arange(len(recording.signal)) / recording.fs
    beats = qrskit.detect(recording.signal + (time % every < width) * (time < 29.5), recording.fs)
    assert_finds(beats, times)
    assert seconds_in(beats, "no_ecg") == pytest.approx(30, abs=1.5)
    assert not seconds_in(beats, "pause")


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("lone", ["P waves", "spikes", "nothing"])
def test_a_standstill_is_a_pause(lone, fs):
    times = sinus(0.5, 59.5)
    conducted = np.delete(times, slice(30, 40))
    atrial = times if lone == "P waves" else conducted
    recording = ecg(60, (P_WAVE, atrial), (QRST, conducted), fs=fs)
    beats = qrskit.detect(paced(recording, times - 0.05) if lone == "spikes" else recording)
    assert_finds(beats, conducted)
    assert qrskit.episodes(beats).kind.tolist() == ["pause"]
    np.testing.assert_allclose(spans(beats), [times[[29, 40]]], atol=0.02)
    assert_no_nn_in_an_episode(beats)


@pytest.mark.parametrize("height", [0.15, 0.3])
@pytest.mark.parametrize("block", ["2:1", "complete"])
def test_lone_p_waves_are_no_beats(block, height):
    atrial = sinus(0.5, 59.5, 0.75)
    times = atrial[::2] if block == "2:1" else np.arange(0.9, 59.5, 1.71)
    beats = qrskit.detect(ecg(60, ([(-160, 22, height)], atrial), (QRST, times)))
    assert_finds(beats, times)
    assert not seconds_in(beats, *UNUSABLE)


def test_a_silence_in_noise_is_no_pause():
    recording = ecg(80, (SINUS, np.r_[sinus(0.5, 30), sinus(45, 79.5)]))
    signal = recording.signal.copy()
    signal[30 * 250 : 45 * 250] += impostors.coloured(np.random.default_rng(0), 3750, 250, 2, 40)
    beats = qrskit.detect(signal, 250)
    assert not seconds_in(beats, "pause")
    assert seconds_in(beats, "noisy", "no_ecg") == pytest.approx(15, abs=2)


@pytest.mark.parametrize("detector", [None, SaadiDetector()], ids=["default", "saadi"])
@pytest.mark.parametrize("pulse", [140, 180, 220])
def test_a_ventricular_tachycardia_is_a_run_of_beats(pulse, detector):
    recording, normal, run = tachycardia(pulse)
    beats = qrskit.detect(recording, pipeline=qrskit.default_pipeline(detector))
    assert qrskit.episodes(beats).kind.tolist() == ["ventricular_run"]
    np.testing.assert_allclose(spans(beats), [(30, 50)], atol=1.5)
    if detector is None:
        assert compare(np.sort(np.r_[normal, run]) * recording.fs, beats).f1 > 0.98
    assert set(beats.symbol[abs(beats.time - 40) < 9]) == {"V"}
    assert set(beats.symbol[abs(beats.time - 40) > 12]) == {"N"}
    assert qrskit.unusable_spans(recording).empty
    assert_no_nn_in_an_episode(beats)


def test_flutter_without_separable_beats_is_a_run_and_never_a_pause_or_noise():
    recording = ecg(80, (SINUS, np.r_[sinus(0.5, 29.7), sinus(51, 79.5)]))
    time = np.arange(len(recording.signal)) / recording.fs
    flutter = (0.7 + 0.2 * np.sin(1.7 * time)) * np.sin(2 * np.pi * 4.6 * time + np.sin(2 * time))
    beats = qrskit.detect(recording.signal + flutter * (abs(time - 40) < 10), recording.fs)
    assert qrskit.episodes(beats).kind.tolist() == ["ventricular_run"]
    np.testing.assert_allclose(spans(beats), [(30, 50)], atol=1.5)


def test_a_real_tachycardia(data):
    """A floor against regressions: this record was trained on."""
    reference = qrskit.read_beats(data / "vfdb" / "611.atr")
    known = spans(reference, "ventricular_run")
    beats = qrskit.detect(qrskit.read_leads(data / "vfdb" / "611"))

    def share(*kinds):
        seconds = sum(seconds_in(beats, *kinds, start=start, stop=stop) for start, stop in known)
        return seconds / np.diff(known).sum()

    assert share("ventricular_run") > 0.9
    assert share("pause", *UNUSABLE) < 0.02
    assert np.nansum(beats.nn[within(beats.time, known)]) < 0.02 * np.diff(known).sum()


@pytest.mark.parametrize("detector", [None, SaadiDetector()], ids=["default", "saadi"])
def test_no_interval_in_an_episode_is_normal(data, detector):
    (beats,) = qrskit.default_pipeline(detector).predict([data / "nstdb" / "118e_6"])
    assert seconds_in(beats, "noisy", "no_ecg") > 300
    assert np.isfinite(beats.nn).mean() > 0.3
    assert_no_nn_in_an_episode(beats)
    assert set(beats.symbol[within(beats.time, spans(beats, "noisy"))]) == {"Q"}


@pytest.mark.parametrize(
    ("path", "channel"),
    [
        ("formats/v102s", "PLETH"),
        ("formats/v102s", "RESP"),
        ("formats/a103l", "PLETH"),
        ("formats/03700181", "ABP"),
        ("formats/03700181", "RESP"),
        ("nstdb/em", 0),
    ],
)
def test_another_kind_of_signal_is_warned_of_and_gives_no_normal_intervals(data, path, channel):
    recording = qrskit.read(data / path, channel=channel)
    with pytest.warns(SignalWarning):
        beats = qrskit.detect(recording)
    assert np.nansum(beats.nn) <= 0.02 * recording.duration


@pytest.mark.parametrize(
    ("waves", "pulse", "scale"),
    [(impostors.MOUSE, 600, 0.15), (impostors.RAT, 350, 0.22), (impostors.RABBIT, 230, 0.4)],
    ids=["mouse", "rat", "rabbit"],
)
def test_a_healthy_animal_has_no_episode(waves, pulse, scale):
    beats = qrskit.detect(*impostors.heart(waves, pulse), time_scale=scale)
    assert qrskit.episodes(beats).empty
    assert np.nansum(beats.nn) > 0.97 * 60


def test_episodes_scale_with_the_heart():
    signal = tachycardia()[0].signal
    human, mouse = qrskit.detect(signal, 250), qrskit.detect(signal, 2000, time_scale=1 / 8)
    assert qrskit.episodes(mouse).kind.tolist() == ["ventricular_run"]
    np.testing.assert_allclose(8 * spans(mouse), spans(human), atol=0.01)


def test_a_classical_detector_runs_the_networks_on_a_few_seconds_at_most(monkeypatch):
    lengths, run = [], Network.__call__

    def counted(network, inputs):
        lengths.append(len(inputs))
        return run(network, inputs)

    monkeypatch.setattr(Network, "__call__", counted)
    qrskit.detect(simulate(600, 250)[0], pipeline=SaadiDetector())
    assert 0 < sum(lengths) / RATE < 12
