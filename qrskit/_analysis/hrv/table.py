"""The table of heart-rate variability, with a row for each window or span."""

from __future__ import annotations

import functools
import reprlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qrskit._analysis.hrv.deceleration import Deceleration, deceleration
from qrskit._analysis.hrv.entropy import Entropy, entropy
from qrskit._analysis.hrv.fluctuation import Fluctuation, fluctuation
from qrskit._analysis.hrv.geometric import Histogram, Poincare, histogram, poincare
from qrskit._analysis.hrv.rows import Rows, rows_of
from qrskit._analysis.hrv.spectrum import Bands, Spectral, bands_for, spectral
from qrskit._analysis.hrv.tachogram import Floats, Tachogram
from qrskit._analysis.hrv.time_domain import Basic, Statistical, basic, statistical
from qrskit._core.beats import Beats
from qrskit._core.timeline import clock_times

if TYPE_CHECKING:
    import pandas as pd

BASIC = Basic._fields
"""The measures that every table has."""

FURTHER = (
    *Statistical._fields,
    *Histogram._fields,
    *Spectral._fields,
    *Poincare._fields,
    *Entropy._fields,
    *Fluctuation._fields,
    *Deceleration._fields,
)
"""Those that ``measures="all"`` adds."""


def hrv(
    beats: Beats,
    *,
    window: float | None = None,
    step: float | None = None,
    spans: pd.DataFrame | ArrayLike | None = None,
    measures: str | Iterable[str] = "basic",
    bands: Bands | None = None,
) -> pd.DataFrame:
    """Heart-rate variability from `Beats.nn`, with one row for each window or span.

    An interval belongs to the row in which it ends. By default there is one row, for all the time
    that the beats cover. :doc:`/hrv` defines each measure, and says when it is NaN.

    Parameters
    ----------
    beats : Beats
        Labelled beats, from `detect`, `label_intervals` or reference annotations.
    window : float, optional
        The length of each window in seconds. Windows count from time 0, or from the start of each
        of ``spans``.
    step : float, optional
        The seconds from one window's start to the next. By default, ``window``.
    spans : DataFrame or array-like of shape (n, 2), optional
        A ``start`` and a ``stop`` in seconds for each row, as in a recording's ``events`` or in
        `episodes`. They may overlap, and their order is kept.
    measures : {"basic", "all"} or list of str
        ``"all"`` adds ``mean_nn``, ``sdsd``, ``nn50``, ``sdann``, ``sdnn_index``,
        ``triangular_index``, ``tinn``, ``vlf``, ``lf``, ``hf``, ``total_power``, ``lf_nu``,
        ``hf_nu``, ``lf_hf``, ``vlf_peak``, ``lf_peak``, ``hf_peak``, ``sd1``, ``sd2``,
        ``sample_entropy``, ``dfa_alpha1``, ``dfa_alpha2`` and ``deceleration_capacity``.
        A list adds those that it names.
    bands : dict, optional
        The ``(low, high)`` in hertz of any of ``"vlf"``, ``"lf"`` and ``"hf"``, used as given.
        The others meet at 0.0033, 0.04, 0.15 and 0.4 Hz, divided by ``beats.time_scale``.

    Returns
    -------
    pandas.DataFrame
        ``start`` in seconds; ``heart_rate`` in beats a minute, from the mean NN interval; ``sdnn``
        and ``rmssd`` in milliseconds; ``pnn50``, the percentage of successive differences above
        50 ms; ``usable``, the share of the row's time in NN intervals, from 0 to 1; ``stop``; and
        ``start_time`` and ``stop_time``, if the beats have a clock. The further measures follow,
        and then the other columns of ``spans``, with ``span_`` before a name that is taken.

    Examples
    --------
    >>> beats = Beats([0, 800, 1700, 2100, 3300, 4000], fs=1000, symbol=list("NNNVNN"))
    >>> hrv(beats).round(1)
       start  heart_rate   sdnn  rmssd  pnn50  usable  stop
    0    0.0        75.0  100.0  100.0  100.0     0.6   4.0
    """
    import pandas as pd

    whole = Tachogram.of(beats)
    names = [name for name in measure_names(measures) if name not in BASIC]
    bands = bands_for(whole.time_scale, bands)
    rows = rows_of(whole, window, step, spans)

    table = {"start": rows.start, **basic(whole, rows.start, rows.stop)._asdict()}
    table["stop"] = rows.stop
    if beats.start_time is not None:
        table["start_time"] = clock_times(beats.start_time, rows.start)
        table["stop_time"] = clock_times(beats.start_time, rows.stop)
    if names:
        table |= _further(whole, rows, names, bands)
    for name, column in rows.carried.items():
        while name in table:
            name = f"span_{name}"
        table[name] = column
    return pd.DataFrame(table)


def measure_names(measures: str | Iterable[str]) -> list[str]:
    """The names that ``measures`` stands for, each once."""
    legal = "measures must be 'basic', 'all' or a list of names"
    if not isinstance(measures, Iterable):
        raise TypeError(f"{legal}, got {reprlib.repr(measures)}.")
    names: list[str] = []
    for name in [measures] if isinstance(measures, str) else measures:
        if name == "basic":
            names += BASIC
        elif name == "all":
            names += BASIC + FURTHER
        elif name in BASIC + FURTHER:
            names.append(name)
        else:
            raise ValueError(f"{legal} among {', '.join(BASIC + FURTHER)}; got {name!r}.")
    return list(dict.fromkeys(names))


def _further(whole: Tachogram, rows: Rows, names: list[str], bands: Bands) -> dict[str, Floats]:
    """The columns ``names``. Only the families that they belong to are computed."""
    families: dict[Any, Callable[[Tachogram], Any]] = {
        Statistical: statistical,
        Histogram: histogram,
        Spectral: functools.partial(spectral, bands=bands),
        Poincare: poincare,
        Entropy: entropy,
        Fluctuation: fluctuation,
        Deceleration: deceleration,
    }
    needed = [compute for family, compute in families.items() if set(family._fields) & set(names)]

    columns = {name: np.empty(len(rows.start)) for name in names}
    for row, (start, stop) in enumerate(zip(rows.start, rows.stop, strict=True)):
        span = whole.between(start, stop)
        values: dict[str, float] = {}
        for compute in needed:
            values |= compute(span)._asdict()
        for name in names:
            columns[name][row] = values[name]
    return columns
