"""Saving, the journal, and work that must not be overwritten."""

from pathlib import Path

import numpy as np
import pytest

import qrskit
from qrskit._review.start import opened
from tests.review.conftest import FS, User


def edit(user, case):
    user.at(case.false)("delete")
    user.at(case.missed)("add")
    user.at(1000)("span")
    user.at(2000)("span")
    return user.beats


@pytest.mark.parametrize("name", ["beats.csv", "beats.qrs"])
def test_edits_and_spans_come_back_from_a_file(user, case, name):
    beats = edit(user, case)
    assert user.frame["unsaved"]
    assert not user("save", {"name": name})["unsaved"]
    back = qrskit.read_beats(name)
    for field in ("sample", "symbol", "edited", "excluded"):
        np.testing.assert_array_equal(getattr(back, field), getattr(beats, field))
    np.testing.assert_allclose(back.nn, beats.nn, atol=1 / FS)


def test_intervals_in_a_span_are_not_written(user, case):
    beats = edit(user, case)
    user("save", {"name": "beats.rr"})
    spoilt = np.count_nonzero((beats.position >= 1000) & (beats.position <= 2000)) + 1
    assert len(np.loadtxt("beats.rr")) == len(beats) - 1 - spoilt


def test_unsaved_edits_outlive_saving_over_the_opened_file(start, case):
    qrskit.write_beats(case.wrong, "beats.csv")
    user = start(case.leads, "beats.csv")
    edit(user, case)
    assert user("save", {"name": user.frame["file"]})["tone"] == "done"
    user.at(case.right[3])("label", "Q")
    beats = user.beats
    user = start(case.leads, "beats.csv")
    assert (user.beats, user.frame["unsaved"]) == (beats, True)
    user("history", -1)
    assert (user.beats, user.frame["unsaved"]) == (qrskit.read_beats("beats.csv"), False)


def test_other_beats_do_not_displace_unsaved_edits(start, user, case):
    beats = edit(user, case)
    with pytest.raises(ValueError, match="unsaved edits"):
        start(case.leads, case.right[5:])
    assert start(case.leads).beats == beats
    assert start(case.leads, case.right[5:], restart=True).frame["count"] == len(case.right) - 5


def test_a_new_review_does_not_own_the_file_of_the_last(start, user, case):
    edit(user, case)
    user("save", {"name": "beats.csv"})
    assert start(case.leads, "beats.csv").frame["edits"] == 3
    assert start(case.leads, case.right[5:])("save", {"name": "beats.csv"})["tone"] == "confirm"


def test_a_second_review_of_one_recording_is_refused(user, case):
    with pytest.raises(OSError, match="already under review"), opened(case.leads, case.wrong):
        pass


def test_a_stale_tab_changes_nothing_and_is_told(user, case):
    other, reader = User(user.session).at(case.false), User(user.session)
    user.at(case.false)("label", "V")
    assert "Nothing was done" in other("delete")["said"]
    assert case.false in user.beats.position
    assert "Another tab" in reader("beat", 1)["said"]
    assert other("delete")["said"] == "Deleted a beat."


def test_another_file_is_replaced_only_when_asked_twice(user, case):
    qrskit.write_beats(case.right[:3], "old.csv")
    assert user("finish", {"name": "old.csv"})["tone"] == "confirm"
    assert (len(qrskit.read_beats("old.csv")), user.frame["finished"]) == (3, False)
    assert user("finish", {"name": "old.csv", "replace": "old.csv"})["finished"]
    assert qrskit.read_beats("old.csv") == user.beats


@pytest.mark.parametrize("name", ["ecg.txt", "../beats.csv", "..", "", "beats.png"])
def test_the_recording_and_other_folders_are_never_written_to(start, case, name):
    np.savetxt("ecg.txt", case.leads.signal[:, 0])
    user = start("ecg.txt", case.wrong, fs=FS)
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert user("save", {"name": name, "replace": name})["tone"] == "problem"
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before
    assert not Path("../beats.csv").exists()


def test_an_edit_that_cannot_be_journalled_is_not_made(user, case):
    user.session.work._journal._db.execute("PRAGMA query_only = ON")
    frame = user.at(case.false)("delete")
    assert "journal" in frame["said"]
    assert frame["count"] == len(case.wrong)


def test_a_damaged_journal_is_named(start, user, case):
    path = user.session.work._journal.path
    start(case.leads.replace(name="another"), case.wrong)
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(OSError, match=path.name):
        start(case.leads, case.wrong)
