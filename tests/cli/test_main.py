import os
import re
import shlex
import signal
import subprocess
import sys
import threading

import pytest

import qrskit
from qrskit._kernels.simd.vector import instruction_set
from qrskit.cli._display import progress
from qrskit.cli._messages import printable
from qrskit.cli._parser import build_parser

COMMANDS = ["demo", "detect", "hrv", "evaluate", "tune", "detectors", "review", "export-c"]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_example_in_the_help_parses(cli, command):
    result = cli(*command.split(), "--help")
    examples = result.out.partition("examples:\n")[2].splitlines()
    assert result.status == 0
    assert examples
    for example in examples:
        words = shlex.split(re.split("  | [<>]", example.strip())[0])
        assert "--help" in words or build_parser().parse_args(words[1:]).command in COMMANDS


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qrskit", "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "sklearn", "rich", "joblib", "pandas", "wfdb"}


def test_version_and_no_command(cli):
    assert cli("--version").out == f"qrskit {qrskit.__version__} ({instruction_set()})\n"
    assert cli()[:2] == (2, "")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("detekt", 2, "invalid choice"),
        ("detect", 2, "FILE"),
        ("detect a.edf --channel all --channel II", 2, "no other --channel"),
        ("export-c", 2, "--fs"),
        ("detect a.edf", 1, "a.edf"),
        ("detect .", 1, "no recordings"),
        ("detect a.edf --fs nan", 2, "--fs"),
        ("detect a.edf --jobs 0", 2, "--jobs"),
        ("detect a.edf --species yeti", 2, "mouse"),
        ("detect a.edf --detector nobody", 2, "pan-tompkins"),
        ("detect a.edf --pipeline none.json", 1, "none.json"),
        ("detect a.edf --set t_ref", 2, "NAME=VALUE"),
        ("detect a.edf --set t_rev=1", 2, "detect.t_ref"),
        ("detect a.edf --set t_ref=-1", 2, "t_ref must be"),
        ("detect a.edf --set reject.threshold=high", 2, "threshold must be"),
        ("detect a.edf --set min_sensitivity=0.9", 2, "qrskit tune"),
        ("detect ''", 2, "empty"),
        ("detect a.edf --scheduler tcp://127.0.0.1:port", 2, "host:8786"),
        ("detect a.edf --skip-done", 2, "-o"),
        ("detect a.edf --format wfdb", 2, "-o"),
        ("detect a.edf -o nowhere/a.csv", 1, "nowhere"),
        ("detect a.edf -o a.xlsx", 1, ".csv"),
        ("detect a.edf -o a.csv --report a.csv", 2, "same file"),
        ("detect a.edf b.edf -o beats.csv", 2, "folder"),
        ("detect a.edf b.edf --format rr", 2, "folder"),
        ("detect a.edf -o - --summary -", 2, "cannot share standard output"),
        ("detect a.edf b.edf --report -", 2, "folder"),
        ("detect a.edf -o - --skip-done", 2, "-o"),
        ("detect a.edf -o a.csv --skip-done --overwrite-corrections", 2, "replaces nothing"),
        ("hrv", 2, "FILE"),
        ("hrv a.edf", 1, "a.edf"),
        ("hrv .", 1, "no recordings"),
        ("hrv a.edf --step 30", 2, "--window"),
        ("hrv a.edf --window 0.3", 2, "in seconds"),
        ("hrv a.edf --measures lf,vhf", 2, "'vhf'"),
        ("hrv a.edf --by hour", 2, "events"),
        ("hrv a.edf --events none.csv", 1, "none.csv"),
        ("hrv a.edf -o a.xlsx", 2, ".csv"),
        ("demo --fs 10", 1, "fs=10"),
        ("demo --duration 1e9", 2, "--duration"),
        ("evaluate nodb", 1, "nodb"),
        ("tune nodb --grid t_ref=0.2,7", 2, "got 7"),
    ],
)
def test_a_user_s_error_is_one_line(cli, line, status, words):
    assert cli(*shlex.split(line)).is_one_line_error(status, words)


def test_text_from_a_file_cannot_steer_the_terminal():
    assert printable("a\x1b[2J\n b") == "a\\x1b[2J b"


def test_every_detector_is_listed_under_a_name_that_works(cli):
    names = [line.split()[0] for line in cli("detectors").out.splitlines()]
    assert len(names) == len(qrskit.detectors.__all__)
    for name in ["pan-tompkins", "PanTompkinsDetector", "pan_tompkins"]:
        assert "PanTompkinsDetector," in cli("demo", "--duration", 5, "--detector", name).out


def test_demo_finds_every_beat_and_localization_cuts_the_jitter(cli):
    result = cli("demo", "--duration", 120)
    lines = {line[:14].strip(): line[15:].split() for line in result.out.splitlines()}
    assert lines["Se"] == lines["+P"] == ["100.00", "%"]
    assert float(lines["Jitter"][4]) < 0.5 * float(lines["Jitter"][0])
    assert "real" in lines["Speed"]


def test_demo_writes_a_report(cli, tmp_path):
    assert cli("demo", "--duration", 3, "--report", "demo.html").status == 0
    assert "</html>" in (tmp_path / "demo.html").read_text(encoding="utf-8")


def test_a_terminal_gets_a_bar_and_its_cursor_back(capsys, monkeypatch):
    monkeypatch.setattr("qrskit.cli._display._PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    others = set(threading.enumerate())
    with progress("Working", hidden=False) as advance:
        for thread in set(threading.enumerate()) - others:
            if isinstance(thread, threading.Timer):
                thread.join()
        advance(0.25)
    out, err = capsys.readouterr()
    assert out == ""
    assert all(text in err for text in ["Working", "25%", "\x1b[?25h"])


def test_a_closed_pipe_ends_the_command_quietly(cli, database, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert cli("detect", database, "-q") == (141, "", "")


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_the_work_in_hand(cli, database, tmp_path, monkeypatch, jobs, request):
    running = []

    def endless(source, origin, pipeline, progress):
        running.append(stopped := threading.Event())
        try:
            if origin.name == "r0":
                signal.raise_signal(signal.SIGINT)
            while not stopped.wait(0.001):
                progress(0.5)
        finally:
            stopped.set()

    # A shell starts a background job with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    monkeypatch.setattr("qrskit.cli._detect.detect_opened", endless)
    assert cli("detect", database, "-qo", "out", "-j", jobs) == (130, "", "qrskit: interrupted\n")
    assert all(stopped.wait(30) for stopped in running)
    assert not list((tmp_path / "out").iterdir())
