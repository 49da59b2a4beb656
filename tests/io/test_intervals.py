from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qrskit
from qrskit import Beats, read_intervals, write_beats
from qrskit.datasets import simulate
from qrskit.io._intervals import looks_like_intervals

RR = np.random.default_rng(0).integers(720, 1080, 120)
ENDS = np.cumsum(RR)
START = datetime(2024, 5, 21, 23, 59, 30)
UNIX = START.replace(tzinfo=UTC).timestamp()


def lines(layout, header="", rows=slice(None), late=0):
    """``layout`` filled in for each interval, which arrives ``late`` ms after it ends."""
    body = [
        layout.format(
            n=n + 1,
            ms=ms,
            s=ms / 1000,
            end=end / 1000,
            start=(end - ms) / 1000,
            unix=round(1000 * UNIX + end),
            stamp=START + timedelta(milliseconds=int(end)),
            bpm=round(60_000 / ms),
        )
        for n, (ms, end) in enumerate(zip(RR, ENDS + late, strict=True))
    ]
    return header + "\n".join(np.array(body)[rows]) + "\n"


def read(tmp_path, text, name="rr.txt", **keywords):
    (tmp_path / name).write_text(text)
    return read_intervals(tmp_path / name, **keywords)


TIMED = {
    "time and interval": ("{end:.3f}\t{s:.3f}", ""),
    "timed by its start": ("{start:.3f},{ms}", "Time (s),RR (ms)\n"),
    "sensor logger": ("{stamp:%Y-%m-%dT%H:%M:%S.%f};{ms}", "Phone timestamp;RR-interval [ms]\n"),
    "past midnight": ("{stamp:%H:%M:%S.%f};{ms}", "Phone timestamp;RR-interval [ms]\n"),
    "hrv logger": ("{unix}, {ms}, {n}", "timestamp, rr, since_start\n"),
    "empatica": ("{end:.6f},{s:.6f}", f"{UNIX:.6f}, IBI\n"),
}
TEXTS = {
    "milliseconds": lines("{ms}"),
    "seconds": lines("{s:.3f}"),
    "decimal commas": lines("{s:.3f}").replace(".", ","),
    "short decimal commas": lines("{s}").replace(".", ","),
    "thousands": lines("{ms:,}"),
    "one row": " ".join(map(str, RR)),
    "titled": lines("{ms}", "Subject 4, at rest\n\nRR\n"),
    "after a subject": lines("1,{ms}", "subject,rr\n"),
    "numbered": lines("{n},{ms}"),
    "beside the rate": lines("{n};{bpm};{ms}", "beat;HR;IBI\n"),
    "polar flow": lines("{ms},false", "duration,offline\n"),
    **{name: lines(*layout) for name, layout in TIMED.items()},
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_layouts(tmp_path, text):
    beats = read(tmp_path, text)
    assert_allclose(beats.rr[1:], RR / 1000)
    assert beats.time[0] == pytest.approx(0, abs=1e-3)
    assert looks_like_intervals(tmp_path / "rr.txt")


@pytest.mark.parametrize("layout", TIMED.values(), ids=TIMED)
def test_times_show_dropouts(tmp_path, layout):
    kept = np.delete(np.arange(120), [30, *range(60, 75), 118])
    beats = read(tmp_path, lines(*layout, rows=kept))
    assert len(beats.gaps) == 3
    known = np.isfinite(beats.rr)
    assert_allclose(beats.rr[known], RR[kept] / 1000)
    assert_allclose(beats.time[known], ENDS[kept] / 1000, atol=2e-3)


def test_late_packets_are_no_dropouts(tmp_path):
    late = -ENDS % 1000  # One packet a second,
    late[40:45] = ENDS[45] - ENDS[40:45]  # and a few that are held up.
    assert not len(read(tmp_path, lines(*TIMED["sensor logger"], late=late)).gaps)
    beats = read(tmp_path, lines(*TIMED["sensor logger"], rows=np.r_[:70, 76:120], late=late))
    assert np.flatnonzero(np.isnan(beats.rr)).tolist() == [0, 71]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("sensor logger", START),
        ("hrv logger", START.replace(tzinfo=UTC)),
        ("empatica", START.replace(tzinfo=UTC)),
    ],
)
def test_start_time(tmp_path, name, start):
    assert abs(read(tmp_path, TEXTS[name]).start_time - start) < timedelta(milliseconds=2)


