"""Ranges of beats, episodes, and the clock."""

import json
from datetime import datetime

import numpy as np
import pytest

import qrskit
from qrskit._review.drawing import CURSOR
from qrskit.datasets import simulate
from qrskit.plot._palette import CLASSES, EPISODES
from tests.review.conftest import FS

AF, RUN = "atrial_fibrillation", "ventricular_run"
EVENING = datetime(2024, 3, 2, 22, 17, 9)


@pytest.fixture
def normal(case):
    return case.right.replace(symbol=["N"] * len(case.right))


@pytest.fixture
def user(start, case, normal):
    return start(case.leads, normal)


def mark(user, kind, first, last):
    user.at(first)("span", kind)
    return user.at(last)("span", kind)


def listed(beats):
    table = qrskit.episodes(beats)
    return [(row.kind, round(row.start * FS), round(row.stop * FS)) for row in table.itertuples()]


def labelled(beats, symbol):
    return np.flatnonzero(beats.symbol == symbol).tolist()


def test_a_range_is_relabelled_or_deleted_in_one_step(user, normal):
    user.at(normal[24])("select")
    assert user.at(normal[20])("look")["strip"]["passing"]["color"] == [CURSOR]
    user("label", "S")
    assert labelled(user.beats, "S") == [20, 21, 22, 23, 24]
    assert listed(user.beats) == [("supraventricular_run", *normal.sample[[20, 24]])]
    user("label", "V")
    assert labelled(user.beats, "V") == [20]

    user.at(normal[40] - 9)("select")
    assert user.at(normal[44] + 9)("delete")["said"] == "Deleted 5 beats."
    assert listed(user.beats)[-1] == ("pause", *normal.sample[[39, 45]])
    assert user.frame["edits"] == 3


def test_an_empty_range_is_refused(user, normal):
    user.at(normal[5] + 20)("select")
    assert "no beat" in user.at(normal[5] + 40)("label", "V")["said"]


@pytest.mark.parametrize("kind", ["excluded", "noisy", "no_ecg", AF])
def test_an_episode_is_added_moved_and_removed_with_undo(user, kind):
    end = 0 if kind == AF else 1
    states = [user.beats]
    frame = mark(user, kind, 5000, 3000)
    assert frame["strip"]["spans"]["color"] == [EPISODES[kind].color]
    assert listed(user.beats) == [(kind, 3000, 5000 + end)]
    inside = (user.beats.position > 3000) & (user.beats.position < 5000)
    assert np.isnan(user.beats.nn[inside]).all()
    states.append(user.beats)

    for near, new, ends in (3100, 2000, (2000, 5000 + end)), (4900, 4000, (2000, 4000 + end)):
        user.at(near)("edge")
        user.at(new)("edge")
        assert listed(user.beats) == [(kind, *ends)]
        states.append(user.beats)

    user.at(3000)("remove")
    assert listed(user.beats) == []
    assert np.isfinite(user.beats.nn[inside]).all()
    for state in reversed(states):
        user("history", -1)
        assert user.beats == state


@pytest.mark.parametrize(("kind", "symbol"), [(RUN, "V"), ("supraventricular_run", "S")])
def test_the_labels_follow_a_run(user, normal, kind, symbol):
    mark(user, kind, normal[10], normal[13])
    assert labelled(user.beats, symbol) == [10, 11, 12, 13]
    user.at(normal[10])("edge")
    user.at(normal[11])("edge")
    assert labelled(user.beats, symbol) == [11, 12, 13]
    assert listed(user.beats) == [(kind, *normal.sample[[11, 13]])]
    user("remove")
    assert (labelled(user.beats, symbol), listed(user.beats)) == ([], [])


def test_a_ventricular_run_needs_no_beats_but_a_supraventricular_one_does(user):
    user.at(4000)("select")
    user.at(6000)("delete")
    assert "follows from the beats" in user.at(5000)("remove")["said"]
    assert "at least 3 beats" in mark(user, "supraventricular_run", 4010, 5990)["said"]
    user("span", RUN)
    assert listed(user.beats) == [(RUN, 4010, 5990)]


