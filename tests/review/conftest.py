from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import pytest

import qrskit
from qrskit._review.frames import answer
from qrskit._review.start import opened
from qrskit.datasets import simulate

FS = 250


class Case(NamedTuple):
    """Two leads; their beats; and those beats with one ``missed`` and one ``false``."""

    leads: qrskit.Leads
    right: qrskit.Beats
    wrong: qrskit.Beats
    missed: float
    false: float


@pytest.fixture(scope="session")
def case():
    recording, truth = simulate(120, FS, ectopic=0.06)
    signal = np.column_stack([recording.signal, -400 * np.roll(recording.signal, 2)])
    leads = qrskit.Leads(signal, FS, names=["II", "V5"], name="night")
    found = qrskit.detect(recording)
    assert len(found) == len(truth)
    right = found.replace(symbol=truth.symbol)
    steady = np.flatnonzero(np.convolve(truth.symbol == "N", np.ones(7), "same") == 7)
    lost, before = steady[10], steady[-10]
    false = np.round((right[before] + right[before + 1]) / 2)
    position = np.sort([*np.delete(right.position, lost), false])
    symbol = np.delete(np.insert(truth.symbol, before + 1, "N"), lost)
    return Case(leads, right, qrskit.Beats(position, FS, symbol=symbol), right[lost], false)


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


class User:
    """A tab, without the browser."""

    def __init__(self, session):
        self.session, self.tab = session, {}
        self("look")

    def __call__(self, action, value=None, **tab):
        request = {"action": action, "value": value, "tab": self.tab | tab}
        self.frame = answer(self.session, request)
        self.tab = self.frame["tab"]
        return self.frame

    def at(self, position):
        self("look", start=position - 2 * FS, stop=position + 2 * FS, cursor=position)
        return self

    @property
    def beats(self):
        return self.session.work.edits.result()


@pytest.fixture
def start():
    """Open a review, after ending the last one."""
    with ExitStack() as stack:

        def start(*arguments, **options):
            stack.close()
            return User(stack.enter_context(opened(*arguments, **options)))

        yield start


@pytest.fixture
def user(start, case):
    return start(case.leads, case.wrong)
