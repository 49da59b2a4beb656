import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import Beats, read, read_beats, write_beats
from qrskit.io import _atomic, find_recordings
from qrskit.io._beats.table import format_table

# The oracle is called by the names that every version of wfdb has.
pytestmark = pytest.mark.filterwarnings("ignore:rdann is deprecated")
FROZEN = Path(__file__).parent / "frozen"
BEATS = Beats(
    [100, 350.5, 1100 + 1 / 3, 1300, 90_000],
    999.99,
    gaps=[(0, 20), (500, 900), (95_000, 96_000)],
    rejected=[1200.25],
    excluded=[(2000, 3000), (99_000, np.inf)],
    flutter_waves=[2100, 2200],
    symbol=list("NV/NN"),
    polarity=np.int8([1, -1, 1, 1, 0]),
    correlation=[0.1 + 0.2, np.nan, -1e-300, np.inf, 1],
    confidence=np.float32([0.1, 0.2, 0.3, np.nan, 1]),
    checked=[True, False, True, True, False],
    note=["=1+1", "007", 'a,"b"\nc', "", "'µ"],
)
NO_BEATS = BEATS._with(keep=np.zeros(len(BEATS), bool))


@pytest.mark.parametrize("beats", [BEATS, BEATS[:1], BEATS[:0], Beats([], 360)], ids=repr)
def test_csv_keeps_everything_and_is_one_row_a_beat(tmp_path, beats):
    write_beats(beats, tmp_path / "b.csv")
    back = read_beats(tmp_path / "b.csv")
    assert back == beats
    assert [c.dtype.char for c in back.columns.values()] == [
        c.dtype.char for c in beats.columns.values()
    ]
    table = pd.read_csv(tmp_path / "b.csv")
    assert_array_equal(table["sample"], beats.sample)
    assert_allclose(table[["time", "rr"]].T.astype(float), [beats.time, beats.rr], atol=1e-9)


@given(
    st.lists(st.floats(-1e12, 1e12), unique=True, max_size=8),
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=3),
)
def test_any_position_and_text_survive(tmp_path, position, text):
    beats = Beats(sorted(position), 250, note=np.full(len(position), text))
    write_beats(beats, tmp_path / "b.csv")
    assert read_beats(tmp_path / "b.csv") == beats


