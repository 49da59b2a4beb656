"""Choose the strips of a recording that most deserve a look."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._analysis.summary import beat_classes
from qrskit._core.beats import Beats
from qrskit._core.episodes import RHYTHMS, RUN_SYMBOLS, episode_spans, unusable
from qrskit._core.rhythm import usual_interval
from qrskit._core.source import Source
from qrskit._core.spans import Spans, clipped, runs, touches, union
from qrskit.plot._hours import Rates
from qrskit.plot._palette import CLASSES, EPISODES
from qrskit.plot._times import duration_text, moment_text

STRIP = 6.0  # In seconds of an adult human's heart.
_SILENCE = 3.0  # A time without beats that is worth a look, in the same seconds.
_WIDEST, _ONSET = 30.0, 12.0  # The widest strip, and one that shows how something longer began.
_MOST_STRIPS = 11
_FEWEST_STRIPS = 3


class Strip(NamedTuple):
    """Seconds to show, the seconds within them to point at if any, and what is to be seen there.

    If that is an episode, ``kind`` is its kind.
    """

    view: tuple[float, float]
    focus: tuple[float, ...]
    title: str
    detail: str
    kind: str | None = None


class _Finding(NamedTuple):
    """Something to look at, in samples."""

    start: float
    stop: float
    title: str
    detail: str


def rate_strips(source: Source, beats: Beats, rates: Rates) -> list[Strip]:
    """The slowest and the fastest of the sustained ``rates``, if there are any."""
    if not len(rates.rate):
        return []
    strips = []
    for title, i in ("Slowest rate", rates.rate.argmin()), ("Fastest rate", rates.rate.argmax()):
        began = moment_text(rates.start[i] / source.fs, beats.start_time)
        detail = f"{rates.rate[i]:.0f} bpm at {began}"
        strips.append(_strip(source, _Finding(rates.start[i], rates.stop[i], title, detail)))
    return strips


def episode_strips(source: Source, beats: Beats) -> list[Strip]:
    """The longest episode of each kind: first the pause and the rhythms, then unusable signal."""
    episodes = episode_spans(beats)
    strips = []
    for kind in dict.fromkeys(["pause", *RHYTHMS, *episodes]):
        spans = clipped(episodes[kind], 0, source.n_samples)
        if not len(spans):
            continue
        start, stop = spans[np.diff(spans).argmax()]
        began = moment_text(start / source.fs, beats.start_time)
        detail = f"{duration_text((stop - start) / source.fs)} from {began}"
        if len(spans) > 1:
            detail += f", the longest of {len(spans):,}"
        finding = _Finding(start, stop, EPISODES[kind].name, detail)
        # Over many seconds, the complexes of a fast rhythm could not be made out.
        strip = _strip(source, finding, _WIDEST if kind == "pause" else _ONSET)
        strips.append(strip._replace(kind=kind))
    return strips


def choose_strips(source: Source, beats: Beats, shown: Sequence[Strip] = ()) -> list[Strip]:
    """The worst case of each kind of finding, then the second worst, and so on.

    No two overlap, and none overlaps a strip that is ``shown`` already. Unusable signal and runs
    are left out: what is wrong there is known.
    """
    position, rr = beats.position, beats.rr
    before = np.concatenate([position[:1], position[:-1]])
    episodes = episode_spans(beats)
    known = union(unusable(beats), *(episodes[kind] for kind in RUN_SYMBOLS))
    clean = ~touches(known, before, position)
    usual = usual_interval(rr)

    def intervals(title: str, badness: NDArray[np.float64], limit: float) -> Iterator[_Finding]:
        for i in _worst(badness, clean & (badness > limit)):
            detail = f"{1000 * rr[i]:,.0f} ms among intervals of {1000 * usual[i]:,.0f} ms"
            yield _Finding(before[i], position[i], title, detail)

    def scores(title: str, name: str, limit: float) -> Iterator[_Finding]:
        values = beats.columns.get(name, np.ones(len(beats))).astype(np.float64)
        for i in _worst(-values, clean & (values < limit)):
            yield _Finding(position[i], position[i], title, f"{name} {values[i]:.3f}")

    def rejections() -> Iterator[_Finding]:
        # One that leaves a long interval behind is the likeliest to have been a beat.
        rejected = beats.rejected
        left = np.append(np.nan_to_num(rr / usual), 0)[np.searchsorted(position, rejected)]
        for i in _worst(left, ~touches(known, rejected, rejected)):
            yield _Finding(rejected[i], rejected[i], "Rejected detection", "not among the beats")

    def unmeasured() -> Iterator[_Finding]:
        silent = _unmeasured(source, beats)
        length = np.diff(silent).ravel()
        for i in _worst(length, length > _SILENCE * source.rate):
            start, stop = silent[i]
            yield _Finding(start, stop, "No beats", f"for {duration_text(length[i] / source.fs)}")

    def ectopic(symbol: str) -> Iterator[_Finding]:
        first, stop = runs((beat_classes(beats) == symbol) & clean).astype(np.intp).T
        for i in np.argsort(first - stop, kind="stable"):
            count = stop[i] - first[i]
            title = f"{CLASSES[symbol].name} {'beats' if count > 1 else 'beat'}"
            detail = f"{count} in a row" if count > 1 else "on its own"
            yield _Finding(position[first[i]], position[stop[i] - 1], title, detail)

    strips = list(shown)
    kinds = [
        unmeasured(),
        intervals("Long interval", rr / usual, 1.5),
        ectopic("V"),
        ectopic("S"),
        scores("Odd shape", "correlation", 0.9),
        intervals("Short interval", usual / rr, 1.5),
        scores("Unsure detection", "confidence", 0.7),
        rejections(),
    ]
    _take_turns(source, kinds, strips, len(shown) + _MOST_STRIPS)
    weakest = scores("Weakest match", "correlation", np.inf)
    _take_turns(source, [weakest], strips, len(shown) + _FEWEST_STRIPS)
    return strips[len(shown) :]


def typical_strip(source: Source, beats: Beats) -> Strip | None:
    """A strip from among the best of the recording, to judge the others by."""
    if not len(beats):
        return None
    score = np.nan_to_num(beats.correlation) * np.isfinite(beats.rr)
    # Full convolution, cut to centre, is defined for any number of beats.
    around = np.convolve(score, np.ones(9))[4:-4]
    reach = STRIP * source.rate / 2
    episodes = union(*episode_spans(beats).values())
    plain = ~touches(episodes, beats.position - reach, beats.position + reach)
    ranked = beats.position[np.lexsort((around, plain))]
    middle = ranked[-1 - np.count_nonzero(plain) // 4]
    strip = _strip(source, _Finding(middle, middle, "For comparison", "a cleaner stretch"))
    return strip._replace(focus=())


def _unmeasured(source: Source, beats: Beats) -> Spans:
    """From each end of the signal, or of an episode, to the nearest beat: no interval has these."""
    episodes = clipped(union(*episode_spans(beats).values()), 0, source.n_samples)
    edges = np.union1d(beats.position, [0, *episodes.ravel(), source.n_samples])
    spans = np.column_stack([edges[:-1], edges[1:]])
    is_interval = np.isin(spans, beats.position).all(axis=1)
    middle = spans.mean(axis=1)
    return spans[~is_interval & ~touches(episodes, middle, middle)]


def _worst(badness: NDArray[np.float64], eligible: NDArray[np.bool_]) -> NDArray[np.intp]:
    index = np.flatnonzero(eligible)
    return index[np.argsort(-badness[index], kind="stable")]


def _take_turns(
    source: Source, kinds: list[Iterator[_Finding]], strips: list[Strip], count: int
) -> None:
    while kinds and len(strips) < count:
        kind = kinds.pop(0)
        for finding in kind:
            strip = _strip(source, finding)
            if all(strip.view[1] <= s.view[0] or s.view[1] <= strip.view[0] for s in strips):
                strips.append(strip)
                kinds.append(kind)
                break


def _strip(source: Source, finding: _Finding, widest: float = _WIDEST) -> Strip:
    """A strip around a finding. It widens for a long one; of a very long one it shows the start."""
    start, stop = finding.start / source.fs, finding.stop / source.fs
    standard, duration = STRIP * source.time_scale, source.n_samples / source.fs
    width = max(standard, stop - start + standard / 2)
    if width > widest * source.time_scale:
        width = _ONSET * source.time_scale
    width = min(width, duration)
    left = start - max((width - (stop - start)) / 2, standard / 4)
    left = min(max(left, 0), duration - width)
    return Strip((left, left + width), (start, stop), finding.title, finding.detail)
