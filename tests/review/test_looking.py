import numpy as np
import pytest

import qrskit
from qrskit._core.source import Source
from qrskit._review.thinning import Traces
from tests.review.conftest import FS


def test_the_queue_visits_the_errors_first_and_counts_down(user, case):
    left = len(user.session.make_queue().centre)
    stops = {}
    for _ in range(2):
        frame = user("suspect", 1)
        stops[frame["reason"]] = frame["tab"]["cursor"]
    expected = {"A missed beat?": case.missed, "A false beat?": case.false}
    assert stops == pytest.approx(expected, abs=0.03 * FS)
    assert frame["left"] == left - 2 < 4
    assert user("suspect", -1)["tab"]["cursor"] == next(iter(stops.values()))


def test_the_queue_finds_a_miss_that_leaves_the_rhythm_whole(start, case):
    signal, beat = case.leads.signal.copy(), int(case.right[3])
    place = int(case.false)
    signal[place - 15 : place + 15] += signal[beat - 15 : beat + 15] - signal[beat - 15]
    frame = start(case.leads.replace(signal=signal), case.right)("suspect", 1)
    assert frame["tab"]["cursor"] == pytest.approx(place, abs=0.03 * FS)


def test_the_queue_goes_to_a_stretch_without_beats_at_the_start(start, case):
    frame = start(case.leads, case.right[20:])("suspect", 1)
    assert (frame["reason"], frame["tab"]["cursor"] < 3 * FS) == ("No beats here", True)


def test_suspects_in_an_unusable_span_leave_the_queue(user, case):
    user.session.make_queue()
    left = user.at(case.false - FS)("span")["left"]
    assert user.at(case.false + FS)("span")["left"] == left - 1


def test_a_noisy_lead_stays_in_its_row(start, case):
    signal = case.leads.signal.copy()
    signal[40 * FS : 50 * FS, 1] += np.random.default_rng(0).normal(0, 4000, 10 * FS)
    trace = start(case.leads.replace(signal=signal), case.right).at(45 * FS).frame["strip"]["trace"]
    assert np.mean(np.greater(trace["y1"], trace["y0"])) < 0.01
    assert np.ptp(trace["y0"]) > 0.4


def test_a_click_on_the_overview_goes_to_the_nearest_interval(user, case):
    frame = user("interval", [case.missed / FS - 1, np.nanmax(case.wrong.rr)])
    assert frame["tab"]["cursor"] == case.wrong[np.nanargmax(case.wrong.rr)]


@pytest.mark.parametrize("length", [900, 50_000, 460_800, 5_000_000])
def test_thinning_loses_no_spike(length):
    signal = np.zeros(6_000_000, np.int16)
    spikes = np.linspace(777_777, 777_777 + length - 1, 41).astype(int)
    signal[spikes] = np.arange(1, 42) * (-1) ** np.arange(41)
    trace = Traces(Source.of(qrskit.Recording(signal, FS)), np.empty(0))
    x, (y,) = trace.between(spikes[0], spikes[-1] + 1)
    assert len(x) < 8000
    assert list(y[y != 0]) == list(signal[spikes])
    np.testing.assert_allclose(x[y != 0], spikes, atol=length / 1500)


@pytest.mark.parametrize("signal", [np.zeros(3), np.full(2000, np.nan), np.full(2000, np.inf)])
def test_a_recording_without_an_ecg_can_be_shown(start, signal):
    user = start(qrskit.Recording(signal, FS), [])
    user("suspect", 1)
    assert user("whole")["count"] == 0
    assert user.session.cards() == []
