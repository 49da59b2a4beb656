"""Episodes and the time of day, in the plots."""

from datetime import datetime, timedelta, timezone

import pytest
from matplotlib.colors import to_hex

from qrskit import Beats, plot
from qrskit._core.episodes import KINDS
from qrskit.metrics._labels import AAMI_CLASSES
from qrskit.plot._palette import CLASSES, EPISODES
from qrskit.plot._times import clock, moment_text
from tests.plot.test_plots import legend, ticks

LATE = datetime(2024, 3, 2, 23, 59, 7)
STORED = {"no_ecg": [(500, 1500)], "atrial_fibrillation": [(15_000, 25_000)]}


def test_every_class_and_kind_has_a_colour_of_its_own():
    assert (list(CLASSES), tuple(EPISODES)) == (list(AAMI_CLASSES), KINDS)
    for styles in (CLASSES, EPISODES):
        assert len({style.color for style in styles.values()}) == len(styles)


@pytest.mark.parametrize("name", ["ecg", "quality", "tachogram"])
def test_episodes_are_shaded_in_their_colours_and_named(name, recording, ax):
    beats = recording.beats.replace(episodes=STORED)
    arguments = [beats] if name == "tachogram" else [recording, beats]
    getattr(plot, name)(*arguments, ax=ax)
    shading = {each.get_label(): each for each in ax.collections}
    for kind, [(start, stop)] in STORED.items():
        tint = shading[EPISODES[kind].name]
        assert to_hex(tint.get_facecolor()[0]) == EPISODES[kind].color
        assert set(tint.get_paths()[0].vertices[:, 0].round(6)) == {start / 250, stop / 250}
    assert {"No ECG", "Atrial fibrillation", "Missing"} <= set(legend(ax))
    assert ax.get_legend().get_window_extent().width <= ax.bbox.width


@pytest.mark.parametrize("draw", [plot.ecg, plot.quality, plot.feature])
def test_ticks_lie_at_round_times_of_day(draw, recording, ax):
    draw(recording.replace(start_time=LATE), ax=ax)
    assert ticks(ax)[:3] == ["23:59:30\n2 Mar", "00:00:00\n3 Mar", "00:00:30"]
    assert (ax.get_xticks()[0], ax.get_xlabel()) == (23, "Time of day")


def test_a_tachogram_has_the_clock_and_the_extent_of_its_beats(ax):
    start_time = LATE.replace(tzinfo=timezone(timedelta(hours=1)))
    plot.tachogram(Beats([1, 2, 3], 1, extent=(0, 4 * 3600), start_time=start_time), ax=ax)
    assert ticks(ax)[:2] == ["00:00\n3 Mar", "01:00"]
    assert ax.get_xlim() == pytest.approx((0, 4 * 3600), rel=0.01)
    assert ax.get_xlabel() == "Time of day (UTC+01:00)"


def test_a_time_that_rounds_to_midnight_has_the_next_date():
    assert clock(52.96, 1, LATE) == "00:00:00.0"
    assert [moment_text(seconds, LATE) for seconds in (3, 52.96)] == ["23:59:10", "3 Mar 00:00:00"]
