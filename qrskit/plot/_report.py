"""One HTML page, to check a recording's beats by eye."""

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
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.episodes import unusable
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import touches
from qrskit.io._atomic import write_atomically
from qrskit.io._lead import Lead, StrPath, as_path
from qrskit.plot import _inputs, _pictures, _tables
from qrskit.plot._shapes import extent, find_shapes
from qrskit.plot._strips import Strip, choose_strips, episode_strips, typical_strip
from qrskit.plot._times import clock, day, duration_text

_LABEL_KEY = (
    "<p><small>N is normal, S supraventricular, V ventricular, F fusion and Q unclassified. The "
    "labels that qrskit gives are a model's, for research and not for diagnosis.</small></p>"
)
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
    kind, the beats' shapes, and the strips most worth checking. Times are those on the clock if
    the recording or the beats have a ``start_time``.

    Parameters
    ----------
    source : Recording, Leads, str or path-like
        A recording, or a file, of which only the stretches that the page shows are read.
    beats : Beats or array-like
        Its beats, from any detector. Beats that have no ``correlation`` are scored first, which
        takes a pass over the file.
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
    examples = episode_strips(signal, beats)
    checks = choose_strips(signal, beats, examples)
    strips = [*examples, *checks]
    cards = [_card(signal, names, beats, strip, number) for number, strip in enumerate(strips, 1)]

    sections = [
        *_notices(summary),
        _summary(beats, summary),
        _timeline(signal, beats, summary, strips),
        _episodes(signal, beats, summary, cards[: len(examples)]),
        _shapes(signal, names, beats),
        _checks(signal, names, beats, cards[len(examples) :]),
    ]
    page = _PAGE.format(
        name=escape(str(origin.name or "Recording")),
        facts=escape(_facts(signal, origin, beats)),
        times="are by the recording's clock" if beats.start_time else "count from the start",
        style=files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        sections="\n".join(sections),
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
        counts = np.bincount(_inputs.timing_lead(source, beats))
        used = [f"{names[i]} ({count:,})" for i, count in enumerate(counts) if count]
        facts.append(f"beats timed on {', '.join(used)}")
    facts += [f"{source.fs:.6g} Hz", duration_text(source.n_samples / source.fs)]
    if start := beats.start_time:
        words = "from", day(0, start, year=True), clock(0, 0, start), start.tzname()
        facts.append(" ".join(filter(None, words)))
    if source.time_scale != 1:
        facts.append(f"time scale {source.time_scale:g}")
    return " · ".join(facts)


def _section(title: str, lead: str, body: str = "") -> str:
    return f"<section><h2>{title}</h2><p>{lead}</p>\n{body}</section>"


def _notices(summary: Summary) -> list[str]:
    texts = filter(None, [summary.warning, summary.rhythm_text])
    return [f"<aside>{escape(text[0].upper() + text[1:].rstrip('.'))}.</aside>" for text in texts]


def _summary(beats: Beats, summary: Summary) -> str:
    key = _LABEL_KEY if summary.labels and len(beats) else ""
    return f'<section aria-label="Summary">{_tables.tiles(beats, summary)}{key}</section>'


def _timeline(source: Source, beats: Beats, summary: Summary, strips: Sequence[Strip]) -> str:
    lead = "Above, the tachogram; below, how like its template each beat is."
    if strips:
        lead += " The numbers between are the strips below."
    kinds = [kind for kind, total in summary.episodes.items() if total.number]
    keys = "".join(f"<span>{_tables.key(kind)}</span>" for kind in kinds)
    legend = f'<figcaption class="key">{keys}</figcaption>' if keys else ""
    picture = _pictures.timeline(source, beats, strips)
    return _section("Rhythm and quality", lead, f"<figure>{picture}{legend}</figure>")


def _episodes(source: Source, beats: Beats, summary: Summary, cards: Sequence[str]) -> str:
    most = max(total.number for total in summary.episodes.values())
    if not most:
        return _section("Episodes", "None was found: no unusable signal, pause or abnormal rhythm.")
    lead = "Those that qrskit finds are a model's, for research, and no alarm."
    if most > _tables.MOST_LISTED:
        lead += (
            f" The list has the longest {_tables.MOST_LISTED} of each kind; "
            "<code>qrskit.episodes</code> gives them all."
        )
    tables = [_tables.episode_totals(summary), _tables.episode_list(source, beats)]
    return _section("Episodes", lead, _grid("pairs", tables) + _grid("pairs", cards))


def _shapes(source: Source, names: Sequence[str], beats: Beats) -> str:
    clean = beats[~touches(unusable(beats), beats.position, beats.position)]
    main = _inputs.main_lead(source, beats)
    shapes = find_shapes(source.leads[main], clean[_inputs.timing_lead(source, clean) == main])
    if not shapes:
        return _section("Templates", "There are no whole beats in usable signal.")
    cards = [
        f"<figure><figcaption><b>{shape.name}</b> {shape.share}</figcaption>"
        f"{_pictures.shape_picture(shape, extent(shapes))}</figure>"
        for shape in shapes
    ]
    shown = sum(len(shape.rows) for shape in shapes)
    where = f"lead {escape(names[main])}" if source.others else "the usable signal"
    lead = f"{shown:,} beats from across {where}, grouped by shape and overlaid."
    return _section("Templates", lead, _grid("shapes", cards))


def _checks(source: Source, names: Sequence[str], beats: Beats, cards: Sequence[str]) -> str:
    if typical := typical_strip(source, beats):
        cards = [_card(source, names, beats, typical), *cards]
    if not cards:
        return _section("Strips to check", "There is no usable signal to show.")
    lead = "The worst cases of each kind of doubt. Dots are beats"
    if source.others:
        lead += ", on the lead that timed them"
    if len(beats.rejected):
        lead += ", crosses are rejected detections"
    lead += ", and the bar is under what to check."
    return _section("Strips to check", lead, _grid("pairs", cards))


def _card(
    source: Source, names: Sequence[str], beats: Beats, strip: Strip, number: int | None = None
) -> str:
    """A strip under its caption."""
    badge = f"<i>{number}</i>" if number else ""
    swatch = _tables.swatch(strip.kind) if strip.kind else ""
    caption = f"<figcaption>{badge}{swatch}<b>{strip.title}</b> {strip.detail}</figcaption>"
    return f"<figure>{caption}{_pictures.strip_picture(source, names, beats, strip)}</figure>"


def _grid(layout: str, cells: Sequence[str]) -> str:
    return f'<div class="{layout}">' + "\n".join(cells) + "</div>"
