"""The sections of the report, in HTML."""

from collections.abc import Sequence
from html import escape

import numpy as np

from qrskit._analysis.hrv import hrv
from qrskit._analysis.summary import Summary, percent
from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._leads.states import main_lead
from qrskit.plot import _pictures, _tables
from qrskit.plot._hours import SUSTAINED, Rates
from qrskit.plot._shapes import extent, find_shapes
from qrskit.plot._strips import Strip, typical_strip
from qrskit.plot._times import HOUR

_MEASURES = {
    "Spectrum": {"vlf": "VLF {} ms²", "lf": "LF {} ms²", "hf": "HF {} ms²", "lf_hf": "LF/HF {}"},
    "Poincaré plot": {
        "sd1": "SD1 {} ms",
        "sd2": "SD2 {} ms",
        "sdnn": "SDNN {} ms",
        "rmssd": "RMSSD {} ms",
    },
}
_LABEL_KEY = (
    "<p><small>N is normal, S supraventricular, V ventricular, F fusion and Q unclassified. The "
    "labels that qrskit gives are a model's, for research and not for diagnosis.</small></p>"
)


def notices(summary: Summary) -> list[str]:
    """Any warning, and any caution about the rhythm."""
    texts = filter(None, [summary.warning, summary.rhythm_text])
    return [f"<aside>{escape(text[0].upper() + text[1:].rstrip('.'))}.</aside>" for text in texts]


def overview(beats: Beats, summary: Summary) -> str:
    """The main figures."""
    key = _LABEL_KEY if summary.labels and len(beats) else ""
    return f'<section aria-label="Summary">{_tables.tiles(beats, summary)}{key}</section>'


def timeline(source: Source, beats: Beats, summary: Summary, strips: Sequence[Strip]) -> str:
    """The whole recording at a glance, with the places of ``strips`` numbered."""
    lead = "Above, the tachogram; below, how like its template each beat is."
    if strips:
        lead += " The numbers between are the strips below."
    kinds = [kind for kind, total in summary.episodes.items() if total.number]
    keys = "".join(f"<span>{_tables.key(kind)}</span>" for kind in kinds)
    legend = f'<figcaption class="key">{keys}</figcaption>' if keys else ""
    picture = _pictures.timeline(source, beats, strips)
    return _section("Rhythm and quality", lead, f"<figure>{picture}{legend}</figure>")


def by_hour(source: Source, beats: Beats, rates: Rates) -> str:
    """The table by the hour, or nothing for a recording of an hour or less."""
    if source.n_samples <= HOUR * source.fs:
        return ""
    lead = (
        "Rates are in beats a minute. The mean is that of all usable intervals; the slowest and "
        f"the fastest are over {SUSTAINED} in a row, outside pauses and runs. An episode is "
        "counted in the hour in which it began, and its time in each that it touched."
    )
    return _section("Hour by hour", lead, _tables.hours(source, beats, rates))


def rate_extremes(cards: Sequence[str]) -> str:
    """The strips of the slowest and the fastest rate, if there are any."""
    if not cards:
        return ""
    lead = f"Over the {SUSTAINED} intervals above the bar, outside pauses, runs and noise."
    return _section("Slowest and fastest", lead, _grid("pairs", cards))


def variability(beats: Beats) -> str:
    """The spectrum and the Poincaré plot, with their measures."""
    title = "Heart-rate variability"
    if "symbol" not in beats.columns:
        return _section(title, "The beats have no labels, so the normal intervals are unknown.")
    names = [name for measures in _MEASURES.values() for name in measures]
    row = hrv(beats, measures=names).iloc[0]
    pictures = _pictures.spectrum_picture(beats), _pictures.poincare_picture(beats)

    cards = []
    for (name, measures), picture in zip(_MEASURES.items(), pictures, strict=True):
        known = [measure for measure in measures if np.isfinite(row[measure])]
        figures = ", ".join(_measure(measures[measure], row[measure]) for measure in known)
        cards.append(f"<figure><figcaption><b>{name}</b> {figures}</figcaption>{picture}</figure>")
    lead = f"From the NN intervals, which fill {escape(percent(row['usable']))} of the time."
    return _section(title, lead, _grid("pairs", cards))


def episodes(source: Source, beats: Beats, summary: Summary, cards: Sequence[str]) -> str:
    """The episodes in tables, and the ``cards`` with a strip of each kind."""
    most = max(total.number for total in summary.episodes.values())
    if not most:
        return _section("Episodes", "None was found: no unusable signal, pause or abnormal rhythm.")
    lead = "Those that qrskit finds are a model's, for research, and no alarm."
    listed = _tables.listed_of_each_kind(summary)
    if most > listed:
        lead += (
            f" The list has the longest {listed} of each kind; "
            "<code>qrskit.episodes</code> gives them all."
        )
    tables = [_tables.episode_totals(summary), _tables.episode_list(source, beats, listed)]
    return _section("Episodes", lead, _grid("pairs uneven", tables) + _grid("pairs", cards))


def templates(source: Source, names: Sequence[str], beats: Beats) -> str:
    """The beats of usable signal, overlaid by shape."""
    main = main_lead(source, beats)
    shapes = find_shapes(source, beats)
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


def strips_to_check(
    source: Source, names: Sequence[str], beats: Beats, cards: Sequence[str]
) -> str:
    """The ``cards`` of doubtful strips, after one to compare them with."""
    if typical := typical_strip(source, beats):
        cards = [strip_card(source, names, beats, typical), *cards]
    if not cards:
        return _section("Strips to check", "There is no usable signal to show.")
    lead = "The worst cases of each kind of doubt. Dots are beats"
    if source.others:
        lead += ", on the lead that timed them"
    if len(beats.rejected):
        lead += ", crosses are rejected detections"
    lead += ", and the bar is under what to check."
    return _section("Strips to check", lead, _grid("pairs", cards))


def strip_card(
    source: Source, names: Sequence[str], beats: Beats, strip: Strip, number: int | None = None
) -> str:
    """A strip under its caption."""
    badge = f"<i>{number}</i>" if number else ""
    swatch = _tables.swatch(strip.kind) if strip.kind else ""
    caption = f"<figcaption>{badge}{swatch}<b>{strip.title}</b> {strip.detail}</figcaption>"
    return f"<figure>{caption}{_pictures.strip_picture(source, names, beats, strip)}</figure>"


def _section(title: str, lead: str, body: str = "") -> str:
    return f"<section><h2>{title}</h2><p>{lead}</p>\n{body}</section>"


def _measure(words: str, value: float) -> str:
    """A measure to about three figures, in words that stay on one line."""
    decimals = 0 if value >= 100 else 1 if value >= 10 else 2
    return words.format(f"{value:,.{decimals}f}").replace(" ", "&nbsp;")


def _grid(layout: str, cells: Sequence[str]) -> str:
    return f'<div class="{layout}">' + "\n".join(cells) + "</div>"
