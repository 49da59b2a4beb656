"""Choose the strips of a recording that most deserve a look."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._analysis.noise import silences
from qrskit._analysis.summary import beat_classes
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.rhythm import usual_interval
from qrskit._core.spans import Spans, runs, touches

STRIP = 6.0  # In seconds of an adult human's heart.
_MOST_STRIPS = 11
_FEWEST_STRIPS = 3

# Something to look at: its first and last sample, its title, and the detail.
_Finding = tuple[float, float, str, str]


class Strip(NamedTuple):
    """Seconds to show, the seconds within them to point at if any, and what is to be seen there."""

    view: tuple[float, float]
    focus: tuple[float, ...]
    title: str
    detail: str


def choose_strips(source: Source, beats: Beats, spans: Mapping[str, Spans]) -> list[Strip]:
    """The worst case of each kind of finding, then the second worst, and so on; no two overlap.

    Noisy spans are one kind, and are kept out of the others: what is wrong in them is known.
    """
    position, rr, correlation = beats.position, beats.rr, beats.correlation
    before = np.concatenate([position[:1], position[:-1]])
    clean = ~touches(spans["noisy"], before, position)
    usual = usual_interval(rr)

    def intervals(title: str, badness: NDArray[np.float64], limit: float) -> Iterator[_Finding]:
        for i in _worst(badness, clean & (badness > limit)):
            detail = f"{1000 * rr[i]:,.0f} ms among intervals of {1000 * usual[i]:,.0f} ms"
            yield before[i], position[i], title, detail

    def scores(title: str, name: str, limit: float) -> Iterator[_Finding]:
        values = beats.columns.get(name, np.ones(len(beats))).astype(np.float64)
        for i in _worst(-values, clean & (values < limit)):
            yield position[i], position[i], title, f"{name} {values[i]:.3f}"

    def noise() -> Iterator[_Finding]:
        length = np.diff(spans["noisy"]).ravel()
        for i in _worst(length, length > 0):
            first, last = np.searchsorted(position, spans["noisy"][i])
            worst = first + np.argsort(correlation[first:last], kind="stable")[:1]
            middle = position[worst[0]] if len(worst) else spans["noisy"][i].mean()
            yield middle, middle, "Noise", f"in a span of {duration_text(length[i] / source.fs)}"

    def rejections() -> Iterator[_Finding]:
        # One that leaves a long interval behind is the likeliest to have been a beat.
        left = np.append(np.nan_to_num(rr / usual), 0)[np.searchsorted(position, beats.rejected)]
        for i in _worst(left, ~touches(spans["noisy"], beats.rejected, beats.rejected)):
            yield beats.rejected[i], beats.rejected[i], "Rejected detection", "not among the beats"

    def unmeasured() -> Iterator[_Finding]:
        # No interval measures the time from an end of the signal, or a gap, to the nearest beat.
        silent = silences(source, beats)
        length = np.diff(silent).ravel()
        for i in _worst(length, np.isin(silent, position).sum(axis=1) < 2):
            detail = f"for {duration_text(length[i] / source.fs)}"
            yield silent[i, 0], silent[i, 1], "No beats", detail

    def ectopic(symbol: str, kind: str) -> Iterator[_Finding]:
        first, stop = runs((beat_classes(beats) == symbol) & clean).astype(np.intp).T
        for i in np.argsort(first - stop, kind="stable"):
            count = stop[i] - first[i]
            detail = f"{count} in a row" if count > 1 else "on its own"
            yield (
                position[first[i]],
                position[stop[i] - 1],
                f"{kind} beat{'s' * int(count > 1)}",
                detail,
            )

    strips: list[Strip] = []
    kinds = [
        unmeasured(),
        intervals("Long interval", rr / usual, 1.5),
        ectopic("V", "Ventricular"),
        ectopic("S", "Supraventricular"),
        scores("Odd shape", "correlation", 0.9),
        intervals("Short interval", usual / rr, 1.5),
        scores("Unsure detection", "confidence", 0.7),
        rejections(),
        noise(),
    ]
    _take_turns(source, kinds, strips, _MOST_STRIPS)
    _take_turns(source, [scores("Weakest match", "correlation", 2)], strips, _FEWEST_STRIPS)
    return strips


def typical_strip(source: Source, beats: Beats, noisy: Spans) -> Strip | None:
    """A strip from among the best of the recording, to judge the others by."""
    if not len(beats):
        return None
    score = np.nan_to_num(beats.correlation) * np.isfinite(beats.rr)
    # Full convolution, cut to centre, is defined for any number of beats.
    around = np.convolve(score, np.ones(9))[4:-4]
    reach = STRIP * source.rate / 2
    ends = beats.position - reach, beats.position + reach
    whole = ~touches(beats.gaps, *ends) & ~touches(noisy, *ends)
    ranked = beats.position[np.lexsort((around, whole))]
    middle = ranked[-1 - np.count_nonzero(whole) // 4]
    strip = _strip(source, (middle, middle, "For comparison", "a cleaner stretch"))
    return strip._replace(focus=())


def duration_text(seconds: float) -> str:
    """A length of time in words, to about three figures."""
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms" if seconds else "0 s"
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    if round(seconds) < 3600:
        large, small, units = *divmod(round(seconds), 60), ("min", "s")
    else:
        large, small, units = *divmod(round(seconds / 60), 60), ("h", "min")
    return f"{large} {units[0]}" + (f" {small} {units[1]}" if small else "")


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


def _strip(source: Source, finding: _Finding) -> Strip:
    """A strip around a finding. It widens for a long one; of a very long one it shows the start."""
    start, stop, title, detail = finding
    start, stop = start / source.fs, stop / source.fs
    standard, duration = STRIP * source.time_scale, source.n_samples / source.fs
    width = min(max(standard, stop - start + standard / 2), 5 * standard, duration)
    left = start - max((width - (stop - start)) / 2, standard / 4)
    left = min(max(left, 0), duration - width)
    return Strip((left, left + width), (start, stop), title, detail)
