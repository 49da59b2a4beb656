import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qrskit
from qrskit._review.changes import CHANGES
from qrskit._review.moves import MOVES
from qrskit.datasets import simulate
from tests.review.conftest import FS


def test_mending_the_errors_gives_the_right_beats_and_figures(user, case):
    before = user.frame["whole"]
    user.at(case.missed + 9)("add")
    frame = user.at(case.false)("delete")
    np.testing.assert_allclose(user.beats.position, case.right.position, atol=0.05)
    assert user.beats.position[user.beats.edited] == pytest.approx([case.missed], abs=0.05)
    expected = qrskit.hrv(case.right).loc[0, ["heart_rate", "sdnn", "rmssd"]]
    assert frame["whole"] == [f"{value:.1f}" for value in expected] != before


def test_an_added_beat_is_labelled(start, case):
    lost = np.flatnonzero(case.right.symbol == "V")[2]
    user = start(case.leads, case.right[np.arange(len(case.right)) != lost])
    user.at(case.right[lost])("add")
    assert list(user.beats.symbol) == list(case.right.symbol)


def test_an_added_beat_shares_its_neighbours_offset(start, case):
    late = case.wrong.replace(position=case.wrong.position + 6)
    user = start(case.leads, late)
    assert user.at(case.missed)("add")["tab"]["cursor"] == pytest.approx(case.missed + 6, abs=0.3)


@pytest.mark.parametrize("left", [np.nan, 0.02])
def test_a_beat_is_timed_on_the_lead_that_has_signal(start, case, left):
    signal = case.leads.signal.copy()
    signal[int(case.missed) - FS // 2 : int(case.missed) + FS // 2, 0] *= left
    user = start(case.leads.replace(signal=signal), case.wrong.replace(lead=[0] * len(case.wrong)))
    assert user.at(case.missed - 8)("add")["tab"]["cursor"] == pytest.approx(case.missed, abs=0.3)
    assert list(user.beats.lead[user.beats.edited]) == [1]


def test_a_beat_is_not_added_twice(user, case):
    for off in (0, 10):
        assert "already" in user.at(case.right[5] + off)("add")["said"]
    assert user.frame["edits"] == 0


def test_moving_and_nudging(user, case):
    user.at(case.false)("label", "S")
    user("move")
    user.at(case.missed - 7)("move")
    np.testing.assert_allclose(user.beats.position, case.right.position, atol=0.05)
    user("nudge", 1)
    moved = user.beats[user.beats.edited]
    assert (moved.position, list(moved.symbol)) == (
        pytest.approx([case.missed + 1], abs=0.05),
        ["S"],
    )


def test_putting_back_a_rejected_beat_frees_its_intervals(start, case):
    user = start(case.leads, case.wrong.replace(rejected=[case.missed + 1, 50]))
    user.at(case.missed)("add")
    assert list(user.beats.rejected) == [50]
    user("history", -1)
    assert len(user.beats.rejected) == 2


def test_a_span_counts_in_nn_and_can_be_lifted(user):
    user.at(5000)("span")
    user.at(3000)("span")
    beats = user.beats
    inside = (beats.position > 3000) & (beats.position < 5000)
    assert beats.excluded.tolist() == [[3000, 5001]]
    assert np.isnan(beats.nn[inside]).all()
    user.at(4000)("span")
    assert np.isfinite(user.beats.nn[inside]).any()


def test_groups_are_shapes_and_are_edited_at_once(start, case):
    user = start(case.leads, case.right.replace(symbol=["N"] * len(case.right)))
    ventricular = case.right.symbol == "V"
    cards = user.session.cards()
    assert [card["count"] for card in cards] == [(~ventricular).sum(), ventricular.sum()]
    user("group", 1)
    assert user("member", 1)["tab"]["cursor"] == case.right.position[ventricular][1]
    user("label_group", "V")
    assert list(user.beats.symbol) == list(case.right.symbol)
    assert list(user.beats.edited) == list(ventricular)
    user("delete_group")
    assert list(user.beats.position) == list(case.right.position[~ventricular])


def test_other_columns_stay_with_their_beats(start, case):
    number = np.arange(len(case.wrong))
    user = start(case.leads, case.wrong.replace(number=number + 1, note=number.astype(str)))
    user.at(case.missed)("add")
    assert list(user.beats.number[~user.beats.edited]) == list(number + 1)
    assert list(user.beats.note[user.beats.edited]) == [""]


_VALUES = {"label": "V", "label_group": "S", "interval": [50, 0.8], "click": 33.3, "card": 0}
_VALUES["span"] = "ventricular_run"
_ACTIONS = sorted({*MOVES, *CHANGES} - {"save", "finish"})


@pytest.mark.parametrize("n_beats", [0, 1, 2, None])
def test_any_keys_can_be_undone_redone_and_resumed(start, case, n_beats):
    @settings(max_examples=6 if n_beats is None else 2)
    @given(st.permutations(_ACTIONS * 2), st.randoms(use_true_random=False))
    def check(actions, random):
        user = start(case.leads, case.wrong[:n_beats], restart=True)
        first = user.beats
        user.session.cards()
        for action in actions:
            user(action, _VALUES.get(action, random.choice([-1, 1])))
        last, count = user.beats, user.frame["edits"]
        user = start(case.leads, case.wrong[:n_beats])
        for step, expected in [(-1, first), (1, last)]:
            for _ in range(count):
                user("history", step)
            assert user.beats == expected

    check()


@pytest.mark.parametrize(("fs", "time_scale"), [(50, 1), (20_000, 1), (2000, 0.15)])
def test_other_rates_and_hearts(start, fs, time_scale):
    recording, truth = simulate(20 * time_scale, fs, ectopic=0, time_scale=time_scale)
    user = start(recording, truth[np.arange(len(truth)) != 9])
    user("suspect", 1)
    user("add")
    np.testing.assert_allclose(user.beats.time, truth.time, atol=0.004 * time_scale)
    assert user.session.cards()[0]["count"] >= len(truth) - 2
