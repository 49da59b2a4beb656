"""``qrskit detect - --live``: samples from a pipe, and a row for each beat as it comes."""

import io
import subprocess
import sys

import numpy as np
import pytest

import qrskit
from qrskit import Beats
from qrskit.datasets import simulate

LIVE = ("detect", "-", "--fs", 130, "--live")
SIGNAL = simulate(20, 130)[0].signal.round(4)
LINES = [f"{value}\n" for value in SIGNAL]


@pytest.fixture
def piped(cli, monkeypatch):
    def run(lines, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("".join(lines).encode())))
        return cli(*arguments)

    return run


def streamed(signal):
    stream = qrskit.stream(130)
    return Beats.concatenate([stream.push(signal), stream.flush()])


def test_the_rows_are_the_beats_of_the_stream(piped):
    table, expected = piped(LINES, *LIVE).table, streamed(SIGNAL)
    assert len(table) > 20
    for name in ("time", "rr", "nn", "confidence"):
        np.testing.assert_allclose(table[name], getattr(expected, name), atol=1e-6)
    assert table.symbol.tolist() == expected.symbol.tolist()


def test_the_ecg_is_found_among_named_columns_and_an_empty_cell_is_lost(piped):
    signal = SIGNAL.copy()
    signal[1300:1500] = np.nan
    rows = [f"{index};{'' if np.isnan(value) else value}\r\n" for index, value in enumerate(signal)]
    table = piped(["time;ECG\r\n", *rows], *LIVE).table
    np.testing.assert_allclose(table.rr, streamed(signal).rr, atol=1e-6)
    assert table.rr.isna().sum() == 2


def test_fibrillation_is_announced_once(piped, data):
    signal = qrskit.read(data / "mitdb" / "221").signal[: 60 * 360]
    result = piped([f"{value}\n" for value in signal], "detect", "-", "--fs", 360, "--live")
    assert result.err.count("an episode begins: atrial_fibrillation") == 1


def test_a_bad_line_is_named_and_loses_none_of_the_beats_before_it(piped):
    result = piped([*LINES, "oops\n"], *LIVE)
    assert result.status == 1
    assert "Line 2601 of standard input has 'oops'" in result.err
    assert result.out == piped(LINES, *LIVE).out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("detect - --fs 130", "add --live"),
        ("detect - --live", "needs the sampling rate"),
        ("detect a.csv --fs 130 --live", "reads standard input"),
        ("detect - --fs 130 --live -o beats.csv", "only CSV rows"),
        ("detect - --fs 130 --live --detector wavelet", "WaveletDetector cannot stream"),
    ],
)
def test_mistakes_are_named(piped, line, words):
    assert piped(LINES, *line.split()).is_one_line_error(2, words)


def test_rows_come_while_the_pipe_is_still_open():
    code = "import sys, qrskit.cli; sys.exit(qrskit.cli.main(sys.argv[1:]))"
    command = [sys.executable, "-c", code, *map(str, LIVE)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write("".join(LINES).encode())
        process.stdin.flush()
        header, *rows = (process.stdout.readline() for _ in range(15))
        process.communicate()
    assert process.returncode == 0
    assert header.startswith(b"sample,time,rr")
    assert [int(row.split(b",")[0]) for row in rows] == streamed(SIGNAL).sample[:14].tolist()