def test_in_fibrillation_no_beat_is_s_and_v_stays(start, case, normal):
    symbol = normal.symbol.copy()
    symbol[[10, 20, 120]] = "S", "V", "S"
    user = start(case.leads, normal.replace(symbol=symbol))
    assert mark(user, AF, 0, normal[110])["irregular"]
    assert user.beats.symbol[[10, 20, 120]].tolist() == ["N", "V", "S"]


def test_the_shortest_episode_is_the_one_at_the_cursor(start, case, normal):
    episodes = {AF: [(1000, np.inf)], "no_ecg": [(3000, 4000)]}
    user = start(case.leads, normal.replace(episodes=episodes))
    mark(user, "noisy", 3500, 3999)
    assert [kind for kind, *_ in listed(user.beats)] == [AF, "no_ecg", "noisy"]
    user.at(0)
    assert [user("episode", 1)["tab"]["cursor"] for _ in range(4)] == [1000, 3000, 3500, 3500]
    for _ in range(2):
        user.at(3700)("remove")
    assert listed(user.beats) == [("no_ecg", 3000, 3500)]
    assert "in no episode" in user("edge")["said"]
    assert user("span", "pause")["tone"] == "problem"


@pytest.mark.parametrize("name", ["beats.csv", "beats.qrs"])
def test_what_is_saved_has_the_episodes_the_clock_and_the_heart(start, name):
    recording, truth = simulate(40, FS, ectopic=0, time_scale=0.5)
    user = start(recording.replace(start_time=EVENING), truth.position)
    mark(user, AF, 2000, 4000)
    mark(user, "noisy", 6000, 6999)
    user("save", {"name": name})
    saved = qrskit.read_beats(name)
    assert listed(saved) == [(AF, 2000, 4000), ("noisy", 6000, 7000)]
    assert (saved.start_time, saved.time_scale, saved.extent) == (EVENING, 0.5, (0, 40 * FS))
    assert saved.edited.any()


def test_a_removed_episode_stays_removed_and_can_be_put_back_later(start, case, normal):
    user = start(case.leads, normal.replace(episodes={AF: [(1000, 9000)]}))
    user.at(2000)("remove")
    user("save", {"name": "beats.csv"})
    user = start(case.leads, "beats.csv")
    assert listed(user.beats) == []
    user("history", -1)
    assert listed(user.beats) == [(AF, 1000, 9000)]


def test_the_spans_in_a_journal_of_version_1_are_excluded(start, case, normal):
    leads = case.leads.replace(start_time=EVENING)
    journal = start(leads, normal).session.work._journal
    journal.begin(qrskit.Beats(normal.position[1:], FS, **_journalled(normal)), keep_steps=False)
    old = {"title": "Marked", "at": 9, "rows": [], "symbol": None, "new": None}
    with journal._db as database:
        detail = json.dumps(old | {"excluded": [[100, 900]]})
        database.execute("INSERT INTO steps VALUES ('edit', ?)", [detail])
        database.execute("PRAGMA user_version = 1")
    beats = start(leads).beats
    assert (len(beats), listed(beats)) == (len(normal) - 1, [("excluded", 100, 900)])
    assert (beats.start_time, beats.extent) == (EVENING, (0, 120 * FS))


def _journalled(beats):
    return {"symbol": beats.symbol[1:], "edited": np.zeros(len(beats) - 1, bool)}


def test_a_beat_that_a_selection_dropped_spoils_its_interval_until_it_is_back(start, case, normal):
    user = start(case.leads, normal[np.arange(len(normal)) != 30])
    assert np.isnan(user.beats.nn[30])
    user.at(normal[30])("add")
    user("label", "N")
    np.testing.assert_allclose(user.beats.nn, normal.nn, atol=1e-3)


def test_the_axes_show_the_time_of_day(start, case, normal):
    ticks = start(case.leads.replace(start_time=EVENING), normal).frame["ticks"]["overview"]
    assert ticks["major"][:2] == [6, 21]
    assert ticks["labels"][:2] == ["2 Mar 22:17:15", "22:17:30"]


def test_a_label_has_the_colour_that_it_has_in_the_plots(user, normal):
    labels = user.at(normal[5])("label", "F")["strip"]["labels"]
    assert labels["color"][labels["text"].index("F")] == CLASSES["F"].color
