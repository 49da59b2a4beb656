"""Join `Beats`, crop them, and count them on another scale of time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats_arguments import PLACES, SPANS
from qrskit._core.episodes import Episodes, in_order, joined
from qrskit._core.selection import Selection, rejoin, select
from qrskit._core.spans import clipped
from qrskit._core.timeline import later

if TYPE_CHECKING:
    from qrskit._core.beats import Beats


def concatenated(parts: Sequence[Beats]) -> Beats:
    """`Beats.concatenate`."""
    if not parts:
        raise ValueError("parts must hold at least one Beats, got none.")
    first = parts[0]
    for part in parts:
        if part.fs != first.fs or part._columns.keys() != first._columns.keys():
            raise ValueError(f"parts must have one rate and like columns: {first}, {part}.")

    clocks = {part.start_time for part in parts if part.start_time}
    if len(clocks) > 1:
        raise ValueError(
            f"parts must count from one start_time, got {min(clocks)} and {max(clocks)}."
        )
    arguments: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("position", *PLACES, *SPANS)
    }
    arguments.update(
        fs=first.fs,
        episodes=joined(*(part.episodes for part in parts)),
        start_time=next(iter(clocks), None),
        time_scale=first.time_scale,
    )
    if extents := [part._extent for part in parts if part._extent]:
        arguments["extent"] = np.min(extents), np.max(extents)
    columns = {
        name: np.concatenate([part._columns[name] for part in parts]) for name in first._columns
    }
    whole = first._of(arguments, columns, rejoin(parts, arguments["position"]))
    return whole._changed(_earlier=first._earlier)


def cropped(beats: Beats, first: float, last: float) -> Beats:
    """`Beats.crop`, in samples."""

    def cut(episodes: Episodes) -> Episodes:
        return in_order({kind: clipped(spans, first, last) for kind, spans in episodes.items()})

    def inside(places: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (first <= places) & (places < last)

    keep = inside(beats.position)
    selection = select(beats, keep)
    selection = selection._replace(
        doubted=selection.doubted[inside(selection.doubted)],
        bounds=(beats._selection or Selection()).bounds,
        episodes=cut(selection.episodes),
    )
    part = beats._with(keep=keep)._changed(
        **{name: getattr(beats, name)[inside(getattr(beats, name))] for name in PLACES},
        **{name: clipped(getattr(beats, name), first, last) for name in SPANS},
        episodes=cut(beats.episodes),
        start_time=later(beats.start_time, first / beats.fs),
        _extent=np.clip(beats.extent, first, last).tolist(),
        _selection=selection,
    )
    return moved(part, lambda places: places - first, beats.fs)


def moved(beats: Beats, move: Callable[[NDArray[Any]], NDArray[Any]], fs: float) -> Beats:
    """The beats with ``move`` applied to everything that is counted in samples."""
    result = beats.replace(
        fs=fs,
        **{name: move(getattr(beats, name)) for name in ("position", *PLACES, *SPANS)},
        episodes={kind: move(spans) for kind, spans in beats.episodes.items()},
        extent=beats._extent and move(np.array(beats._extent)),
    )
    return result._changed(_selection=beats._selection and beats._selection.moved(move))
