"""``qrskit detect - --live``: samples from standard input, and a row for each beat as it comes."""

import argparse
import re
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import qrskit
from qrskit import Beats
from qrskit._core.episodes import RHYTHMS
from qrskit.cli._messages import log
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline
from qrskit.cli._stdout import STDOUT
from qrskit.io._beats.table import format_rows

_SEPARATOR = re.compile(r"\s*[,;]\s*|\t|\s+")
_LOST = ("", "na", "n/a", "null", "none")


def run(args: argparse.Namespace) -> int:
    """Print the beats until the input ends."""
    _check_options(args)
    try:
        live = qrskit.stream(args.fs, pipeline=chosen_pipeline(args), time_scale=time_scale(args))
    except NotImplementedError as error:
        raise UsageError(str(error)) from error
    table, has_header, state = _Table(args.channel), False, "readable"
    rhythms_end: dict[str, float] = {}

    def show(beats: Beats) -> None:
        nonlocal has_header
        sys.stdout.writelines(format_rows(_columns(beats), header=not has_header))
        sys.stdout.flush()
        has_header = True
        _announce_rhythms(beats, rhythms_end)

    try:
        for lines in _arriving_lines():
            rows: list[list[float]] = []
            try:
                for row in table.rows(lines):
                    rows.append(row)
            finally:  # The samples before a bad line count.
                if rows:
                    show(live.push(rows))
            if live.state not in (None, state) and table.n_lines > 3 * args.fs * time_scale(args):
                state = live.state
                log.info("At %.0f s the signal is: %s", table.n_lines / args.fs, state)
    except (KeyboardInterrupt, ValueError):
        show(live.flush())  # The beats so far are not lost.
        raise
    show(live.flush())
    return 0


def _check_options(args: argparse.Namespace) -> None:
    if args.inputs != [STDOUT]:
        raise UsageError("--live reads standard input; give - in place of the files.")
    if not args.live:
        raise UsageError("Standard input is read as a live signal; add --live and --fs.")
    if args.fs is None:
        raise UsageError("--live needs the sampling rate, as in --fs 130.")
    is_other_output = args.output not in (None, STDOUT) or args.format not in (None, "csv")
    if is_other_output or args.report or args.summary or args.skip_done:
        raise UsageError("--live writes only CSV rows, to standard output; redirect them with >.")


def _announce_rhythms(beats: Beats, ends: dict[str, float]) -> None:
    """Log each episode that begins. They come in pieces, so ``ends`` keeps each kind's last."""
    for kind in ("pause", *RHYTHMS):
        for start, stop in beats.episodes.get(kind, ()):
            if start > ends.get(kind, -np.inf) + 1:
                log.info("At %.0f s an episode begins: %s", start / beats.fs, kind)
            ends[kind] = stop


def _columns(beats: Beats) -> dict[str, NDArray[np.generic]]:
    first = {"sample": beats.sample, "time": beats.time.round(9), "rr": beats.rr.round(9)}
    columns = {**first, "position": beats.position, **beats.columns}
    if "nn" in columns:
        columns["nn"] = beats.nn.round(9)
    return columns | {"fs": np.full(len(beats), beats.fs)}


def _arriving_lines() -> Iterator[list[str]]:
    """The whole lines that have come, without waiting for a buffer to fill."""
    rest = b""
    while piece := sys.stdin.buffer.read1(1 << 16):  # type: ignore[union-attr]
        *lines, rest = (rest + piece).split(b"\n")
        yield [line.decode("utf-8-sig", "replace") for line in lines]
        if len(rest) > 1 << 20:
            raise ValueError("Standard input is not text with one sample a line.")
    if rest.strip():
        yield [rest.decode("utf-8-sig", "replace")]


class _Table:
    """Lines with one sample each, in one column or several, perhaps after a line of names."""

    def __init__(self, channel: str | list[str] | None) -> None:
        self._channels = [channel] if isinstance(channel, str) else channel
        self._columns: list[int] = []
        self.n_lines = 0

    def rows(self, lines: list[str]) -> Iterator[list[float]]:
        """A row for each line, with NaN for an empty cell."""
        for line in lines:
            self.n_lines += 1
            cells = [cell.strip('"') for cell in _SEPARATOR.split(line.strip(" \r"))]
            if not self._columns:
                if not line.strip() or line.startswith("#"):
                    continue
                self._columns = self._choose(cells)
                if not all(_is_number(cells[column]) for column in self._columns):
                    continue
            yield [self._value(cells, column) for column in self._columns]

    def _choose(self, cells: list[str]) -> list[int]:
        names = [cell.lower() for cell in cells]
        ecgs = [index for index, name in enumerate(names) if re.search("e[ck]g", name)]
        if self._channels == ["all"]:
            return ecgs or list(range(len(cells)))
        if self._channels:
            return [_column(channel, names) for channel in self._channels]
        if len(cells) > 1 and not ecgs:
            raise UsageError(f"The input has {len(cells)} columns; name the ECG with --channel.")
        return ecgs[:1] or [0]

    def _value(self, cells: list[str], column: int) -> float:
        cell = cells[column] if column < len(cells) else ""
        if not _is_number(cell):
            raise ValueError(f"Line {self.n_lines} of standard input has {cell!r} for a sample.")
        return np.nan if cell.lower() in _LOST else float(cell)


def _column(channel: str, names: list[str]) -> int:
    if channel.isdecimal() and int(channel) < len(names):
        return int(channel)
    if channel.lower() not in names:
        raise UsageError(f"The input has no column {channel!r}; its first line is {names}.")
    return names.index(channel.lower())


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return cell.lower() in _LOST
    return True
