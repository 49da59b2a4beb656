"""Every detector makes one list of beats from leads that fail in different ways."""

import numpy as np
import pytest

import qrskit
from qrskit import Leads
from qrskit.datasets import load_database
from qrskit.detectors import ChristovDetector, NeuralDetector, SaadiDetector
from tests.leads.conftest import FS, errors, heart, motion, spoilt

TURNS = [(number % 2, 30 * number, 30 * number + 30) for number in range(5)]


def pressure(truth, n):
    time = np.arange(int(1.5 * FS)) / FS
    wave = (1 - np.exp(-((12 * time) ** 2))) * np.exp(-time / 0.3)
    return 80 + 40 * np.convolve(np.bincount(truth.sample + FS // 5, minlength=n), wave)[:n]


@pytest.mark.parametrize("fault", ["flat", "NaN", "motion"])
def test_leads_that_take_turns(two, detector, fault):
    leads, truth = spoilt(two[0], fault, *TURNS), two[1]
    [beats] = detector.predict([leads])
    settled = [each[abs(each.time % 30 - 15) < 12] for each in (truth, beats)]
    assert errors(*settled) <= 2
    assert np.mean(settled[1].lead == 1 - settled[1].time // 30 % 2) > 0.98
    assert not len(beats.gaps)
    if isinstance(detector, NeuralDetector):
        assert errors(truth, beats) <= 2


@pytest.mark.parametrize("kind", ["motion", "white", "pressure", "NaN", "copy"])
def test_a_useless_channel_does_no_harm(two, detector, kind):
    good, truth = two[0].signal[:, 0], two[1]
    other = {
        "motion": motion(len(good)),
        "white": np.random.default_rng(0).normal(size=len(good)),
        "pressure": pressure(truth, len(good)),
        "NaN": good * np.nan,
        "copy": -1000 * good,
    }[kind]
    X = [two[0][0], Leads(np.c_[good, other], FS), Leads(np.c_[other, good], FS)]
    alone, *both = (errors(truth, beats) for beats in detector.predict(X))
    assert max(both) <= alone


def test_a_gap_is_where_every_lead_has_one(two, detector):
    leads, truth = spoilt(two[0], "NaN", (0, 40, 70), (1, 60, 90)), two[1]
    [beats] = detector.predict([leads])
    assert beats.gaps.tolist() == leads.gaps.tolist() == [[60 * FS, 70 * FS]]
    assert np.isnan(beats.rr[1:]).sum() == 1
    assert errors(truth[abs(truth.time - 65) > 5], beats) <= 1


def test_an_asystole_in_all_leads_stays_empty(two, detector):
    signal = two[0].signal.copy()
    pause = signal[60 * FS : 72 * FS]
    noise = np.random.default_rng(0).normal(size=pause.shape) * [0.005, 5]
    pause[:] = np.linspace(pause[0], pause[-1], len(pause)) + noise
    [beats] = detector.predict([Leads(signal, FS)])
    assert not np.any(abs(beats.time - 66) < 5.5)


@pytest.mark.parametrize("n_leads", [2, 5])
@pytest.mark.parametrize("n", [0, 1, 30, 300, 40_000])
@pytest.mark.parametrize("value", [0, np.nan])
def test_leads_with_nothing_in_them(n_leads, n, value):
    leads = Leads(np.full((n, n_leads), value), FS)
    for finder in (NeuralDetector(), SaadiDetector(), ChristovDetector()):
        [beats] = qrskit.default_pipeline(finder).predict([leads])
        assert len(beats) == len(beats.lead) == 0


def test_a_clip_of_one_beat(two):
    leads, truth = two
    clip = Leads(leads.signal[truth.sample[5] - 100 : truth.sample[5] + 100], FS)
    for finder in (NeuralDetector(), SaadiDetector(), ChristovDetector()):
        [beats] = qrskit.default_pipeline(finder).predict([clip])
        assert beats.position - 6 * beats.lead == pytest.approx([100], abs=2)  # Lead 1 is late.


def test_christov_sees_beats_that_each_lead_has_only_half_of():
    leads, truth = heart(60, ectopic=0, wander=0)
    beat = truth.position.searchsorted(np.arange(len(leads.signal)) - 0.45 * FS)
    signal = leads.signal * np.where(beat[:, None] % 2 == [0, 1], 1, 0.1)
    *each, both = ChristovDetector().predict([*Leads(signal, FS), Leads(signal, FS)])
    assert min(errors(truth, beats) for beats in each) > 20
    assert errors(truth, both) == 0


@pytest.mark.parametrize("fault", ["NaN", "motion"])
def test_the_last_of_twelve_leads_stands_in_for_all_the_others(fault):
    leads, truth = heart(300)
    angles = np.linspace(0, 3, 12)
    signal = leads.signal * [1, 0.001] @ [np.cos(angles), np.sin(angles)]
    signal[:, -1] += np.random.default_rng(0).normal(0, 0.04, len(signal))
    lost = [(lead, 200 + lead / 20, 220) for lead in range(11)]
    beats = qrskit.detect(spoilt(Leads(signal, FS), fault, *lost))
    assert errors(truth, beats) == 0
    assert not len(beats.gaps)
    assert np.array_equal(np.unique(beats.lead[abs(beats.time - 210) < 8]), [11])


def test_the_second_lead_has_the_beats_that_fade_from_the_first(data):
    [leads], [truth] = load_database(data / "mitdb", records=["116"], channel="all")
    assert errors(truth, qrskit.detect(leads[0])) > 10
    assert errors(truth, qrskit.detect(leads)) <= 2
