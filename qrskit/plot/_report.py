"""One HTML page, to check a recording's beats by eye."""

import itertools
import os
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrskit import __version__
from qrskit._analysis.inputs import open_source, scored
from qrskit._analysis.summary import Summary, summarize
from qrskit._core.beats import Beats
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._leads.states import leads_of
from qrskit.io._atomic import write_atomically
from qrskit.io._lead import Lead, StrPath, as_path
from qrskit.plot import _inputs, _sections
from qrskit.plot._hours import sustained_rates
from qrskit.plot._strips import Strip, choose_strips, episode_strips, rate_strips
from qrskit.plot._times import duration_text, start_text

_LONG = 120.0  # The seconds, of an adult human's heart, from which rates and HRV are reported.
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: heartbeats</title>
<style>
{style}</style>
</head>
<body>
<header><h1>{name}</h1><p>{facts}</p></header>
<main>
{sections}
</main>
<footer>Made by qrskit {version}. Times {times}, and the ECG is in the
unit that it was given in. This page checks a detection; it is not a diagnosis.</footer>
</body>
</html>
"""


def report(
    source: Recording | Leads | StrPath,
    beats: Beats | ArrayLike,
    path: StrPath,
    *,
    channel: str | int | Sequence[str | int] | None = None,
    fs: float | None = None,
    time_scale: float = 1.0,
) -> None:
    """Write one self-contained HTML page about a recording's beats.

    It has a summary, the tachogram, the quality over time, the episodes with a strip of each
    kind, the beats' shapes, and the strips most worth checking. From two minutes on it adds the
    slowest and the fastest rate, the spectrum and the Poincaré plot, and beyond an hour a table by
    the hour. Times are those on the clock if the recording or the beats have a ``start_time``.

    Parameters
    ----------
    source : Recording, Leads, str or path-like
        A recording, or a file, which is read a block at a time.
    beats : Beats or array-like
        Its beats, from any detector. Unless the default pipeline has judged them, they are scored
        and their episodes are found first.
    path : str or path-like
        Where to write the page, whole or not at all. It may replace an HTML page, but no other
        kind of file.
    channel, fs, time_scale
        For a file, as in `qrskit.detect_file`.

    Examples
    --------
    >>> import pathlib, tempfile, qrskit
    >>> recording, _ = qrskit.datasets.simulate(20)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     report(recording, qrskit.detect(recording), page)
    ...     page.read_bytes()[:15]
    b'<!DOCTYPE html>'
    """
    target = as_path(path)
    check_page(target, source)
    signal, origin = open_source(source, channel, fs, time_scale)
    beats = scored(signal, origin, beats)
    write_report(signal, origin, beats, summarize(signal, beats), target)


def write_report(signal: Source, origin: Any, beats: Beats, summary: Summary, target: Path) -> None:
    """Write the page, from what `open_source`, `scored` and `summarize` gave."""
    beats = _inputs.on_clock(beats, signal, origin)
    names = _inputs.lead_names(origin)
    is_long = signal.n_samples >= _LONG * signal.rate
    rates = sustained_rates(beats)

    extremes = rate_strips(signal, beats, rates) if is_long else []
    examples = episode_strips(signal, beats)
    checks = choose_strips(signal, beats, examples)
    numbers = itertools.count(1)

    def cards(strips: Sequence[Strip]) -> list[str]:
        return [
            _sections.strip_card(signal, names, beats, strip, next(numbers)) for strip in strips
        ]

    sections = [
        *_sections.notices(summary),
        _sections.overview(beats, summary),
        _sections.timeline(signal, beats, summary, [*extremes, *examples, *checks]),
        _sections.by_hour(signal, beats, rates),
        _sections.rate_extremes(cards(extremes)),
        _sections.episodes(signal, beats, summary, cards(examples)),
        _sections.variability(beats) if is_long else "",
        _sections.templates(signal, names, beats),
        _sections.strips_to_check(signal, names, beats, cards(checks)),
    ]
    page = _PAGE.format(
        name=escape(str(origin.name or "Recording")),
        facts=escape(_facts(signal, origin, beats)),
        times="are by the recording's clock" if beats.start_time else "count from the start",
        style=files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        sections="\n".join(filter(None, sections)),
        version=__version__,
    )
    write_atomically(target, page.encode("utf-8", errors="replace"))


def check_page(target: Path, source: object) -> None:
    """Refuse to write over the input, or over what may be a recording or its annotations."""
    if not target.is_file():
        return
    if isinstance(source, str | os.PathLike):
        given = as_path(source)
        if given.exists() and given.samefile(target):
            raise FileExistsError(f"{target} is the recording itself; name another file.")
    with target.open("rb") as stream:
        start = stream.read(256).lstrip().lower()
    named = target.resolve().suffix.lower() in (".html", ".htm")
    if start and not named and not start.startswith((b"<!doctype html", b"<html")):
        raise FileExistsError(
            f"{target} exists and is no HTML page, so the report will not replace it; "
            "name a file such as report.html."
        )


def _facts(source: Source, origin: object, beats: Beats) -> str:
    facts = [f"Channel {origin.label}"] if isinstance(origin, Lead) else []
    if names := _inputs.lead_names(origin):
        facts.append(f"Lead{'s' * bool(source.others)} {', '.join(names)}")
    if source.others and "lead" in beats.columns and len(beats):
        counts = np.bincount(leads_of(source, beats))
        used = [f"{names[i]} ({count:,})" for i, count in enumerate(counts) if count]
        facts.append(f"beats timed on {', '.join(used)}")
    facts += [f"{source.fs:.6g} Hz", duration_text(source.n_samples / source.fs)]
    if beats.start_time:
        facts.append(f"from {start_text(beats.start_time)}")
    if source.time_scale != 1:
        facts.append(f"time scale {source.time_scale:g}")
    return " · ".join(facts)
