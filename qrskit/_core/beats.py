"""The beats of one recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from qrskit._core.checks import HERTZ, read_only, real_vector
from qrskit._core.normal import normal_intervals
from qrskit._core.spans import NO_SPANS, Spans, as_spans, touches

if TYPE_CHECKING:
    import pandas as pd

_NO_POSITIONS = read_only(np.empty(0))
_EVENTS = ("rejected", "flutter_waves")
_SPANS = ("gaps", "excluded")


class Beats:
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
    **columns : array-like
        One value a beat, read back as attributes. The stages add ``amplitude``, ``upslope``,
        ``downslope``, ``polarity``, ``correlation``, ``confidence``, ``mode``, ``lead`` and
        ``symbol``, which reference annotations have too.

    Examples
    --------
    >>> beats = Beats([100, 350.5, 1100], fs=250, gaps=[(500, 900)], symbol=["N", "V", "N"])
    >>> beats.rr
    array([  nan, 1.002,   nan])
    >>> beats[beats.symbol == "N"].sample
    array([ 100, 1100])
    """

    __module__ = "qrskit"  # what pickles name

    position: NDArray[np.float64]
    fs: float
    gaps: Spans
    rejected: NDArray[np.float64]
    excluded: Spans
    flutter_waves: NDArray[np.float64]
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
        **columns: ArrayLike,
    ) -> None:
        HERTZ.check("fs", fs)
        position = _finite("position", position)
        unordered = np.flatnonzero(position[1:] <= position[:-1])
        if len(unordered):
            raise ValueError(
                f"position must be strictly increasing, but {position[unordered[0] + 1]:g} follows "
                f"{position[unordered[0]]:g}. Sort and merge it with numpy.unique."
            )
        self.__dict__.update(
            position=read_only(position),
            fs=float(fs),
            gaps=as_spans("gaps", gaps),
            rejected=_events("rejected", rejected),
            excluded=as_spans("excluded", excluded),
            flutter_waves=_events("flutter_waves", flutter_waves),
            _columns={name: _column(name, value, len(position)) for name, value in columns.items()},
        )

    @classmethod
    def _trusted(
        cls, position: NDArray[np.float64], fs: float, gaps: Spans, **columns: NDArray[Any]
    ) -> Beats:
        """Wrap arrays that a kernel made, without the cost of checking or copying them."""
        beats = object.__new__(cls)
        beats.__dict__.update(
            position=read_only(position),
            fs=fs,
            gaps=gaps,
            rejected=_NO_POSITIONS,
            excluded=NO_SPANS,
            flutter_waves=_NO_POSITIONS,
            _columns={name: read_only(values) for name, values in columns.items()},
        )
        return beats

    @classmethod
    def concatenate(cls, parts: Iterable[Beats]) -> Beats:
        """Join consecutive beats of one signal, such as those that a stream returns."""
        parts = list(parts)
        if not parts:
            raise ValueError("parts must hold at least one Beats, got none.")
        first = parts[0]
        for part in parts:
            if not isinstance(part, Beats):
                raise TypeError(f"parts must all be Beats, got {type(part).__name__}.")
            if part.fs != first.fs or part._columns.keys() != first._columns.keys():
                raise ValueError(f"parts must have one rate and like columns: {first}, {part}.")
        names = ("position", *_EVENTS, *_SPANS, *first._columns)
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return cls(fs=first.fs, **joined)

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
        """The interval that ends at each beat, in seconds: NaN for the first, and across a gap."""
        rr = np.full(len(self), np.nan)
        rr[1:] = np.diff(self.position) / self.fs
        rr[1:][touches(self.gaps, self.position[:-1], self.position[1:])] = np.nan
        return rr

    @property
    def nn(self) -> NDArray[np.float64]:
        """As `rr`, but NaN unless the interval runs from one normal beat to the next.

        It is NaN too across a gap, an excluded span, a rejection or a likely missed beat. The
        symbols ``N``, ``L``, ``R``, ``B``, ``e`` and ``j`` are normal.
        """
        if "nn" in self._columns:  # a caller's own, which could be stored before this existed
            return self._columns["nn"]
        return normal_intervals(self) if "symbol" in self._columns else self.__getattr__("nn")

    @property
    def after_rejection(self) -> NDArray[np.bool_]:
        """Whether a detection was rejected within the interval that ends at each beat."""
        before = np.searchsorted(self.rejected, self.position)
        return np.diff(before, prepend=before[:1]) > 0

    @property
    def columns(self) -> Mapping[str, NDArray[Any]]:
        """The per-beat columns by name."""
        return MappingProxyType(self._columns)

    def replace(self, **changes: Any) -> Beats:
        """A copy with some of the constructor's arguments changed, or with columns added."""
        return Beats(**{**self.__getstate__(), **changes})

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
        names = ("position", *_EVENTS, *_SPANS)
        return self.replace(fs=fs, **{name: getattr(self, name) * fs / self.fs for name in names})

    def __len__(self) -> int:
        return len(self.position)

    def __iter__(self) -> Iterator[float]:
        return iter(self.position.tolist())

    def __getitem__(self, key: Any) -> Any:
        """The beats that a mask, a slice or increasing indices pick; for an integer, a position."""
        if isinstance(key, int | np.integer):
            return float(self.position[key])
        columns = {name: values[key] for name, values in self._columns.items()}
        return self.replace(position=self.position[key], **columns)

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
        ours, theirs = self.__getstate__(), other.__getstate__()
        return ours.keys() == theirs.keys() and all(_same(ours[k], theirs[k]) for k in ours)

    # The pickled state is the constructor's arguments, so it outlives any change of layout.
    def __getstate__(self) -> dict[str, Any]:
        names = ("position", "fs", *_EVENTS, *_SPANS)
        return {**{name: self.__dict__[name] for name in names}, **self._columns}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Beats.__init__(self, **state)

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
    return Beats(np.unique(_finite(name, beats)), fs)


def _finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    array = real_vector(name, values).astype(np.float64)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite sample positions; drop its NaN and infinities.")
    return array


def _events(name: str, values: ArrayLike | None) -> NDArray[np.float64]:
    if values is None or not np.size(values):
        return _NO_POSITIONS
    return read_only(np.sort(_finite(name, values)))


def _column(name: str, values: ArrayLike, length: int) -> NDArray[Any]:
    if name.startswith("_") or (hasattr(Beats, name) and name != "nn"):
        raise ValueError(f"{name!r} cannot name a column of Beats; choose another name.")
    array = np.array(values)
    if array.shape != (length,):
        raise ValueError(
            f"Column {name!r} must have one value for each of {length} beats, "
            f"got shape {array.shape}."
        )
    if array.dtype.kind == "O" and all(isinstance(value, str) for value in array):
        array = array.astype(str)
    return read_only(array)


def _same(ours: Any, theirs: Any) -> bool:
    floats = np.asarray(ours).dtype.kind == np.asarray(theirs).dtype.kind == "f"
    return np.array_equal(ours, theirs, equal_nan=floats)
