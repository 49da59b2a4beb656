"""Tables and progress bars."""

import csv
import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import StringIO
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from qrskit.cli._messages import escaped, printable
from qrskit.io._beats.table import as_text

Row = Sequence[object]

_PATIENCE = 0.5  # Seconds of work before a bar is worth showing.


def percent(ratio: float) -> str:
    """A ratio in per cent, or a dash where it is undefined."""
    return "-" if math.isnan(ratio) else f"{100 * ratio:.2f}"


def count(n: int, noun: str) -> str:
    """A number with its noun, as in "1 beat" and "2,273 beats"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def table(title: str, header: Sequence[str], *sections: Sequence[Row]) -> str:
    """A titled table as text, with a blank line between sections. No cell is ever cut short."""
    grid = Table(box=box.SIMPLE if _is_unicode() else box.ASCII, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        grid.add_column(printable(name), justify="right" if index else "left")
    for rows in sections:
        for row in rows:
            grid.add_row(*(printable(str(value)) for value in row))
        grid.add_section()
    text = StringIO()
    Console(file=text, width=10_000, markup=False, emoji=False, color_system=None).print(grid)
    lines = [printable(title), *(line.rstrip() for line in text.getvalue().splitlines())]
    return "\n".join(lines) + "\n"


def cell(name: str) -> str:
    """A name as a CSV cell that steers neither a terminal nor a spreadsheet."""
    return as_text(escaped(name))


def as_csv(rows: Sequence[dict[str, Any]], columns: Iterable[str]) -> str:
    """``rows`` under a header. What a row lacks, or has as None, is left empty."""
    text = StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _is_unicode() -> bool:
    return (sys.stdout.encoding or "utf-8").lower().startswith("utf")


@contextmanager
def progress(description: str, *, hidden: bool) -> Iterator[Callable[[float], None]]:
    """A function that moves a bar on by a share of the whole. Only a terminal shows the bar."""
    # Results must reach standard output itself, wherever the bar is drawn.
    bar = Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=False
    )
    task = bar.add_task(description, total=1.0)
    timer = threading.Timer(_PATIENCE, bar.start)
    if sys.stderr.isatty() and not hidden:
        timer.start()
    try:
        yield partial(bar.advance, task)
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if bar.live.is_started:
            bar.stop()
