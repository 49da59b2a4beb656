"""Running a command again loses no correction, and finishes a batch as if it had never stopped."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qrskit
from tests.cli.conftest import SAADI


@pytest.fixture
def cohort(cli, database):
    Path("in").mkdir()
    for path in database.glob("r[12].[dh]*"):
        shutil.copy(path, "in")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def correct(path):
    """Delete a beat and relabel another, as a review would, and return the file's bytes."""
    beats = qrskit.read_beats(path)
    position, symbol = np.delete(beats.position, 3), np.delete(beats.symbol, 3)
    symbol[5] = "V"
    edited = np.arange(len(position)) == 5
    qrskit.write_beats(qrskit.Beats(position, beats.fs, symbol=symbol, edited=edited), path)
    return Path(path).read_bytes()


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize(("format", "name"), [("csv", "r1.csv"), ("wfdb", "r1.qrs")])
def test_a_batch_keeps_corrections_and_goes_on(cli, format, name):
    line = ["detect", "in", *SAADI, "-o", "out", "--format", format]
    cli(*line)
    detected = contents("out")
    corrected = correct(f"out/{name}")
    next(Path("out").glob("r2.*")).unlink()

    result = cli(*line)
    assert result.status == 1
    assert f"{name} holds a person's corrections" in result.err
    assert contents("out") == detected | {name: corrected}
    assert cli(*line, "--overwrite-corrections").status == 0
    assert contents("out") == detected


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize(
    ("format", "name"), [("rr", "out/r1.rr"), ("nn", "out/r1.nn"), ("kubios", "out/r1.txt")]
)
def test_corrected_intervals_are_kept_too(cli, format, name):
    line = ["detect", "in", *SAADI, "-o", "out", "--format", format]
    cli(*line)
    detected, intervals = contents("out"), qrskit.read_intervals(name)
    cli("detect", "in/r1", *SAADI, "-o", "r1.csv")
    beats = qrskit.read_beats("r1.csv")
    for _ in range(2):  # A review may save again.
        qrskit.write_beats(beats.replace(edited=np.ones(len(beats), bool)), name, format=format)
    assert qrskit.read_intervals(name) == intervals
    corrected = contents("out")

    assert "holds a person's corrections" in cli(*line).err
    assert cli(*line, "--skip-done", "--summary", "-").table.beats[0] == len(beats)
    assert contents("out") == corrected
    assert cli(*line, "--overwrite-corrections").status == 0
    assert contents("out") == detected


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize("name", ["mine.csv", "mine.qrs"])
def test_no_option_of_any_command_replaces_corrections(cli, database, name):
    cli("detect", "in/r1", *SAADI, "-o", name)
    corrected = correct(name)
    for line in [
        ["detect", "in/r1", "-o"],
        ["detect", "in/r1", "--format", "rr", "-o"],
        ["detect", "in/r1", "--overwrite-corrections", "--summary"],
        ["detect", "in/r1", "--overwrite-corrections", "--report"],
        ["hrv", "in/r1", "-o"],
        ["demo", "--report"],
        ["evaluate", database, "-o"],
        ["tune", database, "-o"],
    ]:
        assert cli(*line, name, "-q").is_one_line_error(1, f"{name} holds a person's"), line
    assert Path(name).read_bytes() == corrected


@pytest.mark.usefixtures("cohort")
def test_a_review_that_is_saved_during_detection_is_kept(cli, monkeypatch):
    cli("detect", "in/r1", *SAADI, "-o", "r1.csv")
    beats, saved = qrskit.read_beats("r1.csv"), []

    def slow_detection(*_):
        saved.append(correct("r1.csv"))
        return beats

    monkeypatch.setattr("qrskit.cli._detect.detect_opened", slow_detection)
    assert cli("detect", "in/r1", "-o", "r1.csv").status == 1
    assert [Path("r1.csv").read_bytes()] == saved


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize("format", ["csv", "rr", "nn", "kubios", "wfdb"])
def test_a_resumed_batch_gives_the_same_outputs(cli, format):
    def run(inputs, folder, *options):
        Path(folder).mkdir(exist_ok=True)
        return cli("detect", inputs, "-o", f"{folder}/", "--format", format, *options)

    assert run("in", "whole", "--summary", "whole/s.csv").status == 0
    run("in/r1", "resumed")
    first = next(Path("resumed").iterdir()).stat().st_ino
    for _ in range(2):
        assert run("in", "resumed", "--summary", "resumed/s.csv", "--skip-done").status == 0
        assert contents("resumed") == contents("whole")
    assert next(Path("resumed").glob("r1.*")).stat().st_ino == first


@pytest.mark.usefixtures("cohort")
def test_a_report_that_was_still_due_is_the_same_too(cli):
    cli("detect", "in/r1", "-o", "whole/", "--report", "whole/")
    cli("detect", "in/r1", "-o", "resumed/")
    assert (
        cli("detect", "in/r1", "-o", "resumed/", "--report", "resumed/", "--skip-done").status == 0
    )
    assert contents("resumed") == contents("whole")


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize(("format", "name"), [("csv", "r1.csv"), ("wfdb", "r1.qrs")])
def test_the_summary_of_a_resumed_batch_follows_corrections(cli, format, name):
    line = ["detect", "in", *SAADI, "-o", "out", "--format", format, "--summary", "s.csv"]
    cli(*line)
    before = pd.read_csv("s.csv").beats
    corrected = correct(f"out/{name}")
    # Some file systems keep times to the nearest 2 s.
    os.utime(f"out/{name}", (Path("s.csv").stat().st_mtime + 5,) * 2)
    assert cli(*line, "--skip-done").status == 0
    assert (before - pd.read_csv("s.csv").beats).tolist() == [1, 0]
    assert Path("out", name).read_bytes() == corrected


@pytest.mark.usefixtures("cohort")
def test_a_recording_whose_row_is_there_is_not_opened_again(cli):
    line = ["detect", "in", *SAADI, "-o", "out", "--summary", "s.csv", "--skip-done"]
    cli(*line)
    summary = Path("s.csv").read_bytes()
    assert "Hz" not in cli(*line).err
    assert Path("s.csv").read_bytes() == summary