@pytest.mark.parametrize(
    "text",
    [
        "800\n810\nNaN\n790\n805\n",
        "800\n810\n0\n790\n805\n",
        "800\n810\n65535\n790\n805\n",
        "duration,offline\n800,false\n810,false\n2500,true\n900,true\n790,false\n805,false\n",
    ],
)
def test_marked_dropouts(tmp_path, text):
    assert_allclose(read(tmp_path, text).rr, [np.nan, 0.8, 0.81, np.nan, 0.79, 0.805])


@pytest.mark.parametrize("format", ["rr", "kubios"])
def test_what_we_write_is_read_and_replaced(tmp_path, format):
    beats = Beats(ENDS, 1000, gaps=[(ENDS[50] + 5, ENDS[50] + 9)])
    for _ in range(2):
        write_beats(beats, tmp_path / "b.ibi", format=format)
    expected = beats.rr if format == "kubios" else np.delete(beats.rr, 51)
    assert_allclose(read_intervals(tmp_path / "b.ibi").rr, expected)


def test_column_and_time_scale(tmp_path):
    text = lines("{ms},{s}", "first,second\n")
    with pytest.raises(ValueError, match="Pass column="):
        read(tmp_path, text)
    assert read(tmp_path, text, column="second") == read(tmp_path, text, column=0)
    with pytest.raises(ValueError, match="time_scale="):
        read(tmp_path, lines("{bpm}"))
    mouse = read(tmp_path, "101\n99\n104\n", time_scale=0.15)
    assert (mouse.time_scale, mouse.rr[1]) == (0.15, 0.101)


@pytest.mark.parametrize(
    "as_text",
    [
        lambda x: "\n".join(map(str, x.round(3))),
        lambda x: "\n".join(map(str, (1000 + 200 * x).astype(int))),
        lambda x: "ecg,rr\n" + "\n".join(f"{value:.3f},800" for value in x),
        lambda x: "\n".join(f"{i / 250},{1 + value / 5:.3f}" for i, value in enumerate(x)),
    ],
    ids=["millivolts", "counts", "labelled", "timed"],
)
def test_an_ecg_is_sent_to_detect(tmp_path, as_text):
    with pytest.raises(ValueError, match=r"qrskit\.detect"):
        read(tmp_path, as_text(simulate(20, fs=250)[0].signal))
    assert not looks_like_intervals(tmp_path / "rr.txt")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.hrm", "[Params]\nInterval=5\n[HRData]\n80\n", "heart rates"),
        ("a.hrm", "[Params]\nInterval=238\n", r"\[HRData\]"),
        ("a.txt", "", "empty"),
        ("a.txt", lines("{ms}") + "8l0\n" + lines("{ms}"), "line 121"),
        ("a.txt", lines(*TIMED["sensor logger"], rows=slice(None, None, -1)), "backwards"),
    ],
    ids=["rates", "cut short", "empty", "typing error", "reversed"],
)
def test_bad_files(tmp_path, name, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text, name)


def test_reported_files(data):
    plain, polar = (read_intervals(data / "reported" / name) for name in ("rr.txt", "polar.hrm"))
    assert plain == polar
    assert (len(plain), plain.rr[1], polar.start_time) == (74, 0.814, datetime(2000, 1, 1, 12))
    for name in ("reported/timed.edf", "mitdb/100", "exports/chest_strap.csv"):
        with pytest.raises(ValueError, match=r"qrskit\.detect"):
            read_intervals(data / name)


@pytest.mark.parametrize("fs", [None, 250])
@pytest.mark.parametrize("name", ["milliseconds", "seconds", "titled", "sensor logger", "empatica"])
def test_intervals_are_not_read_as_an_ecg(tmp_path, name, fs):
    (tmp_path / "rr.txt").write_text(TEXTS[name])
    with pytest.raises(ValueError, match="read_intervals"):
        qrskit.read(tmp_path / "rr.txt", fs=fs)