@pytest.mark.parametrize(("name", "beats"), [("beats_v1", BEATS), ("no_beats_v1", NO_BEATS)])
def test_version_1_is_frozen(tmp_path, name, beats):
    assert read_beats(FROZEN / f"{name}.csv") == beats
    write_beats(beats, tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_bytes() == (FROZEN / f"{name}.csv").read_bytes()


def test_many_beats_are_written_a_piece_at_a_time(tmp_path):
    beats = Beats(np.arange(40_000) * 200.1, 250, rejected=[7e6], correlation=np.ones(40_000))
    assert max(map(len, format_table(beats))) < 500_000
    write_beats(beats, tmp_path / "b.csv")
    assert read_beats(tmp_path / "b.csv") == beats


def test_text_is_no_formula_and_a_stream_gets_the_same(tmp_path):
    beats = Beats([1, 2, 3, 4], 250, **{"=name": ["=A1", "+x", " @x", "-x"]})
    stream = io.StringIO()
    write_beats(beats, stream)
    write_beats(beats, tmp_path / "b.csv")
    assert stream.getvalue() == (tmp_path / "b.csv").read_text()
    assert list(pd.read_csv(tmp_path / "b.csv")["'=name"]) == ["'=A1", "'+x", "' @x", "'-x"]
    assert read_beats(tmp_path / "b.csv") == beats


def test_a_table_that_a_spreadsheet_saved_again(tmp_path):
    beats = Beats([100, 350.5, 1100], 250, gaps=[(500, 900)], correlation=[0.5, np.nan, 1])
    write_beats(beats, tmp_path / "b.csv")
    table = pd.read_csv(tmp_path / "b.csv")
    table.to_csv(tmp_path / "c.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    assert read_beats(tmp_path / "c.csv") == beats


@pytest.mark.parametrize("above", ["", "\t\n# A remark\n\n"])
def test_a_table_with_tabs_and_an_unnamed_first_column(tmp_path, above):
    (tmp_path / "b.tsv").write_text(above + "\tsample\n0\t25\n1\t500\n")
    assert read_beats(tmp_path / "b.tsv", fs=250) == Beats([25, 500], 250)


@pytest.mark.parametrize("text", ["Sample,symbol\n25,N\n500,V\n", "time;symbol\n0,1;N\n2;V\n"])
def test_other_programs_tables(tmp_path, text):
    (tmp_path / "b.csv").write_text(text)
    assert read_beats(tmp_path / "b.csv", fs=250) == Beats([25, 500], 250, symbol=["N", "V"])
    with pytest.raises(ValueError, match="fs="):
        read_beats(tmp_path / "b.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sample,fs,qrskit_v3\n1,250,\n", "version 3.*Upgrade"),
        ("sample,fs,qrskit_v1\n1,250,\n2,25", "truncated"),
        ("sample,fs,qrskit_v1\n2,250,\n1,250,\n", "increasing"),
        ("time,ecg\n0,1\n", "not a table of beats"),
        ("", "not a valid table"),
        pytest.param("1," * 75_000, "over 1,024 columns", id="wide"),
        pytest.param("a" * 9000, r"\['a{30}'\]", id="long name"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_beats(tmp_path / "b.csv", fs=250)


@pytest.mark.parametrize("beats", [BEATS, Beats([], 360), Beats([0, 1023, 2047, 2**32], 128)])
def test_wfdb_reads_our_annotations_and_so_do_we(tmp_path, beats):
    write_beats(beats, tmp_path / "r.qrs")
    marks = wfdb.rdann(str(tmp_path / "r"), "qrs")
    symbols = list(beats.columns.get("symbol", "N" * len(beats)))
    assert marks.fs == beats.fs
    found = [m for m in zip(marks.sample, marks.symbol, strict=True) if m[1] not in "[!]~+"]
    assert found == list(zip(beats.sample, symbols, strict=True))
    kept = {
        name: getattr(beats, name) for name in ("gaps", "excluded", "flutter_waves", "rejected")
    }
    expected = Beats(beats.sample, beats.fs, symbol=np.array(symbols, str), **kept)
    assert read_beats(tmp_path / "r.qrs") == expected


@pytest.mark.parametrize("record", ["mitdb/207", "mitdb/100", "svdb/800", "nstdb/118e06"])
def test_we_read_annotations_as_wfdb_does(data, record):
    marks = wfdb.rdann(str(data / record), "atr")
    beats = read_beats(data / f"{record}.atr")
    is_beat = np.isin(marks.symbol, list("NLRaVFJASEj/QB?enfr"))
    assert_array_equal(beats.sample, marks.sample[is_beat])
    assert_array_equal(beats.symbol, np.array(marks.symbol)[is_beat])
    assert (beats.fs, len(beats.excluded)) == (marks.fs, marks.symbol.count("["))


def test_annotations_with_a_comment_no_rate_or_no_end(tmp_path):
    notes = {"symbol": ['"', "N"], "aux_note": ["## remark", ""]}
    wfdb.wrann("r", "atr", np.array([0, 70]), write_dir=str(tmp_path), **notes)
    path = tmp_path / "r.atr"
    assert list(read_beats(path, fs=250)) == [70]
    with pytest.raises(ValueError, match="fs="):
        read_beats(path)
    path.write_bytes(path.read_bytes()[:-2])
    with pytest.raises(ValueError, match="truncated"):
        read_beats(path, fs=250)


def test_a_rate_does_not_move_annotations_in_time(tmp_path):
    marks = {"sample": np.array([100, 350]), "symbol": ["N", "N"], "write_dir": str(tmp_path)}
    wfdb.wrann("r", "own", fs=250, **marks)
    wfdb.wrann("r", "atr", **marks)
    (tmp_path / "r.hea").write_text("r 1 125 1000\nr.dat 16x4\n")
    for name, fs, times in [
        ("own", 500, [0.4, 1.4]),
        ("atr", 500, [0.8, 2.8]),
        ("atr", 100, [1, 3.5]),
    ]:
        beats = read_beats(tmp_path / f"r.{name}", fs=fs)
        assert (beats.fs, beats.time.tolist()) == (fs, times)


REVIEWED = Beats(
    [100, 350, 600, 850, 1100, 1350, 1610],
    250,
    gaps=[(0, 20)],
    excluded=[(1150.5, 1200.25)],
    confidence=np.ones(7),
    symbol=list("NNVNNSQ"),
    lead=np.int16([0, 0, 1, 1, 0, 0, 0]),
    correlation=np.ones(7),
    edited=np.arange(7) == 2,
)


@pytest.mark.parametrize("beats", [REVIEWED, REVIEWED._with(keep=np.zeros(7, bool))], ids=repr)
def test_later_columns_follow_the_first_ones(tmp_path, beats):
    write_beats(beats, tmp_path / "b.csv")
    assert read_beats(tmp_path / "b.csv") == beats
    names = " ".join(name.split()[0] for name in pd.read_csv(tmp_path / "b.csv"))
    assert names == (
        "sample time rr position confidence correlation after_rejection fs qrskit_v1 "
        "symbol lead edited"
    )


def test_a_review_survives_in_annotations_and_is_no_flutter(tmp_path):
    write_beats(REVIEWED, tmp_path / "r.qrs")
    kept = {name: getattr(REVIEWED, name) for name in ("gaps", "excluded", "symbol", "edited")}
    assert read_beats(tmp_path / "r.qrs") == Beats(REVIEWED.position, 250, **kept)
    assert "".join(wfdb.rdann(str(tmp_path / "r"), "qrs").symbol) == "~~NNVNN~~SQ"


def test_normal_intervals(tmp_path):
    for name, n_intervals in [("b.nn", 2), ("b.nn", 2), ("b.rr", 5)]:
        write_beats(REVIEWED, tmp_path / name)
        assert len(np.loadtxt(tmp_path / name)) == n_intervals
    with pytest.raises(ValueError, match="BeatClassifier"):
        write_beats(Beats([1, 2], 250), tmp_path / "b.nn")
    assert (tmp_path / "b.nn").read_text() == "1000.0000\n" * 2  # The last 0 marks a review.
    with pytest.raises(ValueError, match="cannot be read"):
        read_beats(tmp_path / "b.nn")
    write_beats(REVIEWED, tmp_path / "r.nn", format="wfdb")
    assert len(read_beats(tmp_path / "r.nn")) == len(REVIEWED)


def test_intervals_leave_out_gaps_and_rejections(tmp_path):
    beats = Beats([0, 200.5, 400, 900, 1100, 1500], 250, gaps=[(500, 800)], rejected=[1300])
    write_beats(beats, tmp_path / "b.rr")
    assert (tmp_path / "b.rr").read_text() == "802.000\n798.000\n800.000\n"


@pytest.mark.parametrize("name", ["b.csv", "b.rr", "b.txt", "b.qrs"])
def test_an_output_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, name):
    write_beats(BEATS[:0], tmp_path / name)
    write_beats(BEATS[:2], tmp_path / name)
    write_beats(BEATS, tmp_path / name)
    before = (tmp_path / name).read_bytes()

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(_atomic.os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write_beats(BEATS[:2], tmp_path / name)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
    assert find_recordings(tmp_path) == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("ecg.csv", b"time,ecg\n0,1\n0.004,2\n"),
        ("ecg.csv", "t;ecg\n0;0,1\n4;0,2\n".encode("utf-16")),
        ("ecg.csv", b"".join(b"patient %d,ward,bed,%d\n" % (i, i) for i in range(50))),
        ("ecg.txt", b"512.000\n513.000\n"),
        ("ecg.txt", b",".join([b"0.5"] * 100)),
        ("labels.csv", b"sample,symbol\n1,N\n2,V\n"),
        ("100.atr", b"anything"),
        ("100.qrs", b"\x46\x04\0\0"),
        ("night.edf", b"0       "),
    ],
    ids=lambda value: str(value)[:12],
)
def test_data_is_never_overwritten(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    (tmp_path / "link.csv").symlink_to(tmp_path / name)
    for path in (tmp_path / name, tmp_path / "link.csv"):
        with pytest.raises(FileExistsError, match="never overwrites"):
            write_beats(BEATS, path)
    assert (tmp_path / name).read_bytes() == content


def test_wrong_arguments(tmp_path):
    with pytest.raises(TypeError, match=r"Beats\(indices, fs\)"):
        write_beats([1, 2], tmp_path / "b.csv")
    with pytest.raises(ValueError, match=r"\.csv"):
        write_beats(BEATS, tmp_path / "b.xlsx")
    with pytest.raises(ValueError, match="binary"):
        write_beats(BEATS, io.StringIO(), format="wfdb")
    with pytest.raises(FileNotFoundError, match="no folder"):
        write_beats(BEATS, tmp_path / "no" / "b.csv")
    with pytest.raises(ValueError, match="share a sample"):
        write_beats(Beats([1, 1.2], 250), tmp_path / "b.qrs")
    with pytest.raises(ValueError, match="read_beats"):
        read(FROZEN / "beats_v1.csv")
    assert not list(tmp_path.iterdir())
