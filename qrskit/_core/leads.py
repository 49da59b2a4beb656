"""Several leads on one clock."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import real_array
from qrskit._core.recording import Recording, Sample
from qrskit._core.spans import Spans, common

if TYPE_CHECKING:
    import pandas as pd

MAX_LEADS = 256
_MOST_COPIED = 1 << 27  # bytes


class Leads(Sample):
    """Several leads of one ECG: immutable, and picklable.

    ``leads["V5"]`` and ``leads[1]`` give a `Recording`, and so does iterating.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_leads)
        The samples, as in `Recording`. Each lead may have a unit of its own. An array of up to
        128 MiB is copied, unless each lead is contiguous in it.
    fs : float
        The sampling rate in hertz.
    names : sequence of str, optional
        What the leads are called. By default ``"0"``, ``"1"`` and so on.
    name, beats, feature, time_scale, start_time, events
        As in `Recording`. The leads have one list of beats between them.

    Examples
    --------
    >>> leads = Leads(np.zeros((500, 2)), fs=250, names=["II", "V5"])
    >>> leads["V5"]
    Recording(2 s, fs=250)
    """

    names: tuple[str, ...]
    _FIELDS = (*Sample._FIELDS, "names")

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        *,
        names: Sequence[str] | None = None,
        name: str | None = None,
        beats: Beats | ArrayLike | None = None,
        feature: ArrayLike | None = None,
        time_scale: float = 1.0,
        start_time: datetime | None = None,
        events: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(
            signal,
            fs,
            name=name,
            beats=beats,
            feature=feature,
            time_scale=time_scale,
            start_time=start_time,
            events=events,
        )
        count = self.signal.shape[1]
        labels = tuple(
            map(str, getattr(signal, "columns", range(count)) if names is None else names)
        )
        if isinstance(names, str) or len(labels) != count:
            raise ValueError(f"names must name each of {count} leads, got {reprlib.repr(names)}.")
        self.__dict__["names"] = labels

    @staticmethod
    def _array(name: str, values: ArrayLike) -> NDArray[Any]:
        array = real_array(name, values)
        if array.ndim != 2 or not 0 < array.shape[1] <= MAX_LEADS:
            raise ValueError(
                f"{name} must have the shape (n_times, n_leads), with 1 to {MAX_LEADS} leads, got "
                f"{array.shape}. If each row is a lead, pass {name}.T."
            )
        if array.flags.f_contiguous or array.nbytes > _MOST_COPIED:
            return array
        # Stages read a lead at a time, which is several times slower among the others.
        columns = np.empty_like(array, order="F")
        for start in range(0, len(array), 1024):
            columns[start : start + 1024] = array[start : start + 1024]
        return columns

    @property
    def gaps(self) -> Spans:
        """The ``[start, stop)``, in samples, of each stretch in which every lead has a gap."""
        return common([lead.gaps for lead in self])

    def __getitem__(self, key: str | int) -> Recording:
        if isinstance(key, str):
            if key not in self.names:
                raise KeyError(f"There is no lead {key!r}; the leads are {list(self.names)}.")
            key = self.names.index(key)
        if not isinstance(key, int | np.integer):
            raise TypeError(f"A lead is picked by its name or number, got {reprlib.repr(key)}.")
        if not -len(self.names) <= key < len(self.names):
            raise IndexError(f"There is no lead {key}; there are {len(self.names)}, from 0.")
        fields = {field: self._field(field) for field in Recording._FIELDS}
        columns = {k: fields[k][:, key] for k in ("signal", "feature") if fields[k] is not None}
        return Recording._of(**fields | columns)

    def __iter__(self) -> Iterator[Recording]:
        return map(self.__getitem__, range(len(self.names)))
