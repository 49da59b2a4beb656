"""Episodes, the clock and what a selection remembers, through each format of beats."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_equal

import qrskit
from qrskit import Beats, read_beats, write_beats
from qrskit.io._beats import holds_corrections
from tests.core.test_episodes import eventful, listed
from tests.io.test_beats import FROZEN, REVIEWED

pytestmark = pytest.mark.filterwarnings("ignore:rdann is deprecated")
WHOLE = eventful().replace(rejected=[5300], time_scale=0.99)
CASES = {
    "whole": WHOLE,
    "normal": WHOLE[WHOLE.symbol == "N"],
    "slice": WHOLE[12:50],
    "none": WHOLE[:0],
    "cropped": WHOLE.crop(11.7, 74),
    "zoned": WHOLE.replace(start_time=datetime(2024, 5, 1, tzinfo=timezone(timedelta(hours=-4)))),
}


@pytest.mark.parametrize("beats", CASES.values(), ids=CASES)
@pytest.mark.parametrize("name", ["b.csv", "b.qrs"])
def test_everything_comes_back(tmp_path, beats, name):
    write_beats(beats, tmp_path / name)
    back = read_beats(tmp_path / name)
    assert (back.start_time, back.time_scale) == (beats.start_time, beats.time_scale)
    assert listed(back) == listed(beats)
    assert_allclose([*back.rr, *back.nn, *back.extent], [*beats.rr, *beats.nn, *beats.extent])


def test_rounding_to_samples_loses_no_nn_interval(tmp_path):
    beats = WHOLE.replace(position=WHOLE.position + 0.3)[2:]
    write_beats(beats, tmp_path / "b.qrs")
    assert_allclose(read_beats(tmp_path / "b.qrs").nn, beats.nn)


def test_version_2_is_frozen(tmp_path):
    beats = CASES["normal"]
    assert_equal(read_beats(FROZEN / "beats_v2.csv").__getstate__(), beats.__getstate__())
    table = pd.read_csv(FROZEN / "beats_v2.csv")
    assert list(table)[-4:] == ["fs", "qrskit_v1", "clock_time", "qrskit_v2"]
    assert table.clock_time[0] == "2024-05-01T22:00:01.000"


@pytest.mark.parametrize("name", ["start_time", "extent", "episodes", "clock_time"])
def test_a_column_with_the_name_of_a_new_attribute(tmp_path, name):
    (tmp_path / "b.csv").write_text(f"sample,{name},fs,qrskit_v1\n5,1.5,250,\n")
    beats = read_beats(tmp_path / "b.csv").replace(start_time=WHOLE.start_time)
    write_beats(beats, tmp_path / "b.csv")
    assert read_beats(tmp_path / "b.csv").columns[name].tolist() == [1.5]


def test_other_programs_see_the_episodes(tmp_path):
    runs = {"ventricular_run": [(8150, 8600)]}
    beats = WHOLE.replace(episodes={**WHOLE.episodes, **runs}, excluded=None)
    write_beats(beats, tmp_path / "r.qrs")
    marks = wfdb.rdann(str(tmp_path / "r"), "qrs")
    rows = list(zip(marks.sample, marks.symbol, marks.aux_note, marks.subtype, strict=True))
    assert {(1150, "+", "(VT", 0), (1251, "+", "(N", 0), (7200, "+", "(AFIB", 0)} <= set(rows)
    assert {(6610, "~", "missing", -1), (6650, "~", "", 0), (6000, "~", "noisy", 3)} <= set(rows)
    assert [row[1] for row in rows if row[1] in "[]"] == ["[", "]"]

    # Written again by another program, the file has the marks without our notes.
    fields = {name: getattr(marks, name) for name in ("sample", "symbol", "subtype", "aux_note")}
    wfdb.wrann("r", "new", fs=100, write_dir=str(tmp_path), **fields)
    back = read_beats(tmp_path / "r.new")
    assert_allclose(back.nn, beats.nn)
    assert set(qrskit.episodes(back).kind) == set(qrskit.episodes(beats).kind)


@pytest.mark.parametrize(
    ("record", "kind", "rhythms"),
    [
        ("vfdb/418", "ventricular_run", ["(VFL", "(VT"]),
        ("afdb/04015", "atrial_fibrillation", ["(AFIB"]),
        ("mitdb/201", "atrial_fibrillation", ["(AFIB"]),
    ],
)
def test_reference_rhythms(data, record, kind, rhythms):
    marks = wfdb.rdann(str(data / record), "atr")
    changes = np.array(marks.symbol) == "+"
    lasts = np.diff(marks.sample[changes], append=wfdb.rdheader(str(data / record)).sig_len)
    expected = lasts[np.isin(np.array(marks.aux_note)[changes], rhythms)].sum() / marks.fs
    beats = read_beats(data / f"{record}.atr")
    table = qrskit.episodes(beats).query("kind == @kind")
    assert (table.stop - table.start).sum() == pytest.approx(expected)
    assert not len(beats.excluded)


@pytest.mark.parametrize("record", ["mitdb/207", "cudb/cu01"])
def test_flutter_is_a_run_that_scoring_leaves_out(data, record):
    beats = read_beats(data / f"{record}.atr")
    kinds = set(qrskit.episodes(beats).kind)
    assert len(beats.excluded)
    assert "ventricular_run" in kinds
    assert "excluded" not in kinds


def test_corrections_are_known_in_any_format_and_by_any_name(tmp_path):
    assert not holds_corrections(tmp_path / "none.csv")
    for number, format in enumerate(["csv", "wfdb"]):
        for beats in (REVIEWED, WHOLE):
            write_beats(beats, tmp_path / f"{number}.out", format=format)
            assert holds_corrections(tmp_path / f"{number}.out") == (beats is REVIEWED)
    REVIEWED.to_frame().to_csv(tmp_path / "b.csv", sep=";", encoding="utf-16")
    assert holds_corrections(tmp_path / "b.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Sample, Symbol\n25, N\n500, V\n",
        'Beats of subject 4\n\n"SAMPLE" ; "SYMBOL"\n25 ; "N"\n500 ; "V"\n;\n',
        "time,symbol\n(s),\n0.1,N\n2,V\n",
        "time,symbol\n-,\n0.1,N\n2,V\n",
        "sample,symbol\r25,N \r500, V\r",
    ],
)
def test_tables_as_people_type_them(tmp_path, text):
    (tmp_path / "b.csv").write_text(text, newline="")
    assert read_beats(tmp_path / "b.csv", fs=250) == Beats([25, 500], 250, symbol=["N", "V"])


@pytest.mark.parametrize("text", ['sample\n950\n"1,026"\n', "Sample;x\n950;\n1.026;\n"])
def test_samples_with_grouped_thousands(tmp_path, text):
    (tmp_path / "b.csv").write_text(text)
    assert read_beats(tmp_path / "b.csv", fs=250).sample.tolist() == [950, 1026]


@pytest.mark.parametrize("text", ["sample,symbol\nNaN,N\n500,V\n", "sample\nNA\n500\n"])
def test_a_first_beat_without_a_place_is_no_row_of_units(tmp_path, text):
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(ValueError, match="beat 1 has no sample"):
        read_beats(tmp_path / "b.csv", fs=250)


def test_edits_stay_flags_when_the_first_row_is_deleted(tmp_path):
    write_beats(Beats([25, 250, 500], 250, edited=[False, False, True]), tmp_path / "b.csv")
    pd.read_csv(tmp_path / "b.csv")[1:].to_csv(tmp_path / "b.csv", index=False)
    assert read_beats(tmp_path / "b.csv").edited.tolist() == [False, True]


def test_a_table_that_was_retyped(tmp_path):
    write_beats(REVIEWED, tmp_path / "b.csv")
    table = pd.read_csv(tmp_path / "b.csv").astype({"lead": float, "edited": int})
    table.columns = table.columns.str.replace("_", " ").str.title()
    table.to_csv(tmp_path / "b.csv", index=False)
    assert read_beats(tmp_path / "b.csv") == REVIEWED
