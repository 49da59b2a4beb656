"""The report's figures in HTML: the tiles at its top, and its tables."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from qrskit._analysis.episodes import mean_rate
from qrskit._analysis.summary import Summary, percent, percent_down
from qrskit._core.beats import Beats
from qrskit._core.episodes import RHYTHMS, UNUSABLE, episode_spans, unusable
from qrskit._core.normal import heartbeat_intervals
from qrskit._core.source import Source
from qrskit._core.spans import clipped, overlaps, touches
from qrskit.plot._hours import Period, Rates, clock_hours, periods
from qrskit.plot._palette import EPISODES
from qrskit.plot._times import clock, day, duration_text, moment_text

_MOST_LISTED = 18  # episodes, which the kinds share evenly
_POOR = 0.9  # a correlation that is worth counting

_Tile = tuple[str, str]  # a value, and the remark under it


def tiles(beats: Beats, summary: Summary) -> str:
    """The main figures."""
    rr = heartbeat_intervals(beats)
    found = {
        "Beats": _count(beats),
        "Mean heart rate": _mean_rate(rr),
        "Usable signal": _usable(beats, summary),
        "Median correlation": _likeness(beats),
        "Longest interval": _longest(beats, rr),
    }
    if summary.labels and len(beats):
        found["Labels"] = _labels(summary)
    cells = "\n".join(
        f"<div><dt>{name}</dt><dd><b>{value}</b>{remark}</dd></div>"
        for name, (value, remark) in found.items()
    )
    return f"<dl>\n{cells}\n</dl>"


def episode_totals(summary: Summary) -> str:
    """A row for each kind of episode that occurs."""
    rows = [
        [key(kind), f"{total.number:,}", duration_text(total.seconds), escape(percent(total.share))]
        for kind, total in summary.episodes.items()
        if total.number
    ]
    return _table(["Kind", "Episodes", "Time", "Share"], rows)


def listed_of_each_kind(summary: Summary) -> int:
    """How many episodes of each kind the list has room for."""
    kinds = sum(total.number > 0 for total in summary.episodes.values())
    return _MOST_LISTED // max(kinds, 1)


def episode_list(source: Source, beats: Beats, most: int) -> str:
    """The ``most`` longest episodes of each kind, in order of time."""
    listed = []
    for kind, spans in episode_spans(beats).items():
        spans = clipped(spans, 0, source.n_samples)
        longest = spans[np.argsort(-np.diff(spans).ravel(), kind="stable")[:most]]
        rates = mean_rate(beats, *longest.T) if kind in RHYTHMS else np.full(len(longest), np.nan)
        for (start, stop), rate in zip((longest / source.fs).tolist(), rates, strict=True):
            listed.append((start, stop, kind, rate))
    rows = [
        [
            key(kind),
            moment_text(start, beats.start_time, 1),
            clock(stop, 1, beats.start_time),
            duration_text(stop - start),
            _rate(rate),
        ]
        for start, stop, kind, rate in sorted(listed)
    ]
    return _table(["Kind", "From", "To", "Length", "bpm"], rows)


def hours(source: Source, beats: Beats, rates: Rates) -> str:
    """A row for each clock hour, and one for all of them."""
    duration = source.n_samples / source.fs
    (whole,) = periods(beats, rates, [0, duration])
    symbols = "SV" if "symbol" in beats.columns else ""
    kinds = [kind for kind in ("pause", *RHYTHMS) if whole.seconds[kind]]

    def figures(period: Period) -> list[str]:
        rates = period.slowest, period.mean, period.fastest
        return [
            percent_down(period.usable),
            f"{period.beats:,}",
            *map(_rate, rates),
            *(f"{period.ectopic[symbol]:,}" for symbol in symbols),
            *(_episodes_in(period, kind) for kind in kinds),
        ]

    rows, last_date = [], ""
    for period in periods(beats, rates, clock_hours(beats, duration)):
        hour = clock(period.start, 0, beats.start_time)[: -len(":ss")]
        date = day(period.start, beats.start_time)
        name = hour if date == last_date else f"{hour} <small>{date}</small>"
        rows.append([name, *figures(period)])
        last_date = date
    head = ["From", "Usable", "Beats", "Slowest", "Mean", "Fastest", *symbols]
    head += [EPISODES[kind].name for kind in kinds]
    return _table(head, rows, ["All", *figures(whole)])


def key(kind: str) -> str:
    """The name of a kind of episode, after a patch of its colour."""
    return swatch(kind) + EPISODES[kind].name


def swatch(kind: str) -> str:
    """A patch of an episode's colour."""
    return f'<span class="swatch" style="background:{EPISODES[kind].color}"></span>'


def _table(head: Sequence[str], rows: Iterable[Sequence[str]], total: Sequence[str] = ()) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    foot = f"<tfoot>{row('td', total)}</tfoot>" if total else ""
    table = f"<table><thead>{row('th', head)}</thead><tbody>\n{body}\n</tbody>{foot}</table>"
    return f'<div class="table">{table}</div>'


def _rate(rate: float) -> str:
    return f"{rate:.0f}" if np.isfinite(rate) else "–"


def _episodes_in(period: Period, kind: str) -> str:
    """How many episodes of a kind began in a period, and the time that the kind took up."""
    if not period.seconds[kind]:
        return "–"
    return f"{period.begun[kind]:,} <small>({duration_text(period.seconds[kind])})</small>"


def _count(beats: Beats) -> _Tile:
    if not len(beats):
        return "0", "none found"
    doubtful = np.count_nonzero(touches(unusable(beats), beats.position, beats.position))
    counts = {"in unusable signal": doubtful, "others rejected": len(beats.rejected)}
    remarks = [f"{count:,} {what}" for what, count in counts.items() if count]
    return f"{len(beats):,}", ", ".join(remarks)


def _mean_rate(rr: NDArray[np.float64]) -> _Tile:
    rr = rr[np.isfinite(rr)]
    if not len(rr):
        return "–", "no usable intervals"
    fast, slow = 60 / np.percentile(rr, [5, 95])
    return f"{60 / rr.mean():.0f} bpm", f"90 % from {slow:.0f} to {fast:.0f}"


def _usable(beats: Beats, summary: Summary) -> _Tile:
    lost = sum(summary.episodes[kind].seconds for kind in UNUSABLE)
    remark = f"all but {duration_text(lost)}" if lost and summary.usable else ""
    return summary.usable_text if len(beats) else "–", remark


def _likeness(beats: Beats) -> _Tile:
    scores = beats.correlation[np.isfinite(beats.correlation)]
    if not len(scores):
        return "–", "no beats to score"
    return f"{np.median(scores):.3f}", f"{np.count_nonzero(scores < _POOR):,} below {_POOR:g}"


def _longest(beats: Beats, rr: NDArray[np.float64]) -> _Tile:
    # No interval is measured across fibrillation that has no separable beats.
    flutter = episode_spans(beats)["ventricular_run"]
    rr = rr.copy()
    rr[1:][overlaps(flutter, beats.position[:-1], beats.position[1:])] = np.nan
    if not np.isfinite(rr).any():
        return "–", "no usable intervals"
    last = np.nanargmax(rr)
    return duration_text(rr[last]), f"at {moment_text(beats.time[last - 1], beats.start_time)}"


def _labels(summary: Summary) -> _Tile:
    others = [
        f"{count:,}&nbsp;{symbol}"
        for symbol, count in summary.labels.items()
        if symbol in "SVQ" or (symbol == "F" and count)
    ]
    return f"{summary.labels['N']:,} N", ", ".join(others)
