"""The beats of one recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from qrskit._core.beats_arguments import (
    NO_PLACES,
    PLACES,
    SPANS,
    as_columns,
    as_extent,
    as_places,
    as_positions,
    check_order,
)
from qrskit._core.beats_parts import concatenated, cropped, moved
from qrskit._core.beats_state import earlier_from_state, from_state, to_state
from qrskit._core.checks import HERTZ, POSITIVE, read_only
from qrskit._core.episodes import NO_EPISODES, Episodes, as_episodes, in_order
from qrskit._core.normal import normal_intervals
from qrskit._core.public import Public
from qrskit._core.selection import Earlier, Selection, select
from qrskit._core.spans import NO_SPANS, Spans, as_spans, common, touches, union
from qrskit._core.timeline import as_start_time, crop_limits

if TYPE_CHECKING:
    import pandas as pd

_ARGUMENTS = ("position", "fs", *PLACES, *SPANS, "episodes", "start_time", "time_scale")
_UNKNOWN = {
    "rejected": NO_PLACES,
    "excluded": NO_SPANS,
    "flutter_waves": NO_PLACES,
    "episodes": NO_EPISODES,
    "start_time": None,
    "time_scale": 1.0,
    "_extent": None,
    "_selection": None,
    "_earlier": None,
}


class Beats(metaclass=Public):
    """The beats of one recording: immutable, and picklable.

    Parameters
    ----------
    position : array-like
        Where each beat is, in samples. Strictly increasing, and possibly fractional.
    fs : float
        The sampling rate in hertz.
    gaps : array-like of shape (n, 2), optional
        The ``[start, stop)`` of each stretch of missing or flat signal, in samples.
    rejected : array-like, optional
        The positions of detections that a rejector took out.
    excluded : array-like of shape (n, 2), optional
        The ``[start, stop)`` of each stretch that scoring and `nn` leave out, in samples.
    flutter_waves : array-like, optional
        In reference annotations, the positions of flutter waves, which are not beats but take
        part in pairing.
    episodes : mapping or pandas.DataFrame, optional
        What stages, annotators or a person found: ``(n, 2)`` spans in samples by kind, or a table
        with ``start`` and ``stop`` in seconds and ``kind``. `qrskit.episodes` lists these together
        with the gaps, and with the pauses and runs that the beats themselves show.
    extent : (float, float), optional
        The start and the stop, in samples, of the signal in which beats were looked for.
    start_time : datetime, optional
        The time on the clock at sample 0.
    time_scale : float
        As in `Recording`.
    **columns : array-like
        One value a beat, read back as attributes. The stages add ``amplitude``, ``upslope``,
        ``downslope``, ``polarity``, ``correlation``, ``confidence``, ``mode``, ``lead`` and
        ``symbol``, which reference annotations have too.

    Notes
    -----
    A selection such as ``beats[mask]`` remembers the whole: it has the same episodes, and no NN
    interval that the whole did not have. Beats are equal if their positions, rate, columns, spans
    and ``episodes`` are.

    Examples
    --------
    >>> beats = Beats([100, 350.5, 1100], fs=250, gaps=[(500, 900)], symbol=["N", "V", "N"])
    >>> beats.rr
    array([  nan, 1.002,   nan])
    >>> beats[beats.symbol == "N"].sample
    array([ 100, 1100])
    """

    position: NDArray[np.float64]
    fs: float
    gaps: Spans
    rejected: NDArray[np.float64]
    excluded: Spans
    flutter_waves: NDArray[np.float64]
    episodes: Episodes
    start_time: datetime | None
    time_scale: float
    _extent: tuple[float, float] | None
    _selection: Selection | None
    _earlier: Earlier | None
    _columns: dict[str, NDArray[Any]]

    def __init__(
        self,
        position: ArrayLike,
        fs: float,
        *,
        gaps: ArrayLike | None = None,
        rejected: ArrayLike | None = None,
        excluded: ArrayLike | None = None,
        flutter_waves: ArrayLike | None = None,
        episodes: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        extent: ArrayLike | None = None,
        start_time: datetime | None = None,
        time_scale: float = 1.0,
        **columns: ArrayLike,
    ) -> None:
        HERTZ.check("fs", fs)
        POSITIVE.check("time_scale", time_scale)
        position = as_positions("position", position)
        check_order(position)
        found = dict(as_episodes(episodes, fs))
        missing, marked = found.pop("missing", NO_SPANS), found.pop("excluded", NO_SPANS)
        self.__dict__.update(
            position=read_only(position),
            fs=float(fs),
            gaps=union(as_spans("gaps", gaps), missing, found.get("flat", NO_SPANS)),
            rejected=as_places("rejected", rejected),
            excluded=union(as_spans("excluded", excluded), marked),
            flutter_waves=as_places("flutter_waves", flutter_waves),
            episodes=in_order(found),
            start_time=as_start_time(start_time),
            time_scale=float(time_scale),
            _extent=as_extent(extent),
            _selection=None,
            _earlier=None,
            _columns=as_columns(columns, len(position)),
        )

    @classmethod
    def _of(
        cls, arguments: dict[str, Any], columns: Mapping[str, Any], selection: Selection | None
    ) -> Beats:
        """Checked. The columns come apart, as an old one may have the name of an argument."""
        beats = cls(**arguments)
        beats.__dict__.update(_columns=as_columns(columns, len(beats)), _selection=selection)
        return beats

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> Beats:
        """The beats whose ``__getstate__``, in this release or an earlier one, gave ``state``."""
        return cls._of(*from_state(state))._changed(_earlier=earlier_from_state(state))

    @classmethod
    def _trusted(
        cls, position: NDArray[np.float64], fs: float, gaps: Spans, **columns: NDArray[Any]
    ) -> Beats:
        """Wrap arrays that a kernel made, without the cost of checking or copying them."""
        beats = object.__new__(cls)
        beats.__dict__.update(
            _UNKNOWN,
            position=read_only(position),
            fs=fs,
            gaps=gaps,
            _columns={name: read_only(values) for name, values in columns.items()},
        )
        return beats

    def _changed(self, **attributes: Any) -> Beats:
        """An unchecked copy with other attributes."""
        beats = object.__new__(type(self))
        beats.__dict__.update(self.__dict__, **attributes)
        beats.__dict__.pop("_episode_spans", None)  # what `episode_spans` has cached
        return beats

    def _with(
        self,
        position: NDArray[np.float64] | None = None,
        keep: NDArray[np.bool_] | None = None,
        **columns: NDArray[Any],
    ) -> Beats:
        """Unchecked: the beats at new positions and with more columns, less those not in ``keep``.

        Unlike a selection, this says that the dropped beats were none.
        """
        position = self.position if position is None else position
        columns = self._columns | {name: read_only(values) for name, values in columns.items()}
        if keep is not None and not keep.all():
            position = position[keep]
            columns = {name: read_only(values[keep]) for name, values in columns.items()}
        return self._changed(position=read_only(position), _columns=columns)

    def _with_episodes(self, episodes: Episodes) -> Beats:
        """Unchecked: the kinds in ``episodes`` replaced by its spans, sorted and apart."""
        spans = {kind: read_only(np.asarray(episodes[kind], np.float64)) for kind in episodes}
        return self._changed(episodes=in_order({**self.episodes, **spans}))

    def _stamped(self, n_samples: int, start_time: datetime | None, time_scale: float) -> Beats:
        """Unchecked: as the beats of a whole signal with this length, clock and heart."""
        return self._changed(
            _extent=(0.0, float(n_samples)),
            start_time=start_time or self.start_time,
            time_scale=time_scale,
        )

    @classmethod
    def concatenate(cls, parts: Iterable[Beats]) -> Beats:
        """Join consecutive beats of one signal, such as those that a stream returns."""
        parts = list(parts)
        for part in parts:
            if not isinstance(part, Beats):
                raise TypeError(f"parts must all be Beats, got {type(part).__name__}.")
        return concatenated(parts)

    @property
    def extent(self) -> tuple[float, float]:
        """The start and the stop, in samples, of the time that these beats cover.

        If it was never given, it runs from 0 to the last beat or span. A slice covers the time
        from its own first beat to its last.
        """
        if self._extent is None:
            spans = np.concatenate([self.gaps, self.excluded, *self.episodes.values()])
            omitted = self._selection.omitted if self._selection else ()
            places = np.concatenate([spans[np.isfinite(spans)], omitted])
            start, stop = 0.0, places.max(initial=0)
        else:
            start, stop = self._extent
        if len(self):
            start, stop = min(start, self.position[0]), max(stop, self.position[-1])
        if self._selection:
            start, stop = self._selection.bounds.clip(start, stop)
        return float(start), float(stop)

    @property
    def sample(self) -> NDArray[np.int64]:
        """The sample nearest to each beat."""
        return np.floor(self.position + 0.5).astype(np.int64)

    @property
    def time(self) -> NDArray[np.float64]:
        """Each beat's time in seconds."""
        return self.position / self.fs

    @property
    def rr(self) -> NDArray[np.float64]:
        """The interval that ends at each beat, in seconds: NaN across a gap.

        The first is NaN too, but in the part that a stream returns after earlier beats.
        """
        last, gaps = np.nan, self.gaps
        if self._earlier:
            last, gaps = self._earlier.position, union(self._earlier.gaps, gaps)
        before = np.concatenate([[last], self.position])[:-1]
        rr = (self.position - before) / self.fs
        if len(gaps):
            rr[touches(gaps, before, self.position)] = np.nan
        return rr

    @property
    def nn(self) -> NDArray[np.float64]:
        """As `rr`, but NaN unless the interval runs from one normal beat to the next.

        It is NaN too within an episode of any kind, and across a rejection, a likely missed beat
        or a beat that a selection dropped. The symbols ``N``, ``L``, ``R``, ``B``, ``e`` and ``j``
        are normal.
        """
        if "nn" in self._columns:  # a caller's own
            own = self._columns["nn"]
            return np.where(self._after_omission, np.nan, own) if self._selection else own
        return normal_intervals(self) if "symbol" in self._columns else self.__getattr__("nn")

    @property
    def after_rejection(self) -> NDArray[np.bool_]:
        """Whether a detection was rejected within the interval that ends at each beat."""
        return self._after(self.rejected)

    @property
    def _after_omission(self) -> NDArray[np.bool_]:
        """Whether a selection dropped a beat from the interval that ends at each beat."""
        return self._after(self._selection.omitted if self._selection else NO_PLACES)

    def _after(self, places: NDArray[np.float64]) -> NDArray[np.bool_]:
        if not len(places):
            return np.zeros(len(self), bool)
        before = np.searchsorted(places, self.position)
        return np.diff(before, prepend=before[:1]) > 0

    @property
    def columns(self) -> Mapping[str, NDArray[Any]]:
        """The per-beat columns by name."""
        return MappingProxyType(self._columns)

    def replace(self, **changes: Any) -> Beats:
        """A copy with some of the constructor's arguments changed, or with columns added."""
        arguments = {name: getattr(self, name) for name in _ARGUMENTS} | {"extent": self._extent}
        if "gaps" in changes and "flat" in self.episodes:
            flat = common([self.episodes["flat"], as_spans("gaps", changes["gaps"])])
            arguments["episodes"] = {**self.episodes, "flat": flat}
        selection = self._selection
        if selection and "extent" in changes:
            selection = selection._replace(bounds=Selection().bounds)
        columns = self._columns | {name: changes[name] for name in changes if name not in arguments}
        arguments |= {name: changes[name] for name in changes if name in arguments}
        is_moved = "position" in changes or "fs" in changes
        beats = self._of(arguments, columns, selection)
        return beats._changed(_earlier=self._earlier) if self._earlier and not is_moved else beats

    def crop(self, start: float | None = None, stop: float | None = None) -> Beats:
        """The beats and episodes from ``start`` up to ``stop``, in seconds; None means that end.

        Times then count from ``start``, and ``start_time`` moves with it.
        """
        start, stop = crop_limits(start, stop, self.extent[1] / self.fs)
        # Rounding keeps a time that stands for a whole sample on that sample.
        return cropped(self, round(start * self.fs, 6), round(stop * self.fs, 6))

    def to_frame(self) -> pd.DataFrame:
        """One row a beat: ``sample``, ``time``, ``rr``, ``position``, and every column.

        Where detections were rejected, ``after_rejection`` is a column too.
        """
        import pandas as pd

        table = {"sample": self.sample, "time": self.time, "rr": self.rr, "position": self.position}
        flags = {"after_rejection": self.after_rejection} if len(self.rejected) else {}
        columns = {**table, **self._columns, **flags}
        if "symbol" in columns and "correlation" in columns:
            # Programs that read a detector's table by position expect no column before the others.
            columns["symbol"] = columns.pop("symbol")
        return pd.DataFrame(columns)

    def _at_rate(self, fs: float) -> Beats:
        """The same beats, counted in samples of another rate."""
        if fs == self.fs:
            return self
        return moved(self, lambda places: places * fs / self.fs, fs)

    def __len__(self) -> int:
        return len(self.position)

    def __iter__(self) -> Iterator[float]:
        return iter(self.position.tolist())

    def __getitem__(self, key: Any) -> Any:
        """The beats that a mask, a slice or increasing indices pick; for an integer, a position."""
        if isinstance(key, int | np.integer):
            return float(self.position[key])
        check_order(as_positions("position", self.position[key]))
        keep = np.zeros(len(self), bool)
        keep[key] = True
        if keep.all():
            return self
        earlier = self._earlier if keep[0] else None
        return self._with(keep=keep)._changed(_selection=select(self, keep), _earlier=earlier)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.position.astype(dtype or np.float64, copy=bool(copy))

    def __getattr__(self, name: str) -> NDArray[Any]:
        columns = self.__dict__.get("_columns", {})
        if name not in columns:
            raise AttributeError(
                f"These Beats have no {name!r}; their columns are {list(columns)}. Localizers add "
                "amplitude and slopes, TemplateRejector adds correlation, and "
                "qrskit.classifiers.BeatClassifier adds symbol, which nn needs."
            )
        return columns[name]

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"Beats are immutable; use beats.replace({name}=...).")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Beats):
            return NotImplemented
        ours, theirs = self._findings(), other._findings()
        return ours.keys() == theirs.keys() and all(_same(ours[k], theirs[k]) for k in ours)

    def _findings(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in ("position", "fs", *PLACES, *SPANS)}
        return fields | self._columns | {f"_{k}": spans for k, spans in self.episodes.items()}

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(vars(self._from_state(state)))

    def __repr__(self) -> str:
        parts = [f"{len(self)} beats", f"fs={self.fs:g}"]
        if self._columns:
            parts.append(f"columns={list(self._columns)}")
        counts = {name: len(getattr(self, name)) for name in ("gaps", "rejected")}
        parts += [f"{count} {name}" for name, count in counts.items() if count]
        return f"Beats({', '.join(parts)})"


def as_beats(name: str, beats: Beats | ArrayLike, fs: float) -> Beats:
    """``beats`` as `Beats` at the rate ``fs``. Bare sample indices are sorted and merged."""
    if isinstance(beats, Beats):
        return beats._at_rate(fs)
    return Beats(np.unique(as_positions(name, beats)), fs)


def _same(ours: Any, theirs: Any) -> bool:
    floats = np.asarray(ours).dtype.kind == np.asarray(theirs).dtype.kind == "f"
    return np.array_equal(ours, theirs, equal_nan=floats)
