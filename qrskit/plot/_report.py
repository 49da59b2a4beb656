"""One HTML page, to check a recording's beats by eye."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrskit import __version__
from qrskit._analysis.inputs import open_source, scored
from qrskit._analysis.summary import Summary, summarize
from qrskit._analysis.unusable import THRESHOLD, WINDOW, classify
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import Spans, touches
from qrskit.io._atomic import write_atomically
from qrskit.io._lead import Lead, StrPath, as_path
from qrskit.plot import _axes, _inputs, _pictures
from qrskit.plot._shapes import extent, find_shapes
from qrskit.plot._strips import Strip, choose_strips, duration_text, typical_strip

_MOST_SPANS = 20
_LABEL_KEY = (
    "<p><small>N is normal, S supraventricular, V ventricular and Q unclassified. The labels that "
    "qrskit gives are a model's, for research and not for diagnosis.</small></p>"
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
<footer>Made by qrskit {version}. Times count from the start of the recording, and the ECG is in
the unit that it was given in. This page checks a detection; it is not a diagnosis.</footer>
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

    It has a summary, the tachogram, the quality over time, the beats' shapes, the strips most
    worth checking, and the spans of unusable signal.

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
    spans = classify(signal, beats)
    write_report(signal, origin, beats, spans, summarize(signal, beats, spans), target)


def write_report(
    signal: Source,
    origin: Any,
    beats: Beats,
    spans: Mapping[str, Spans],
    summary: Summary,
    target: Path,
) -> None:
    """Write the page, from what `open_source`, `scored`, `classify` and `summarize` gave."""
    strips = choose_strips(signal, beats, spans)
    names = _inputs.lead_names(origin)
    notices = filter(None, [summary.warning, summary.rhythm_text])
    timeline = _pictures.timeline(signal, beats, spans, summary.irregular_spans, strips)
    sections = [
        *(f"<aside>{escape(text[0].upper() + text[1:].rstrip('.'))}.</aside>" for text in notices),
        _summary(signal, beats, spans, summary),
        _section(
            "Rhythm and quality",
            "Above, the tachogram; below, how like its template each beat is."
            + " The numbers between are the strips below." * bool(strips),
            f"<figure>{timeline}</figure>",
        ),
        _shapes(signal, names, beats, spans),
        _strips(signal, names, beats, spans, strips),
        _spans(signal, spans),
    ]
    page = _PAGE.format(
        name=escape(str(origin.name or "Recording")),
        facts=escape(_facts(signal, origin, beats)),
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
    if source.time_scale != 1:
        facts.append(f"time scale {source.time_scale:g}")
    return " · ".join(facts)


def _section(title: str, lead: str, body: str = "") -> str:
    return f"<section><h2>{title}</h2><p>{lead}</p>\n{body}</section>"


def _summary(source: Source, beats: Beats, spans: Mapping[str, Spans], summary: Summary) -> str:
    lost = {reason: float(np.diff(found).sum()) for reason, found in spans.items() if len(found)}
    losses = [f"{duration_text(samples / source.fs)} {reason}" for reason, samples in lost.items()]
    noisy = touches(spans["noisy"], beats.position, beats.position)
    counts = {"in noise": np.count_nonzero(noisy), "others rejected": len(beats.rejected)}
    remarks = [f"{count:,} {what}" for what, count in counts.items() if count]

    in_noise = touches(spans["noisy"], np.r_[0, beats.position][:-1], beats.position)
    trusted = np.isfinite(beats.rr) & ~in_noise & ~beats.after_rejection
    rr = beats.rr[trusted]
    rate = longest = ("–", "no usable intervals")
    if len(rr):
        fast, slow = 60 / np.percentile(rr, [5, 95])
        rate = f"{60 / rr.mean():.0f} bpm", f"90 % from {slow:.0f} to {fast:.0f}"
        began = beats.time[trusted][rr.argmax()] - rr.max()
        longest = (
            duration_text(rr.max()),
            f"at {_axes.clock(began)}" + " (noise aside)" * bool(len(spans["noisy"])),
        )
    scores = beats.correlation[np.isfinite(beats.correlation)]
    likeness = "–", "no beats to score"
    if len(scores):
        poor = np.count_nonzero(scores < THRESHOLD)
        likeness = f"{np.median(scores):.3f}", f"{poor:,} below {THRESHOLD:g}"
    tiles = {
        "Beats": (f"{len(beats):,}", ", ".join(remarks) or ("" if len(beats) else "none found")),
        "Mean heart rate": rate,
        "Usable signal": (summary.usable_text if len(beats) else "–", ", ".join(losses)),
        "Median correlation": likeness,
        "Longest interval": longest,
    }
    if summary.labels and len(beats):
        others = [
            f"{n:,}&nbsp;{name}"
            for name, n in summary.labels.items()
            if name in "SVQ" or (name == "F" and n)
        ]
        tiles["Labels"] = f"{summary.labels['N']:,} N", ", ".join(others)
    cells = "\n".join(
        f"<div><dt>{name}</dt><dd><b>{value}</b>{remark}</dd></div>"
        for name, (value, remark) in tiles.items()
    )
    key = _LABEL_KEY if "Labels" in tiles else ""
    return f'<section aria-label="Summary"><dl>\n{cells}\n</dl>{key}</section>'


def _shapes(source: Source, names: Sequence[str], beats: Beats, spans: Mapping[str, Spans]) -> str:
    clean = beats[~touches(spans["noisy"], beats.position, beats.position)]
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
    return _section("Templates", lead, f'<div class="shapes">{"".join(cards)}</div>')


def _strips(
    source: Source,
    names: Sequence[str],
    beats: Beats,
    spans: Mapping[str, Spans],
    strips: list[Strip],
) -> str:
    numbered = [(f"<i>{number}</i>", strip) for number, strip in enumerate(strips, 1)]
    if typical := typical_strip(source, beats, spans["noisy"]):
        numbered.insert(0, ("", typical))
    cards = [
        f"<figure><figcaption>{number}<b>{strip.title}</b> {strip.detail}</figcaption>"
        f"{_pictures.strip_picture(source, names, beats, spans, strip)}</figure>"
        for number, strip in numbered
    ]
    lead = (
        "The worst cases of each kind. Dots are beats"
        + ", on the lead that timed them" * bool(source.others)
        + ", crosses are rejected detections" * bool(len(beats.rejected))
        + ", and the bar is under what to check. A true pause shows up here too."
    )
    body = '<div class="strips">' + "\n".join(cards) + "</div>"
    return _section("Strips to check", lead if cards else "There is no signal to show.", body)


def _spans(source: Source, spans: Mapping[str, Spans]) -> str:
    times = np.concatenate(list(spans.values())) / source.fs
    reasons = np.repeat(list(spans), [len(found) for found in spans.values()])
    lead = (
        f"Noise is found where the beats' mean correlation over {WINDOW * source.time_scale:.3g}"
        f" s falls below {THRESHOLD:g}, or where the signal is busy and holds no beats."
    )
    if not len(times):
        return _section("Unusable signal", f"None is missing, flat or noisy. {lead}")
    if len(times) > _MOST_SPANS:
        lead += (
            f" These are the longest {_MOST_SPANS} of {len(times):,} spans; "
            "<code>qrskit.unusable_spans</code> gives them all."
        )
    longest = np.argsort(times[:, 0] - times[:, 1], kind="stable")[:_MOST_SPANS]
    rows = "\n".join(
        f"<tr><td>{_axes.clock(start, 1)}</td><td>{_axes.clock(stop, 1)}</td>"
        f'<td>{duration_text(stop - start)}</td><td><span style="background:'
        f'{_axes.SHADES[reason]}"></span>{reason}</td></tr>'
        for (start, stop), reason in sorted(
            zip(times[longest].tolist(), reasons[longest], strict=True)
        )
    )
    head = "".join(f"<th>{name}</th>" for name in ("From", "To", "Length", "Reason"))
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}\n</tbody></table>"
    return _section("Unusable signal", lead, table)
