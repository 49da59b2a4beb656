"""What the commands say of the signal, its labels and its leads."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.io import savemat

import qrskit
from qrskit.datasets import load_database, simulate
from qrskit.metrics import compare
from tests.cli.conftest import SAADI, write_table
from tests.hearts import QRST, ecg, fibrillation
from tests.impostors import RABBIT, heart, scanner


@pytest.fixture(scope="module")
def ectopic():
    return simulate(60, 250, ectopic=0.1)


@pytest.fixture
def holter(cli):
    """Two records whose two leads take turns at being flat, and a third channel that is no ECG."""
    Path("db").mkdir()
    for seed in range(2):
        recording, truth = simulate(60, 250, random_state=seed)
        first = np.arange(15_000) < 7_500
        signal = recording.signal[:, None] * np.column_stack([first, ~first, 0 * first])
        stored = {"fmt": ["16"] * 3, "adc_gain": [1000] * 3, "baseline": [0] * 3}
        names = ["II", "V5", "Resp"]
        wfdb.wrsamp(f"h{seed}", 250, ["mV"] * 3, names, signal, write_dir="db", **stored)
        wfdb.wrann(f"h{seed}", "atr", truth.sample, truth.symbol.tolist(), write_dir="db")


def noise():
    return qrskit.Recording(np.random.default_rng(0).normal(size=15_000).cumsum(), 250)


def test_the_line_counts_labels_and_the_usable_share(cli, ectopic):
    recording, truth = ectopic
    signal = recording.signal.copy()
    signal[-3750:] = np.nan
    np.save("a.npy", signal)
    result = cli("detect", "a.npy", "--fs", 250)
    counts = result.table.symbol.value_counts()
    assert counts["V"] == sum(truth.symbol[truth.time < 45] == "V")
    assert re.search(rf"\({counts['N']} N, .*{counts['V']} V.* 75 % usable", result.err)
    assert "irregular" not in result.err
    assert "warning" not in result.err


def test_only_normal_intervals(cli, ectopic):
    write_table(Path("a.csv"), ectopic[0])
    nn = qrskit.detect_file("a.csv").nn
    printed = cli("detect", "a.csv", "--format", "nn").out
    assert np.array(printed.split(), float) == pytest.approx(1000 * nn[np.isfinite(nn)], abs=1e-3)
    assert cli("detect", "a.csv", "--format", "nn", "-o", "out/").status == 0
    assert Path("out/a.nn").read_text() == printed
    qrskit.save_pipeline(qrskit.detectors.SaadiDetector(), "p.json")
    refusal = cli("detect", "a.csv", "--pipeline", "p.json", "-o", "a.nn")
    assert refusal.is_one_line_error(2, "BeatClassifier")


def test_an_irregular_rhythm_is_named_in_the_line_and_the_report(cli):
    np.save("af.npy", ecg(120, (QRST, fibrillation(0, 119.5))).signal)
    result = cli("detect", "af.npy", "--fs", 250, "--report", "af.html")
    for text in (result.err, Path("af.html").read_text(encoding="utf-8")):
        assert re.search("rhythm is irregular for .* HRV does not apply", text)


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_recording_that_is_no_ecg_gets_one_warning(cli, ectopic, jobs):
    for name, recording in {"a": noise(), "b": noise(), "c": ectopic[0]}.items():
        write_table(Path(f"in/{name}.csv"), recording)
    result = cli("detect", "in", "-q", "--jobs", jobs, "--summary", "s.csv")
    warned = [line.split(": ")[1:3] for line in result.err.splitlines()]
    assert warned == [["warning", "a.csv"], ["warning", "b.csv"]]
    assert set(result.table.query("record == 'c'").usable) == {1}
    summary = pd.read_csv("s.csv", index_col="record")
    assert summary.warning.notna().tolist() == [True, True, False]
    assert summary.irregular.isna().tolist() == [True, True, False]
    assert summary.usable["a"] < 0.2
    assert summary.beats["c"] == summary.loc["c", [*"NSVQ"]].sum() == len(ectopic[1])


@pytest.mark.parametrize(
    ("signal", "usable"),
    [
        (scanner, r"[12]?\d(\.\d)?"),
        (lambda: heart(RABBIT, 230), "0"),
    ],
    ids=["scanner", "rabbit"],
)
def test_a_signal_that_is_warned_of_is_not_called_usable(cli, signal, usable):
    signal, fs = signal()
    np.save("a.npy", signal)
    result = cli("detect", "a.npy", "--fs", fs, "--report", "a.html")
    assert (result.status, result.err.count("warning")) == (0, 1)
    share = re.search(rf" ({usable} %) usable", result.err)[1]
    page = Path("a.html").read_text(encoding="utf-8")
    assert share in page
    assert "be trusted" in page


def test_evaluate_warns_once_and_tune_not_at_all(cli):
    Path("db").mkdir()
    wfdb.wrsamp("n", 250, ["mV"], ["II"], noise().signal[:, None], fmt=["16"], write_dir="db")
    wfdb.wrann("n", "atr", np.array([500]), ["N"], write_dir="db")
    result = cli("evaluate", "db", "-q", "--detector", "saadi", "hamilton")
    assert (result.status, result.err.count("warning: n.hea")) == (0, 1)
    assert cli("tune", "db", "-q", "--grid", "t_ref=0.2,0.3")[::2] == (0, "")


def test_a_resumed_batch_keeps_its_summary_whole(cli, ectopic):
    line = ["detect", "in", "-o", "out", "--summary", "in/s.csv", "--skip-done"]
    write_table(Path("in/b.csv"), ectopic[0])
    assert cli(*line).status == 0
    write_table(Path("in/a.csv"), ectopic[0])
    Path("in/c.csv").write_text("no numbers")
    assert cli(*line).status == 1
    summary = pd.read_csv("in/s.csv", index_col="record")
    assert summary.beats.fillna(0).to_dict() == {"a": len(ectopic[1]), "b": len(ectopic[1]), "c": 0}
    assert cli("detect", "in/a.csv", "--summary", "in/b.csv").status == 1


@pytest.mark.parametrize("name", ["scores.csv", "scores.txt"])
def test_a_resumed_batch_takes_no_rows_from_a_table_of_scores(cli, database, name):
    assert cli("evaluate", database, "--records", "r1", "-o", name).status == 0
    line = ["detect", database / "r1", "-o", "r1.csv", "--skip-done"]
    assert cli(*line).status == cli(*line, "--summary", name).status == 0
    assert Path(name).read_text() == cli("detect", database / "r1", "--summary", "-").out


def test_the_summary_counts_episodes_and_gives_their_shares(cli, ectopic, monkeypatch):
    recording, truth = ectopic
    write_table(Path("a.csv"), recording)
    seconds = {"noisy": [(0, 3), (9, 12)], "atrial_fibrillation": [(30, 45)]}
    episodes = {kind: np.multiply(spans, 250) for kind, spans in seconds.items()}
    beats = truth.replace(episodes=episodes, symbol=np.full(len(truth), "N"))
    monkeypatch.setattr("qrskit.cli._detect.detect_opened", lambda *_: beats)
    result = cli("detect", "a.csv", "--summary", "-")
    assert "episodes: 2 noisy (10 %), 1 atrial_fibrillation (25 %)" in result.err
    row = result.table.iloc[0]
    released = "record duration beats heart_rate usable N S V Q irregular warning"
    assert row.index[:11].tolist() == released.split()
    assert (row.noisy_episodes, row.noisy_share, row.usable) == (2, 0.1, 0.9)
    assert (row.atrial_fibrillation_episodes, row.atrial_fibrillation_share) == (1, 0.25)
    assert (row.irregular, row.pause_episodes, row.ventricular_run_share) == (0.25, 0, 0)


def test_evaluate_scores_the_labels(cli, database):
    X, y = load_database(database)
    expected = sum(map(compare, y, qrskit.default_pipeline().predict(X)))
    v = expected.by_label["V"]
    assert v.tp > 0
    gross = json.loads(cli("evaluate", database, "--format", "json").out)["detectors"]["default"]
    assert gross["gross"]["confusion"]["V"]["V"] == gross["gross"]["by_label"]["V"]["tp"] == v.tp
    assert cli("evaluate", database, "--format", "csv").table.label_ppv_V.iloc[-1] == v.ppv
    rows = [line.split() for line in cli("evaluate", database).out.splitlines()]
    assert ["V", *map(str, expected.confusion.loc["V"])] in rows
    assert any(row[:5] == ["V", *map(str, v[:3]), f"{100 * v.sensitivity:.2f}"] for row in rows)
    assert "labels" not in cli("evaluate", database, *SAADI).out


@pytest.mark.parametrize("command", ["detect", "evaluate", "tune"])
def test_one_line_says_that_there_are_more_leads(cli, holter, command):
    assert cli(command, "db").err.count("more ECG leads (V5); --channel all") == 1
    assert "more ECG" not in cli(command, "db", "--channel", "II").err


@pytest.mark.parametrize("channels", [["--channel", "all"], ["--channel", "v5", "--channel", "0"]])
def test_every_command_takes_several_leads(cli, holter, channels):
    assert cli("evaluate", "db", "--format", "csv").table.sensitivity.max() < 0.6
    assert cli("evaluate", "db", "--format", "csv", "--fs", 250, *channels).table.f1.min() > 0.98
    assert float(cli("tune", "db", "--grid", "t_ref=0.2", *channels).out.split()[-2]) > 98
    assert set(cli("detect", "db/h0", "--report", "h.html", *channels).table.lead) == {0, 1}
    page = Path("h.html").read_text(encoding="utf-8")
    assert re.search(r"timed on (II|V5) \(\d+\), (II|V5) \(", page)


def test_a_database_of_leads(holter):
    for channel, names in [("all", ("II", "V5")), (["V5", 0], ("V5", "II"))]:
        X, y = load_database("db", channel=channel)
        assert [leads.names for leads in X] == [names] * len(y)


def test_a_folder_of_several_formats(cli, ectopic):
    recording, truth = ectopic
    table = write_table(Path("a.csv"), recording)
    Path("in").mkdir()
    Path("in/a.csv.gz").write_bytes(gzip.compress(table.read_bytes()))
    savemat("in/b.mat", {"ecg": recording.signal, "fs": 250})
    assert cli("detect", "in", "-o", "in").status == cli("detect", "in", "-o", "in").status == 0
    assert sorted(path.name for path in Path("in").glob("*.csv")) == ["a.csv", "b.csv"]
    assert len(qrskit.read_beats("in/a.csv")) == len(qrskit.read_beats("in/b.csv")) == len(truth)
