import math

import numpy as np
import pytest

from qrskit import Beats
from qrskit._analysis.summary import percent, summarize
from qrskit._core.source import Source
from qrskit.datasets import simulate


@pytest.fixture(scope="module")
def source():
    return Source.of(simulate(100, 100)[0])


def steady(**more):
    return Beats(np.arange(50, 10_000, 100), 100, **more)


def test_episodes_are_counted_and_only_unusable_ones_cost_time(source):
    episodes = {
        "noisy": [(1000, 2000), (3000, 3500)],
        "excluded": [(1500, 2500), (9500, np.inf)],
        "atrial_fibrillation": [(4000, 8000)],
    }
    symbol = np.where(np.isin(np.arange(100), [85, 86, 87]), "V", "N")
    summary = summarize(source, steady(symbol=symbol, episodes=episodes))
    found = {kind: total for kind, total in summary.episodes.items() if total.number}
    assert found == {
        "noisy": (2, 10, 0.1),
        "excluded": (2, 15, 0.15),
        "atrial_fibrillation": (1, 40, 0.4),
        "ventricular_run": (1, 2, 0.02),
    }
    assert (summary.usable_text, summary.irregular) == ("75 %", 0.4)
    assert summary.episodes_text.startswith("episodes: 2 noisy (10 %), 2 excluded (15 %), 1 atr")
    assert "irregular for 40 % of the time" in summary.rhythm_text


def test_the_rhythm_of_beats_without_labels_is_not_judged(source):
    summary = summarize(source, steady())
    assert math.isnan(summary.irregular)
    assert (summary.usable, summary.episodes_text, summary.rhythm_text) == (1, "", "")
    assert summarize(source, steady(symbol=["N"] * 100)).irregular == 0


def test_a_share_is_not_rounded_to_nothing_or_to_all():
    words = [percent(share) for share in (0, 1e-5, 0.1234, 0.9999, 1)]
    assert words == ["0 %", "< 0.1 %", "12.3 %", "> 99.9 %", "100 %"]
