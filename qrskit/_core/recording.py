"""An ECG, with what the stages have found in it."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats, as_beats
from qrskit._core.beats_parts import cropped
from qrskit._core.checks import HERTZ, POSITIVE, read_only, real_vector
from qrskit._core.gaps import find_gaps
from qrskit._core.public import Public
from qrskit._core.spans import Spans
from qrskit._core.timeline import (
    as_events,
    as_start_time,
    crop_events,
    crop_limits,
    events_table,
    later,
)

if TYPE_CHECKING:
    import pandas as pd


class Sample(metaclass=Public):
    """What `Recording` and `Leads` share. Either is one sample of scikit-learn's ``X``."""

    signal: NDArray[Any]
    fs: float
    name: str | None
    beats: Beats | None
    feature: NDArray[Any] | None
    time_scale: float
    start_time: datetime | None
    _FIELDS: ClassVar[tuple[str, ...]] = (
        *("signal", "fs", "name", "beats", "feature"),
        *("time_scale", "start_time", "events"),
    )
    _beats_know_gaps = False

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        *,
        name: str | None = None,
        beats: Beats | ArrayLike | None = None,
        feature: ArrayLike | None = None,
        time_scale: float = 1.0,
        start_time: datetime | None = None,
        events: pd.DataFrame | None = None,
    ) -> None:
        HERTZ.check("fs", fs)
        POSITIVE.check("time_scale", time_scale)
        samples = read_only(self._array("signal", signal))
        enhanced = None if feature is None else read_only(self._array("feature", feature))
        if enhanced is not None and enhanced.shape != samples.shape:
            raise ValueError(
                f"feature must have one value for each of the signal's {samples.size} samples, "
                f"got {enhanced.size}."
            )
        self.__dict__.update(
            signal=samples,
            fs=float(fs),
            name=name,
            beats=None if beats is None else as_beats("beats", beats, float(fs)),
            feature=enhanced,
            time_scale=float(time_scale),
            start_time=as_start_time(start_time),
            events=as_events(events),
        )

    _array = staticmethod(real_vector)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.signal) / self.fs

    @property
    def events(self) -> pd.DataFrame:
        """What was marked in the recording: ``start`` and ``stop`` in seconds, and ``label``."""
        return events_table(self._field("events"))

    @property
    def gaps(self) -> Spans:
        """The ``[start, stop)``, in samples, of each stretch that is missing, or flat for 1 s."""
        return find_gaps(self.signal, self.fs * self.time_scale)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed. The rest is shared.

        A new ``fs`` for as many samples corrects the rate, so the beats stay on their samples.
        With a signal of another length, such as a resampled one, they keep their times.
        """
        new = type(self)(**{**self.__getstate__(), **changes})
        corrected = new.fs != self.fs and len(new.signal) == len(self.signal)
        if corrected and self.beats is not None and "beats" not in changes:
            slopes = {"upslope", "downslope"} & self.beats.columns.keys()
            scaled = {name: self.beats.columns[name] * new.fs / self.fs for name in slopes}
            new.__dict__["beats"] = self.beats.replace(fs=new.fs, **scaled)
        if new.beats is not None and "beats" not in changes:
            shared = {"start_time", "time_scale"} & changes.keys()
            new.__dict__["beats"] = new.beats._changed(**{k: getattr(new, k) for k in shared})
        return new

    def crop(self, start: float | None = None, stop: float | None = None) -> Self:
        """The part from ``start`` up to ``stop``, in seconds; None means that end.

        Both are rounded to a sample, and the signal is shared. The times of beats and events then
        count from ``start``, and ``start_time`` moves with it.
        """
        start, stop = crop_limits(start, stop, self.duration)
        first, last = round(start * self.fs), round(min(stop, self.duration) * self.fs)
        if first >= last:
            raise ValueError(
                f"There is no sample from start={start:g} to stop={stop:g}; the recording lasts "
                f"{self.duration:g} s."
            )
        start, stop = first / self.fs, last / self.fs

        beats = self.beats
        if beats is not None:
            beats = beats._stamped(len(self.signal), self.start_time, self.time_scale)
            beats = cropped(beats, first, last)
        return self.replace(
            signal=self.signal[first:last],
            feature=None if self.feature is None else self.feature[first:last],
            beats=beats,
            start_time=later(self.start_time, start),
            events=crop_events(self._field("events"), start, stop),
        )

    def _with_detections(self, beats: Beats) -> Self:
        """A copy with a stage's beats, whose gaps need not be looked for again."""
        fields = self.__getstate__()
        fields["beats"] = beats._stamped(len(self.signal), self.start_time, self.time_scale)
        return self._of(**fields, _beats_know_gaps=True)

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        """Unchecked. Fields that are left out come from calling ``_make``, when first needed."""
        sample = object.__new__(cls)
        sample.__dict__.update(fields)
        return sample

    def _field(self, name: str) -> Any:
        """One of ``_FIELDS`` as it is stored."""
        if name not in self.__dict__:
            make: Callable[[], Sample] | None = self.__dict__.get("_make")
            if make is not None:
                self.__dict__.update(make().__dict__)
                self.__dict__.pop("_make", None)
        return self.__dict__.get(name)

    def __getattr__(self, name: str) -> Any:
        return self._field(name) if name in self._FIELDS else object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; use .replace({name}=...).")

    # The pickled state is the constructor's arguments, so it outlives any change of layout.
    def __getstate__(self) -> dict[str, Any]:
        return {field: self._field(field) for field in self._FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **state)

    def __repr__(self) -> str:
        parts = [] if self.name is None else [repr(self.name)]
        parts += [f"{self.duration:.6g} s", f"fs={self.fs:g}"]
        if np.ndim(self.signal) == 2:
            parts.append(f"names={list(self.names)}")
        if self.time_scale != 1:
            parts.append(f"time_scale={self.time_scale:g}")
        if self.beats is not None:
            parts.append(f"{len(self.beats)} beats")
        return f"{type(self).__name__}({', '.join(parts)})"


class Recording(Sample):
    """One lead of an ECG: immutable, and picklable.

    Parameters
    ----------
    signal : array-like of shape (n_times,)
        The samples, in any real dtype and any unit. NaN marks missing ones. An array is shared,
        not copied.
    fs : float
        The sampling rate in hertz.
    name : str, optional
        What to call the recording in tables and messages.
    beats : Beats or array-like, optional
        Beats from any detector. Bare sample indices are sorted and merged.
    feature : array-like of shape (n_times,), optional
        What an enhancer made of the signal, aligned with it.
    time_scale : float
        The length of this heart's beat relative to an adult human's: about 0.15 for a mouse.
        Stages design their filters and windows for the rate ``fs * time_scale``.
    start_time : datetime, optional
        The time on the clock at the first sample.
    events : pandas.DataFrame, optional
        What was marked in the recording, such as an experiment's conditions: ``start`` and
        ``stop`` in seconds, ``label``, and any other columns.

    Examples
    --------
    >>> Recording([0.0, 0.1, 1.2, 0.1], fs=128, beats=[2]).beats.time
    array([0.015625])
    """
