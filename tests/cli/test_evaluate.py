import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qrskit
from qrskit.datasets import load_database, simulate
from qrskit.detectors import ElgendiDetector, SaadiDetector
from qrskit.metrics import compare, mann_whitney
from tests.cli.conftest import SAADI


def words(text, first):
    return next(line.split() for line in text.splitlines() if line.startswith(first))


def test_table_has_each_record_the_gross_and_the_classes(cli, database, truths):
    result = cli("evaluate", database, "--by-class", "-q", *SAADI)
    n, total = len(truths["r0"][1]), sum(len(beats) for _, beats in truths.values())
    assert (result.status, result.err) == (0, "")
    assert words(result.out, "r0")[1:5] == [str(n - 1), str(n - 2), "1", "2"]
    assert words(result.out, "Gross")[5] == f"{100 * (total - 2) / (total - 1):.2f}"
    assert words(result.out, "F ") == ["F", "1", "0", "1", "0.00"]
    assert words(result.out, "Q ") == ["Q", "0", "0", "0", "-"]


def test_two_detectors_in_every_format(cli, database):
    line = ["evaluate", database, "--detector", "saadi", "elgendi", "--by-class"]
    X, y = load_database(database)
    results = [list(map(compare, y, d.predict(X))) for d in (SaadiDetector(), ElgendiDetector())]
    document = json.loads(cli(*line, "--format", "json").out)
    table = cli(*line, "--format", "csv").table.set_index(["detector", "record"])
    for name, records in zip(["saadi", "elgendi"], results, strict=True):
        gross = document["detectors"][name]["gross"]
        assert gross["f1"] == sum(records).f1 == pytest.approx(table.f1[name, "gross"])
        assert gross["by_class"]["Q"]["sensitivity"] is None
        assert np.isnan(table.sensitivity_Q[name, "gross"])
        assert gross["ns_per_sample"] * gross["times_real_time"] == pytest.approx(1e9 / 250)
    assert document["mann_whitney"][-1]["pvalue"] == mann_whitney(*results).pvalue
    assert words(cli(*line).out, "saadi against elgendi")[-2:] == ["18", "1"]


def test_start_window_and_records(cli, database):
    line = ["evaluate", database, "--records", "r0", "--format", "csv"]
    assert cli(*line).table.record.tolist() == ["r0", "gross"]
    assert cli(*line, "--start", 0).table.tp[0] == cli(*line).table.tp[0]
    assert cli(*line, "--start", 10, *SAADI).table.f1[0] == 1
    assert cli(*line, "--window", 0.0001, "--detector", "hamilton").table.f1[0] < 0.9
    too_short = cli(*line, "--ec57")
    assert (too_short.status, too_short.out) == (1, "")
    assert "lasts 30 s" in too_short.err


def test_a_saved_pipeline_is_scored_and_kept(cli, database):
    qrskit.save_pipeline(SaadiDetector(t_ref=1.0), "slow.json")
    line = ["evaluate", database, "--pipeline", "slow.json"]
    assert cli(*line, "--format", "csv").table.sensitivity.max() < 0.7
    assert cli(*line, "-o", "slow.json").is_one_line_error(2, "is an input")


@pytest.mark.parametrize(
    ("name", "start"), [("s.csv", "detector,"), ("s.json", "{"), ("s.txt", "de")]
)
def test_output_replaces_an_earlier_one(cli, database, name, start):
    for _ in range(2):
        assert cli("evaluate", database, "-o", name, "--records", "r1", "r2")[:2] == (0, "")
    assert Path(name).read_text(encoding="utf-8").startswith(start)


def test_a_broken_record_is_left_out_and_the_status_says_so(cli, database, tmp_path):
    folder = shutil.copytree(database, tmp_path / "copy")
    (folder / "r2.dat").write_bytes(b"12")
    result = cli("evaluate", folder, "-q", "--jobs", 2)
    assert result.status == 1
    assert "5 records" in result.out
    assert "r2.dat" in result.err
    assert cli("evaluate", folder, "-o", folder / "r1.atr").status == 1


def test_records_of_one_name_in_subfolders_all_count(cli, database, tmp_path):
    for person in "ab":
        shutil.copytree(database, tmp_path / "people" / person)
    (tmp_path / "people" / "RECORDS").write_text("a/r1\nb/r1\n")
    records = cli("evaluate", "people", "--format", "csv").table.record
    assert records.tolist() == ["a/r1", "b/r1", "gross"]


def test_ec57_on_a_real_record(cli, data):
    line = ["evaluate", data / "mitdb", "--records", 100, "--ec57", "--format", "csv"]
    assert cli(*line).table.loc[0, ["beats", "fn", "fp"]].tolist() == [1902, 0, 0]


@pytest.mark.parametrize(
    ("frames", "resolution", "fs"),
    [
        (125, 125, 500),
        (125, 250, 500),
        (125, 500, 500),
        (125, 250, 400),
        (125, 125, 125),
        (500, 1000, 400),
    ],
)
def test_reference_beats_stay_on_their_samples_at_any_given_rate(cli, frames, resolution, fs):
    recording, truth = simulate(20, 500, time_scale=fs / 500 if fs < 200 else 1)
    Path("db").mkdir()
    header = f"r 1 {frames} {20 * frames}\nr.dat 16x{500 // frames} 200 16 0 0 0 0 II\n"
    Path("db/r.hea").write_text(header)
    (200 * recording.signal).astype("<i2").tofile("db/r.dat")
    qrskit.write_beats(qrskit.Beats(truth.time * resolution, resolution), "db/r.atr")
    assert cli("evaluate", "db", "--fs", fs, "--format", "csv", *SAADI).table.f1[0] == 1


def test_annotations_that_know_the_rate_keep_it(cli, database, tmp_path):
    header = shutil.copytree(database, tmp_path / "db") / "r1.hea"
    header.write_text(header.read_text().replace(" 250 ", " 100 ", 1))
    line = ["evaluate", "db", "--records", "r1", "--fs", 250, "--format", "csv"]
    assert cli(*line, *SAADI).table.f1[0] == 1


@pytest.mark.parametrize(("option", "name"), [([], "N"), (["--escape-beats", "S"], "S")])
def test_the_class_of_escape_beats_is_chosen_and_stated(cli, database, truths, option, name):
    shutil.copytree(database, "db")
    truth = truths["r1"][1]
    qrskit.write_beats(truth.replace(symbol=np.full(len(truth), "j")), "db/r1.esc")
    line = ["evaluate", "db", "--annotator", "esc", "--by-class", *SAADI, *option]
    document = json.loads(cli(*line, "--format", "json").out)
    assert document["escape_beats"] == name
    assert document["detectors"]["saadi"]["gross"]["by_class"][name]["tp"] == len(truth)
    assert f"e and j count as {name}" in cli(*line).out
