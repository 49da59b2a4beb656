"""Intervals show no step where another lead takes over."""

import numpy as np
import pytest

import qrskit
from qrskit import Leads
from qrskit.localizers import PeakLocalizer, SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import jitter
from tests.leads.conftest import FS, heart, spoilt


def steps(truth, beats):
    """The error of the interval at each change of lead, in milliseconds."""
    assert len(beats) == len(truth)
    return 1000 * abs(np.diff(beats.time - truth.time))[np.diff(beats.lead) != 0]


def late_second(leads, seconds):
    """The second lead is absent for so long that the first is the better one overall."""
    return spoilt(leads, "NaN", (1, 0, seconds))


def test_one_good_lead_times_every_beat_as_it_would_alone(two):
    beats = qrskit.detect(two[0])
    (lead,) = set(beats.lead)
    assert beats.time == pytest.approx(qrskit.detect(two[0][int(lead)]).time, abs=2e-4)


@pytest.mark.parametrize("fault", ["flat", "NaN", "motion"])
@pytest.mark.parametrize("localizer", [SlopeLocalizer(), XCorrLocalizer()])
def test_the_offset_between_leads_is_taken_out(fault, localizer):
    leads, truth = heart(150, ectopic=0)
    between = truth.time[[90, 105, 130, 145]] + 0.5
    lost = spoilt(late_second(leads, 55), fault, (0, *between[:2]), (0, *between[2:]))
    beats = qrskit.detect(lost, pipeline=qrskit.default_pipeline().set_params(localize=localizer))
    assert len(steps(truth, beats)) == 4
    assert steps(truth, beats).max() < 1
    assert jitter(truth, beats) < 0.0005


def test_each_shape_of_beat_has_its_own_offset():
    leads, truth = heart(300, ectopic=0.2, wander=0)
    signal = leads.signal.copy()
    for at in truth.sample[truth.symbol == "V"]:
        signal[at - 50 : at + 50, 1] = leads.signal[at - 54 : at + 46, 1]
    lost = spoilt(late_second(Leads(signal, FS), 100), "NaN", (0, *truth.time[[200, 250]] + 0.3))
    beats, clean = qrskit.detect(lost), qrskit.detect(leads[0])
    assert np.count_nonzero((beats.lead == 1) & (truth.symbol == "V")) > 5
    assert beats.time == pytest.approx(clean.time, abs=0.002)


def test_leads_that_share_no_beat_are_joined_by_the_rhythm():
    leads, truth = heart(600, ectopic=0, rr_variability=0.01)
    changes = [0, *truth.time[20:-20:20] + 0.5, 600]
    turns = [(k % 2, *changes[k : k + 2]) for k in range(len(changes) - 1)]
    assert np.median(steps(truth, qrskit.detect(spoilt(leads, "NaN", *turns)))) < 2


def test_beats_from_elsewhere_are_given_a_lead(two):
    leads = spoilt(late_second(two[0], 70), "flat", (0, 100, 130)).replace(beats=two[1].sample)
    [beats] = PeakLocalizer().predict([leads])
    clear = abs(abs(beats.time - 115) - 15) > 1
    assert np.array_equal(beats.lead[clear], abs(beats.time[clear] - 115) < 15)
